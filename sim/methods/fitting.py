"""Choosing a statistic and a threshold that follows the number of reporters."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from protocol.detector.decision.options import Threshold
from sim.base.arrays import Floats, Ints

_KNOTS = 33  # the points of a curve
_MARGIN = 0.15  # how far a curve is trusted beyond the counts that it was fitted to, as a share of them
_MAX_TERMS = 3  # of the polynomial, so at most a quadratic
_TRIALS_PER_TERM = 20  # that each term beyond the constant needs
_SMALLEST_GAP = 1e-9  # so that a statistic that separates nothing can still be divided by its gap

_SHARES = np.linspace(0.02, 0.98, 49)[:, None]  # the thresholds that are tried, in units of the gap
_BANDWIDTH = 0.4  # of the smoothing kernel, in standard deviations
# A threshold is clear of the null snapshots once it is this many of their standard deviations, and this many times
# their largest value.
_CLEAR_DEVIATIONS = 6
_CLEAR_FACTOR = 1.5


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
    fewest = max(0, (1 - _MARGIN) * counts.min() - spread)
    most = (1 + _MARGIN) * counts.max() + spread
    knots = np.linspace(np.floor(fewest), np.ceil(most), _KNOTS)

    terms = min(_MAX_TERMS, len(np.unique(counts)), 1 + len(counts) // _TRIALS_PER_TERM)
    design = np.vander((counts - counts.mean()) / spread, terms)
    design_at_knots = np.vander((knots - counts.mean()) / spread, terms)
    epidemic_fit = np.linalg.lstsq(design, epidemic, rcond=None)[0]
    null_fit = np.linalg.lstsq(design, null, rcond=None)[0]

    # In units of the gap between the two means, epidemics lie around 1 and null snapshots around 0.
    gaps = np.maximum((design @ (epidemic_fit - null_fit)).mean(axis=0), _SMALLEST_GAP)
    null_means = design @ null_fit
    scaled_epidemic = (epidemic - null_means) / gaps
    scaled_null = (null - null_means) / gaps
    choices = [
        _best_share(scaled_epidemic[:, column], scaled_null[:, column], half_step=0.5 / gap)
        for column, gap in enumerate(gaps)
    ]
    best = int(np.argmin([choice.error for choice in choices]))
    thresholds = design_at_knots @ null_fit[:, best] + choices[best].share * gaps[best]
    return best, Curve(tuple(knots.tolist()), tuple(thresholds.tolist()))


class _Choice(NamedTuple):
    error: float  # the smoothed rates of misses and of false alarms, added
    share: float  # where the threshold lies, in units of the gap


def _best_share(epidemic: Floats, null: Floats, half_step: float) -> _Choice:
    """The threshold with the least error for one statistic, whose values are given in units of the gap.

    Each value is smoothed by a Gaussian kernel. So a few lucky trials do not decide the choice, and statistics that
    made no error can still be ranked. A statistic is a whole number, and `half_step` is 0.5 in these units.
    """
    from scipy.special import ndtr

    epidemic_bandwidth = max(_BANDWIDTH * float(epidemic.std()), half_step / 2)
    null_bandwidth = max(_BANDWIDTH * float(null.std()), half_step / 2)
    misses = ndtr((_SHARES - epidemic) / epidemic_bandwidth).mean(axis=1)
    false_alarms = ndtr((null - _SHARES) / null_bandwidth).mean(axis=1)
    errors = misses + false_alarms
    tied = np.flatnonzero(errors == errors.min())
    share = float(_SHARES[tied[len(tied) // 2], 0])
    # Once clear of the null snapshots, a higher threshold gains nothing, and misses epidemics weaker than assumed.
    clear = max(_CLEAR_DEVIATIONS * float(null.std()), _CLEAR_FACTOR * float(null.max())) + 2 * half_step
    return _Choice(float(errors.min()), min(clear, share))
