"""From the test that the settings name to a deployment, and to what the user is told of that test."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from protocol.detector.decision.contract import SnapshotTest, Verdict
from protocol.detector.decision.lean import LeanTest
from protocol.detector.decision.permutation import PermutationTest, Redrawing
from protocol.detector.decision.score_sum import ScoreTest
from protocol.detector.decision.scores import SCORES
from protocol.detector.decision.threshold import FixedThreshold, ThresholdTest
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

_DEFAULT_RADIUS = 3
_MOST_RADII = 8


@dataclass(frozen=True)
class Method:
    config: DetectorConfig
    deployment: Deployment[Any]
    origin: Calibration | Recipe | None = None  # the offline work behind the threshold

    def details(self, verdict: Verdict) -> dict[str, Any]:
        """The `details` of a result."""
        origin, test, ranking = self.origin, self.deployment.test, verdict.ranking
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
        if isinstance(test, Redrawing) and ranking:
            sizes = self.deployment.scope.sizes
            return {
                "null": "degree" if test.by_degree else "uniform",
                "level": test.level,
                "redraws": test.redraws,
                "statistic": ranking.leader,
                "statistic_size": None
                if ranking.leader == "exposure" or verdict.where is not None
                else sizes[ranking.leader_shell],
                "all_tied": len(set(ranking.scores)) == 1,
                "score": ranking.scores[0],
                "expected_hotspots": ranking.expected_hotspots,
                "degree_ratio": ranking.degree_ratio,
            }
        return {}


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
    )


def context_for(world: World, settings: Settings, progress: Progress = silent) -> SimulationContext:
    return SimulationContext(
        world, config_for(world.true.size, settings), outbreak_of(settings), settings.seed, progress
    )


def method_for(context: SimulationContext, settings: Settings) -> Method:
    method, origin = settings.method, None
    scope: Scope
    test: SnapshotTest
    if method in BASELINES:
        raise InputError(
            f"--test {method} is a central baseline with no protocol; compare it with the trials command"
        )
    if method == "threshold":
        scope, test = threshold_rule(settings)
    elif method in ("permutation", "lean"):
        scope, redrawing = _redrawing_rule(context.world, settings)
        test = replace(redrawing, by_group=bool(settings.strata), by_baseline=bool(settings.baseline))
    else:
        scope, test, origin = (
            _theory(context, settings) if method == "theory" else _calibrated(context, settings)
        )
    return Method(context.config, context.config.deployment(scope, test), origin)


def threshold_rule(settings: Settings) -> tuple[Scope, ThresholdTest]:
    radius, score = settings.radius or 2, _score(settings)
    scope = _scope(settings, tuple(range(1, radius + 1)) if score else (radius,))
    minimum = settings.min_reporters or (scope.widest if scope.nearest else 1)
    return scope, ThresholdTest(minimum, FixedThreshold(settings.threshold or 0), score)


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


def _redrawing_rule(world: World, settings: Settings) -> tuple[Scope, LeanTest | ScoreTest | PermutationTest]:
    minimum, radius = settings.min_reporters, settings.radius or _DEFAULT_RADIUS
    lean = settings.method == "lean"
    # With fewer than five redraws beyond the level, luck in the redraws costs much power.
    enough = (
        max(19, min(100_000, math.ceil(5 / settings.level)) - 1)
        if lean
        else max(199, math.ceil(2 / settings.level) - 1)
    )
    redraws = settings.redraws or enough
    common = settings.null == "degree", redraws, settings.level, subseed(settings.seed, "redraws")
    if lean:
        budget = budget_for(world, settings)
        return Scope((budget,), nearest=True), LeanTest(*common, budget)
    if score := _score(settings):
        return Scope(tuple(range(1, radius + 1))), ScoreTest(*common, score)
    smaller = () if settings.radius and minimum else range(1, min(radius, _MOST_RADII))
    scope = _scope(settings, (*smaller, radius))
    return scope, PermutationTest(*common, (minimum,) * len(scope.sizes) if minimum else settings.nearest)


def _theory(
    context: SimulationContext, settings: Settings
) -> tuple[Scope, SnapshotTest, Calibration | Recipe]:
    theorem, nearest = int(settings.theorem or 0), settings.nearest[0] if settings.nearest else None
    recipe = choose_recipe(context, theorem, nearest, settings.gamma, settings.level)
    return Scope((recipe.nearest,), nearest=True), ThresholdTest(recipe.nearest, recipe), recipe


def _calibrated(
    context: SimulationContext, settings: Settings
) -> tuple[Scope, SnapshotTest, Calibration | Recipe]:
    calibration = calibration_for(context, settings)
    rule = calibration.rule
    settings = settings.replace(**asdict(rule))  # checks the rule against the discovery mode
    return (
        _scope(settings, (rule.radius or 0,)),
        ThresholdTest(rule.min_reporters, calibration.curve),
        calibration,
    )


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
