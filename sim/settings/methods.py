"""From a run's specification to its test. Some tests first need offline work, to choose their rule and threshold."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

from protocol.detector.decision.contract import SnapshotTest, Verdict
from protocol.detector.decision.options import DecisionOptions, FixedThreshold
from protocol.detector.decision.scores import SCORES
from protocol.detector.decision.strata import Strata, quantile_cuts
from sim.base.errors import InputError
from sim.base.progress import Progress, silent
from sim.methods.calibration import Calibration, calibrate_on, load_calibration
from sim.methods.context import SimulationContext
from sim.methods.theory import choose_recipe
from sim.settings.conflicts import conflicts_of_discovery
from sim.settings.effective import EffectiveSettings
from sim.settings.fields import names_in
from sim.settings.spec import RunSpec
from sim.settings.world import outbreak_of

_CALIBRATED_RADII = (1, 2, 3)
_USUAL_DEGREE_CLASSES = 4  # that hold most of a network's nodes

Details = Callable[[Verdict], dict[str, object]]  # for the result's key of that name


def _no_details(verdict: Verdict) -> dict[str, object]:
    return {}


@dataclass(frozen=True, eq=False)
class Method:
    test: SnapshotTest
    details: Details  # of the offline work behind it


def method_for(spec: RunSpec, progress: Progress = silent) -> Method:
    settings = spec.settings
    assert settings.kind.build
    options = replace(options_of(settings), strata=strata_for(spec))
    details: Details = _no_details
    if tune := _OFFLINE_WORK.get(settings.chosen_test):
        options, details = tune(spec, progress)
    return Method(settings.kind.build(options), details)


def options_of(settings: EffectiveSettings) -> DecisionOptions:
    return DecisionOptions(
        radius=settings.radius,
        nearest=settings.nearest,
        min_reporters=settings.min_reporters,
        score=SCORES[settings.score] if isinstance(settings.score, str) else settings.score,
        discovery=settings.discovery,
        threshold=FixedThreshold(settings.threshold or 0),
        budget=settings.budget,
        redraws=settings.redraws or 0,
        level=settings.level,
    )


def strata_for(spec: RunSpec) -> Strata:
    settings, facts = spec.settings, spec.facts
    strata = Strata(
        settings.null == "degree", by_group=bool(settings.strata), by_baseline=bool(settings.baseline)
    )
    if not strata.by_baseline:
        return strata
    groups = facts.size / facts.typical_component_size if strata.by_group else 1
    other_classes = groups * (_USUAL_DEGREE_CLASSES if strata.by_degree else 1)
    return replace(strata, baseline_cuts=quantile_cuts(facts.baselines, other_classes))


def context_for(spec: RunSpec, progress: Progress = silent) -> SimulationContext:
    return SimulationContext(
        spec.detector.on_perfect_links(), outbreak_of(spec.settings), spec.settings.seed, progress
    )


def calibration_for(spec: RunSpec, progress: Progress) -> Calibration:
    """The stored one that the settings name, or a fresh one."""
    settings, context = spec.settings, context_for(spec, progress)
    noise = _noise_of(settings)
    if settings.calibrate_without_noise:
        context, noise = context.without_noise(), {}
    if settings.calibration:
        rule = {
            "radius": settings.radius,
            "nearest": settings.nearest,
            "min_reporters": settings.min_reporters,
        }
        return load_calibration(settings.calibration, spec.world.true.fingerprint, noise, rule)
    scope = options_of(settings).scope((settings.radius,) if settings.radius else _CALIBRATED_RADII)
    return calibrate_on(context, scope, settings.min_reporters, settings.calibration_trials, noise)


def _noise_of(settings: EffectiveSettings) -> dict[str, float]:
    """As a calibration records it."""
    noise = {name: getattr(settings, name) for name in sorted(names_in("Noise")) if getattr(settings, name)}
    if not (settings.noise_prob or settings.corrupt_prob):
        del noise["noise_shift"]
    return noise


def _by_calibration(spec: RunSpec, progress: Progress) -> tuple[DecisionOptions, Details]:
    calibration = calibration_for(spec, progress)
    rule = calibration.rule
    nearest = (rule.nearest,) if rule.nearest else None
    settings = spec.settings.with_values(
        radius=rule.radius, nearest=nearest, min_reporters=rule.min_reporters
    )
    # A stored rule may not suit this run's discovery.
    if conflict := next(conflicts_of_discovery(settings), None):
        raise InputError(conflict)

    def details(verdict: Verdict) -> dict[str, object]:
        return {name: asdict(getattr(calibration, name)) for name in ("outbreak", "false_alarms", "misses")}

    return replace(options_of(settings), threshold=calibration.curve), details


def _by_theory(spec: RunSpec, progress: Progress) -> tuple[DecisionOptions, Details]:
    settings = spec.settings
    theorem = int(settings.theorem) if settings.theorem else None
    nearest = settings.nearest[0] if settings.nearest else None
    recipe = choose_recipe(context_for(spec, progress), theorem, nearest, settings.gamma, settings.level)

    def details(verdict: Verdict) -> dict[str, object]:
        reporters, nodes = verdict.reporters, max(verdict.nodes, 1)
        type_1_bound, type_2_bound = recipe.error_bounds(reporters, nodes)
        return {
            "theorem": recipe.theorem,
            "gamma": recipe.gamma,
            "P": recipe.chance_if_uniform(reporters, nodes),
            "P_in": recipe.chance_if_epidemic,
            "type_1_bound": type_1_bound,
            "type_2_bound": type_2_bound,
            "outbreak": asdict(recipe.outbreak),
        }

    return replace(options_of(settings), nearest=(recipe.nearest,), threshold=recipe), details


_OFFLINE_WORK: dict[str, Callable[[RunSpec, Progress], tuple[DecisionOptions, Details]]] = {
    "calibrated": _by_calibration,
    "theory": _by_theory,
}
