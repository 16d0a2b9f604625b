"""Error rates over many simulated snapshots."""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from protocol.deployment import Deployment
from protocol.survey.decision import PermutationTest
from sim.arrays import Mask
from sim.central.engine import ArrayEngine, engine_for
from sim.central.shells import build_shells
from sim.engine.deploy import simulate
from sim.errors import InputError
from sim.methods.baselines import BASELINES, baseline_detector
from sim.methods.choice import choose_method
from sim.methods.sampling import trial_pairs
from sim.progress import Progress, silent
from sim.results.notebook import summary_html
from sim.results.rates import Rate, mean_columns, rate_of
from sim.results.result import Rule
from sim.results.wording import rate_table
from sim.seeds import subseed
from sim.settings import Settings, flag, resolve
from sim.world import World, build_world


@dataclass(frozen=True, kw_only=True)
class TrialsResult:
    """An inconclusive verdict is a miss if there was an epidemic, and never a false alarm."""

    trials: int
    false_alarms: Rate
    misses: Rate
    mean_error: Rate
    inconclusive: int
    reason: str | None  # the commonest reason for those
    test: str
    rule: Rule | None  # None where the test chooses anew for each snapshot
    engine: str
    nodes: int
    edges: int
    seed: int
    notes: tuple[str, ...]
    cost: dict[str, float] | None  # the mean messages, bytes and rounds of a run, with intervals

    def to_dict(self) -> dict[str, Any]:
        """As `trials --json` prints it."""
        return asdict(self) | {"notes": list(self.notes)}

    def _repr_html_(self) -> str:
        lines = [
            f"{self.nodes:,} nodes, {self.test} test, {self.engine} engine; {self.inconclusive:,} inconclusive."
        ]
        return summary_html(f"{self.trials:,} trials of each kind", lines, rate_table(self))


@dataclass(frozen=True)
class _Trial:
    outcome: str
    reason: str | None = None
    cost: tuple[float, float, float] | None = None


Judge = Callable[[Mask, int], _Trial]  # from who reports, and a seed for this trial


def trials(
    settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any
) -> TrialsResult:
    """Judges `trials` epidemics and as many snapshots without one, on one network with one draw of its noise.

    The latter are uniform, or degree-biased if `truth` says so.
    """
    settings = resolve(settings, overrides)
    if settings.reports or settings.reporters is not None or settings.report_attribute:
        raise InputError("trials simulates its own snapshots; give your reports to run")
    if outputs := settings.changed("Output"):
        raise InputError(f"{flag(outputs[0])} is for a single run, not for trials")
    engine = engine_for(settings, default="array")
    progress("loading the network", 0, None)
    world = build_world(settings)
    judge, rule = _judge(world, settings, engine, progress)
    count, epidemics, nulls = settings.trials, [], []
    for trial, (epidemic, null) in enumerate(trial_pairs(world.true, settings)):
        progress("trials", trial, count)
        epidemics.append(judge(epidemic.reporting, subseed(settings.seed, "trial", trial, 1)))
        nulls.append(judge(null.reporting, subseed(settings.seed, "trial", trial, 0)))

    false_alarms = sum(trial.outcome == "epidemic" for trial in nulls)
    misses = sum(trial.outcome != "epidemic" for trial in epidemics)
    reasons = Counter(trial.reason for trial in epidemics + nulls if trial.outcome == "inconclusive")
    costs = [trial.cost for trial in epidemics + nulls if trial.cost]
    return TrialsResult(
        trials=count,
        false_alarms=rate_of(false_alarms, count),
        misses=rate_of(misses, count),
        mean_error=rate_of(false_alarms + misses, 2 * count),
        inconclusive=reasons.total(),
        reason=reasons.most_common(1)[0][0] if reasons else None,
        test=settings.method,
        rule=rule,
        engine=engine,
        nodes=world.true.size,
        edges=len(world.true.edges),
        seed=settings.seed,
        notes=world.whole.what_was_read(),
        cost=_mean_cost(costs) if costs else None,
    )


def _mean_cost(costs: list[tuple[float, float, float]]) -> dict[str, float]:
    samples = zip(("messages", "bytes", "rounds"), zip(*costs, strict=True), strict=True)
    return {
        column: number for name, sample in samples for column, number in mean_columns(name, sample).items()
    }


def _judge(world: World, settings: Settings, engine: str, progress: Progress) -> tuple[Judge, Rule | None]:
    if settings.method in BASELINES:
        if engine != "array" or settings.noise_prob:
            raise InputError(
                f"--test {settings.method} is central: it has no messages, links or distance noise"
            )
        detect = baseline_detector(world, settings, progress)
        return lambda reporting, seed: _Trial(detect(reporting)), None
    deployment = choose_method(world, settings, progress).deployment
    array = ArrayEngine(world, build_shells(world, deployment.scope)) if engine == "array" else None

    def judge(reporting: Mask, seed: int) -> _Trial:
        fresh = _with_fresh_redraws(deployment, seed)
        if array:
            verdict = array.judge(fresh.test, reporting)[0]
            return _Trial(verdict.outcome, verdict.reason)
        run = simulate(world, fresh, reporting, settings, silent, fault_seed=seed)
        cost = (run.ledger.messages, run.ledger.bytes, run.rounds)
        return _Trial(run.verdict.outcome, run.verdict.reason, cost)

    return judge, Rule.fixed_by(deployment)


def _with_fresh_redraws(deployment: Deployment, seed: int) -> Deployment:
    test = deployment.test
    return (
        replace(deployment, test=replace(test, seed=seed))
        if isinstance(test, PermutationTest)
        else deployment
    )
