"""Choosing a statistic and a threshold that follows the number of reporters."""

from dataclasses import dataclass

import numpy as np

from protocol.detector.decision.options import Threshold
from sim.base.arrays import Floats, Ints

_KNOTS = 33
_MARGIN = 0.15  # how far a curve is trusted beyond the counts that it was fitted to


@dataclass(frozen=True)
class Curve:
    """A threshold for each of some numbers of reporters, with straight lines between them."""

    reporters: tuple[float, ...]
    thresholds: tuple[float, ...]

    def __call__(self, reporters: int, nodes: int) -> Threshold:
        threshold = round(float(np.interp(reporters, self.reporters, self.thresholds)), 2)
        low, high = self.reporters[0], self.reporters[-1]
        if low <= reporters <= high:
            return Threshold(threshold)
        return Threshold(
            threshold,
            f"the calibration covers {low:,.0f} to {high:,.0f} reporters, but there are {reporters:,}; "
            "calibrate with other values of --alpha, --q or --f",
        )


def fit(counts: Ints, epidemic: Ints, null: Ints) -> tuple[int, Curve]:
    """The column that best tells epidemics (high) from null snapshots (low), and its threshold.

    Row i of both tables is a snapshot with `counts[i]` reporters. Each side's mean is a polynomial in the
    count, and the threshold lies a fixed share of the way from one mean to the other.
    """
    spread = max(float(counts.std()), 1)
    low, high = max(0, (1 - _MARGIN) * counts.min() - spread), (1 + _MARGIN) * counts.max() + spread
    knots = np.linspace(np.floor(low), np.ceil(high), _KNOTS)
    terms = min(3, len(np.unique(counts)), 1 + len(counts) // 20)
    design, at_knots = (np.vander((values - counts.mean()) / spread, terms) for values in (counts, knots))
    upper, lower = (np.linalg.lstsq(design, side, rcond=None)[0] for side in (epidemic, null))
    gap = np.maximum((design @ (upper - lower)).mean(axis=0), 1e-9)
    # In units of the gap, epidemics lie around 1 and null snapshots around 0.
    highs, lows = ((side - design @ lower) / gap for side in (epidemic, null))
    choices = [
        _best_share(highs[:, column], lows[:, column], 0.5 / gap[column]) for column in range(len(gap))
    ]
    column = int(np.argmin([error for error, _ in choices]))
    thresholds = at_knots @ lower[:, column] + choices[column][1] * gap[column]
    return column, Curve(tuple(knots.tolist()), tuple(thresholds.tolist()))


def _best_share(highs: Floats, lows: Floats, half_step: float) -> tuple[float, float]:
    """The least smoothed error, and where the threshold then lies.

    Blurring each trial keeps the choice off the luck of a few, and still ranks statistics that made no error.
    """
    from scipy.special import ndtr

    shares = np.linspace(0.02, 0.98, 49)[:, None]
    blurs = [max(0.4 * float(side.std()), half_step / 2) for side in (highs, lows)]
    errors = ndtr((shares - highs) / blurs[0]).mean(axis=1) + ndtr((lows - shares) / blurs[1]).mean(axis=1)
    best = np.flatnonzero(errors == errors.min())
    # Beyond any null snapshot a higher threshold gains nothing, and misses epidemics weaker than assumed.
    clear = max(6 * float(lows.std()), 1.5 * float(lows.max())) + 2 * half_step
    return float(errors.min()), min(clear, float(shares[best[len(best) // 2], 0]))
