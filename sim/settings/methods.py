"""From the test that the settings name to a deployment, and to what the user is told of that test."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from protocol.detector.decision.central import CentralTest
from protocol.detector.decision.contract import SnapshotTest, Verdict
from protocol.detector.decision.lean import lean_test
from protocol.detector.decision.max_t import default_test
from protocol.detector.decision.options import DecisionOptions, FixedThreshold
from protocol.detector.decision.scores import SCORES
from protocol.detector.decision.strata import Strata
from protocol.detector.decision.threshold import threshold_test
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.neighbourhoods import Scope
from protocol.detector.discovery.noise import DistanceNoise
from sim.base.arrays import Mask
from sim.base.errors import InputError
from sim.base.progress import Progress, silent
from sim.base.seeds import subseed
from sim.detector.config import DetectorConfig
from sim.detector.corruption import Corruption
from sim.methods.baselines import BASELINES
from sim.methods.calibration import Calibration, calibrate_on, load_calibration
from sim.methods.context import SimulationContext
from sim.methods.theory import Recipe, choose_recipe
from sim.networks.world import World
from sim.outbreaks.snapshots import matching_probability
from sim.settings.fields import names_in
from sim.settings.model import Settings
from sim.settings.world import outbreak_of


@dataclass(frozen=True)
class Method:
    config: DetectorConfig
    deployment: Deployment[SnapshotTest]
    origin: Calibration | Recipe | None = None  # the offline work behind the threshold

    def details(self, verdict: Verdict) -> dict[str, Any]:
        """The `details` of a result."""
        origin = self.origin
        if isinstance(origin, Calibration):
            return {name: asdict(getattr(origin, name)) for name in ("outbreak", "false_alarms", "misses")}
        if isinstance(origin, Recipe):
            counts = verdict.reporters, max(verdict.nodes, 1)
            bounds = dict(zip(("type_1_bound", "type_2_bound"), origin.error_bounds(*counts), strict=True))
            chances = {"P": origin.chance_if_uniform(*counts), "P_in": origin.chance_if_epidemic}
            return {
                "theorem": origin.theorem,
                "gamma": origin.gamma,
                **chances,
                **bounds,
                "outbreak": asdict(origin.outbreak),
            }
        return verdict.details


def config_for(size: int, settings: Settings) -> DetectorConfig:
    seed, shift = settings.seed, settings.noise_shift
    noise = DistanceNoise(settings.noise_prob, shift, subseed(seed, "distance noise"))
    corruption = Corruption(settings.corrupt_prob, shift, subseed(seed, "corruption"))
    return DetectorConfig(
        size,
        settings.discovery,
        noise if noise.probability else None,
        corruption if corruption.probability else None,
        settings.announce,
        settings.min_coverage,
        settings.memory_limit,
        subseed(seed, "redraws"),
    )


def context_for(world: World, settings: Settings, progress: Progress = silent) -> SimulationContext:
    return SimulationContext(
        world, config_for(world.true.size, settings), outbreak_of(settings), settings.seed, progress
    )


def method_for(context: SimulationContext, settings: Settings) -> Method:
    method, origin = settings.method, None
    if method in BASELINES:
        raise InputError(
            f"--test {method} is a central baseline with no protocol; compare it with the trials command"
        )
    options = options_for(context.world, settings)
    if method in ("theory", "calibrated"):
        options, origin = _theory(context, settings) if method == "theory" else _calibrated(context, settings)
    test: SnapshotTest
    if method in ("permutation", "lean"):
        test = lean_test(options) if method == "lean" else default_test(options)
    else:
        test = (
            CentralTest(threshold_test(options))
            if settings.discovery == "central"
            else threshold_test(options)
        )
    return Method(context.config, context.config.deployment(test), origin)


def options_for(world: World, settings: Settings) -> DecisionOptions:
    # With fewer than five redraws beyond the level, luck in the redraws costs much power.
    enough = (
        max(19, min(100_000, math.ceil(5 / settings.level)) - 1)
        if settings.method == "lean"
        else max(199, math.ceil(2 / settings.level) - 1)
    )
    return DecisionOptions(
        radius=settings.radius,
        nearest=settings.nearest,
        min_reporters=settings.min_reporters,
        score=_score(settings),
        threshold=FixedThreshold(settings.threshold or 0),
        budget=budget_for(world, settings) if settings.method == "lean" else 0,
        strata=Strata(settings.null == "degree", bool(settings.strata), bool(settings.baseline)),
        redraws=settings.redraws or enough,
        level=settings.level,
    )


def calibration_for(context: SimulationContext, settings: Settings) -> Calibration:
    """The stored one that the settings name, or a fresh one."""
    noise = {name: value for name in sorted(names_in("Noise")) if (value := getattr(settings, name))}
    if not (settings.noise_prob or settings.corrupt_prob):
        del noise["noise_shift"]
    if settings.calibrate_without_noise:
        context, noise = context.without_noise(), {}
    if settings.calibration:
        return load_calibration(settings.calibration, context.world.true.fingerprint, noise, vars(settings))
    scope = _scope(settings, (settings.radius,) if settings.radius else (1, 2, 3))
    return calibrate_on(context, scope, settings.min_reporters, settings.calibration_trials, noise)


def _scope(settings: Settings, radii: tuple[int, ...]) -> Scope:
    """The neighbourhoods that the settings' rule counts in; for the ball rule, those of these radii."""
    return Scope(settings.nearest or radii, nearest=bool(settings.nearest))


def _score(settings: Settings) -> Any:
    return SCORES[settings.score] if isinstance(settings.score, str) else settings.score


def budget_for(world: World, settings: Settings) -> int:
    """The default gives way to a small network. Any other is the user's own choice."""
    return settings.budget if "budget" in settings.changed() else min(settings.budget, world.useful_budget)


def _theory(context: SimulationContext, settings: Settings) -> tuple[DecisionOptions, Calibration | Recipe]:
    theorem, nearest = int(settings.theorem or 0), settings.nearest[0] if settings.nearest else None
    recipe = choose_recipe(context, theorem, nearest, settings.gamma, settings.level)
    return DecisionOptions(nearest=(recipe.nearest,), threshold=recipe), recipe


def _calibrated(
    context: SimulationContext, settings: Settings
) -> tuple[DecisionOptions, Calibration | Recipe]:
    calibration = calibration_for(context, settings)
    settings = settings.replace(**asdict(calibration.rule))  # checks the rule against the discovery mode
    return replace(options_for(context.world, settings), threshold=calibration.curve), calibration


def assuming_count(settings: Settings, reporting: Mask) -> Settings:
    """To calibrate for real reports when q is not given, takes the q that explains their number."""
    if settings.method != "calibrated" or settings.calibration or "q" in settings.given():
        return settings
    from scipy.optimize import brentq

    def surplus(q: float) -> float:
        return matching_probability(len(reporting), outbreak_of(settings.replace(q=q))) - float(
            reporting.mean()
        )

    return settings.replace(q=1 if surplus(1) <= 0 else float(f"{brentq(surplus, 0, 1):.3g}"))
