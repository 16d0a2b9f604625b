"""From the test that the settings name to a deployment, and to what the user is told of that test."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from protocol.deployment import Deployment
from protocol.neighbourhood import Scope
from protocol.survey.decision import PermutationTest, ThresholdTest, Verdict
from sim.arrays import Mask
from sim.errors import InputError
from sim.methods.baselines import BASELINES
from sim.methods.calibration import Calibration, calibrate_on, load_calibration
from sim.methods.deployments import deployment_for, fixed_deployment, permutation_deployment, scope_of
from sim.methods.sampling import outbreak_of
from sim.methods.theory import Recipe, choose_recipe
from sim.outbreaks.snapshots import matching_probability
from sim.progress import Progress
from sim.settings import Settings
from sim.world import World


@dataclass(frozen=True)
class Method:
    deployment: Deployment
    origin: Calibration | Recipe | None = None  # the offline work behind the threshold

    def details(self, verdict: Verdict) -> dict[str, Any]:
        """The `details` of a result."""
        origin, test, evidence = self.origin, self.deployment.test, verdict.evidence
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
        if isinstance(test, PermutationTest) and evidence:
            sizes = self.deployment.scope.sizes
            return {
                "null": "degree" if test.by_degree else "uniform",
                "level": test.level,
                "redraws": test.redraws,
                "statistic": evidence.leader,
                "statistic_size": None if evidence.leader == "exposure" else sizes[evidence.leader_shell],
                "all_tied": len(set(evidence.scores)) == 1,
                "score": evidence.scores[0],
                "expected_hotspots": evidence.expected_hotspots,
                "degree_ratio": evidence.degree_ratio,
            }
        return {}


def choose_method(world: World, settings: Settings, progress: Progress) -> Method:
    size, method = world.true.size, settings.method
    if method in BASELINES:
        raise InputError(
            f"--test {method} is a central baseline with no protocol; compare it with the trials command"
        )
    if method == "threshold":
        return Method(fixed_deployment(settings, size))
    if method == "permutation":
        return Method(permutation_deployment(settings, size))
    if method == "theory":
        recipe = choose_recipe(world, settings, progress)
        scope = Scope((recipe.nearest,), nearest=True)
        return Method(deployment_for(settings, size, scope, ThresholdTest(recipe.nearest, recipe)), recipe)
    if settings.calibration:
        calibration = load_calibration(settings.calibration, *_as_calibrated(world, settings))
    else:
        calibration = calibrate_on(*_as_calibrated(world, settings), progress)
    rule = calibration.rule
    settings = settings.replace(**asdict(rule))  # checks the rule against the discovery mode
    scope = scope_of(settings, (rule.radius or 0,))
    return Method(
        deployment_for(settings, size, scope, ThresholdTest(rule.min_reporters, calibration.curve)),
        calibration,
    )


def _as_calibrated(world: World, settings: Settings) -> tuple[World, Settings]:
    if not settings.calibrate_without_noise:
        return world, settings
    return replace(world, known=world.true, noise=None), settings.without("Noise")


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
