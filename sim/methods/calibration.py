"""The paper's preprocessing (Appendices B and C): choosing the rule and its threshold by simulation."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from protocol.detector.decision.contract import HotspotRule
from protocol.detector.discovery.neighbourhoods import Scope
from sim.base.arrays import Ints, Mask
from sim.base.errors import InputError, errors_prefixed, flag
from sim.base.output import replacing
from sim.detector.records import rule_of
from sim.files.source import read_source
from sim.files.text import decode
from sim.methods.context import SimulationContext
from sim.methods.fitting import Curve, fit
from sim.outbreaks.snapshots import Outbreak
from sim.results.rates import Rate, rate_of
from sim.results.records import Rule

FORMAT = "hotspot-sim calibration"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Calibration:
    """A rule and its threshold for one network, scored on snapshots that took no part in the choice."""

    rule: Rule
    curve: Curve
    false_alarms: Rate
    misses: Rate
    outbreak: Outbreak
    noise: dict[str, float]
    network: str  # a fingerprint

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}

    def save(self, path: str | Path) -> None:
        with replacing(Path(path)) as file:
            file.write(json.dumps(self.to_dict(), indent=1) + "\n")


def calibrate_on(
    context: SimulationContext, scope: Scope, minimum: int | None, trials: int, noise: dict[str, float]
) -> Calibration:
    """Chooses among the scope's neighbourhoods and, unless one is given, minimums. `noise` is only recorded."""
    context.progress("finding neighbourhoods", 0, None)
    shells = context.shells(scope)
    levels = [
        HotspotRule(shell, least)
        for shell, size in enumerate(scope.sizes)
        for least in ([minimum] if minimum else _ladder(size if scope.nearest else context.world.true.size))
    ]
    minimums = [
        np.array([level.minimum for level in levels if level.shell == shell]) for shell in range(shells.count)
    ]

    def hotspots(reporting: Mask) -> Ints:
        near = np.sort(shells.near(np.flatnonzero(reporting)), axis=0)
        return len(near) - np.concatenate(
            [np.searchsorted(*pair) for pair in zip(near.T, minimums, strict=True)]
        )

    column, curve, false_alarms, misses = tune(context, trials, hotspots)
    rule = rule_of(scope, levels[column])
    return Calibration(
        rule, curve, false_alarms, misses, context.outbreak, noise, context.world.true.fingerprint
    )


def tune(
    context: SimulationContext, total: int, measure: Callable[[Mask], Ints]
) -> tuple[int, Curve, Rate, Rate]:
    """Which of `measure`'s values to use, its threshold, and its false alarms and misses on other trials.

    The trials are count-matched, so the number of reporters alone tells nothing.
    """
    rows = []
    for done, (epidemic, null) in enumerate(context.pairs("calibration", total)):
        context.progress("calibrating", done, total)
        rows.append((epidemic.reporting.sum(), measure(epidemic.reporting), measure(null.reporting)))
    counts, highs, lows = map(np.array, zip(*rows, strict=True))
    half = total // 2
    column, curve = fit(counts[:half], highs[:half], lows[:half])
    bars = np.array([curve(count, context.world.true.size).value for count in counts[half:]])
    false_alarms, misses = (lows[half:, column] > bars).sum(), (highs[half:, column] <= bars).sum()
    return column, curve, rate_of(false_alarms, len(bars)), rate_of(misses, len(bars))


def load_calibration(
    path: str, network: str, noise: dict[str, float], rule: Mapping[str, int | tuple[int, ...] | None]
) -> Calibration:
    """Refuses one that was made for another network, other noise or another rule than the parts given in `rule`."""
    with errors_prefixed(path):
        calibration = _parse(decode(read_source(path).data, None, []))
        if calibration.network != network:
            raise InputError(
                "this calibration was made for another network (a generated one depends on --seed too)"
            )
        if calibration.noise != noise:
            made = " ".join(f"{flag(name)} {value:g}" for name, value in calibration.noise.items())
            raise InputError(f"this calibration was made under other noise ({made or 'none'})")
        for name, chosen in asdict(calibration.rule).items():
            asked = rule[name]
            if asked is not None and chosen not in np.atleast_1d(asked):
                raise InputError(
                    f"this calibration is for {calibration.rule}, which {flag(name)} contradicts"
                )
    return calibration


def _parse(text: str) -> Calibration:
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError("this is not a calibration, or it is damaged")
    if stored.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"format_version is {stored.get('format_version')!r}, but this release reads {FORMAT_VERSION}"
        )
    try:
        calibration = TypeAdapter(Calibration).validate_python(stored)
    except ValidationError as error:
        raise InputError(
            f"the calibration is damaged at {'.'.join(map(str, error.errors()[0]['loc']))}"
        ) from None
    curve, rule = calibration.curve, calibration.rule
    sound_curve = 0 < len(curve.reporters) == len(curve.thresholds) and np.isfinite(curve.thresholds).all()
    if not sound_curve or min(rule.radius or rule.nearest or 0, rule.min_reporters) < 1:
        raise InputError("the calibration is damaged")
    return calibration


def _ladder(most: int) -> list[int]:
    """Every minimum up to 10 or so, then steps of a tenth."""
    return sorted({round(1.1**step) for step in range(int(np.log(most) / np.log(1.1)) + 1)} | {most})
