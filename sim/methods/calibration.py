"""The paper's preprocessing (Appendices B and C): choosing the rule and its threshold by simulation."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from protocol.survey.statistics import Level
from sim.arrays import Ints, Mask
from sim.errors import InputError, blaming
from sim.files.output import replacing
from sim.files.source import read_source
from sim.files.text import decode
from sim.methods.deployments import scope_of
from sim.methods.fitting import Curve, fit
from sim.methods.perception import perceived_shells
from sim.methods.sampling import outbreak_of, snapshot_pairs
from sim.outbreaks.snapshots import Outbreak
from sim.progress import Progress
from sim.results.rates import Rate, rate_of
from sim.results.result import Rule
from sim.settings import Settings, flag, names_in
from sim.world import World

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


def calibrate_on(world: World, settings: Settings, progress: Progress) -> Calibration:
    scope = scope_of(settings, (settings.radius,) if settings.radius else (1, 2, 3))
    progress("finding neighbourhoods", 0, None)
    shells = perceived_shells(world, scope, settings, progress)
    levels = [
        Level(shell, minimum)
        for shell, size in enumerate(scope.sizes)
        for minimum in (
            [settings.min_reporters]
            if settings.min_reporters
            else _ladder(size if scope.nearest else world.true.size)
        )
    ]
    minimums = [
        np.array([level.minimum for level in levels if level.shell == shell]) for shell in range(shells.count)
    ]

    def hotspots(reporting: Mask) -> Ints:
        near = np.sort(shells.near(np.flatnonzero(reporting)), axis=0)
        return len(near) - np.concatenate(
            [np.searchsorted(*pair) for pair in zip(near.T, minimums, strict=True)]
        )

    column, curve, false_alarms, misses = tune(world, settings, hotspots, progress)
    return Calibration(
        Rule.of(scope, levels[column]),
        curve,
        false_alarms,
        misses,
        outbreak_of(settings),
        _noise(settings),
        world.true.fingerprint,
    )


def tune(
    world: World, settings: Settings, measure: Callable[[Mask], Ints], progress: Progress
) -> tuple[int, Curve, Rate, Rate]:
    """Which of `measure`'s values to use, its threshold, and its false alarms and misses on other trials.

    The trials are count-matched, so the number of reporters alone tells nothing.
    """
    total, rows = settings.calibration_trials, []
    pairs = snapshot_pairs(
        world.true, outbreak_of(settings), settings.seed, "calibration", total, matched=True
    )
    for done, (epidemic, null) in enumerate(pairs):
        progress("calibrating", done, total)
        rows.append((epidemic.reporting.sum(), measure(epidemic.reporting), measure(null.reporting)))
    counts, highs, lows = map(np.array, zip(*rows, strict=True))
    half = total // 2
    column, curve = fit(counts[:half], highs[:half], lows[:half])
    bars = np.array([curve(count, world.true.size).threshold for count in counts[half:]])
    false_alarms, misses = (lows[half:, column] > bars).sum(), (highs[half:, column] <= bars).sum()
    return column, curve, rate_of(false_alarms, len(bars)), rate_of(misses, len(bars))


def load_calibration(path: str, world: World, settings: Settings) -> Calibration:
    """Refuses one that was made for another network, other noise or another rule than the settings name."""
    with blaming(path):
        calibration = _parse(decode(read_source(path).data, None, []))
        if calibration.network != world.true.fingerprint:
            raise InputError(
                "this calibration was made for another network (a generated one depends on --seed too)"
            )
        if calibration.noise != _noise(settings):
            made = " ".join(f"{flag(name)} {value:g}" for name, value in calibration.noise.items())
            raise InputError(f"this calibration was made under other noise ({made or 'none'})")
        for name, chosen in asdict(calibration.rule).items():
            asked = getattr(settings, name)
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


def _noise(settings: Settings) -> dict[str, float]:
    noise = {name: value for name in sorted(names_in("Noise")) if (value := getattr(settings, name))}
    if not (settings.noise_prob or settings.corrupt_prob):
        del noise["noise_shift"]
    return noise


def _ladder(most: int) -> list[int]:
    """Every minimum up to 10 or so, then steps of a tenth."""
    return sorted({round(1.1**step) for step in range(int(np.log(most) / np.log(1.1)) + 1)} | {most})
