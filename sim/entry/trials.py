"""Error rates over many simulated snapshots."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from sim.base.arrays import Mask
from sim.base.errors import InputError
from sim.base.forks import in_parallel
from sim.base.progress import Progress, silent
from sim.base.seeds import subseed
from sim.detector.arrays import array_engine
from sim.detector.deploy import Deployed
from sim.detector.records import rule_of
from sim.entry.caveats import notes_on_budget
from sim.methods.baselines import BASELINES, baseline_detector
from sim.methods.context import SimulationContext
from sim.results.rates import mean_columns, rate_of
from sim.results.records import Rule
from sim.results.result import TrialsResult
from sim.settings.faults import conditions_for, engine_for
from sim.settings.idle import idle_settings
from sim.settings.methods import context_for, method_for
from sim.settings.model import Settings, refuse, resolve
from sim.settings.world import reporting_bias_of, world_for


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

    The latter are uniform, unless `truth` says otherwise.
    """
    settings = resolve(settings, overrides)
    if settings.reports or settings.reporters is not None or settings.report_attribute:
        raise InputError("trials simulates its own snapshots; give your reports to run")
    refuse(settings, settings.changed("Output"), "is for a single run, not for trials")
    refuse(settings, ["machine"], "gives no verdict to score; for a variant of the detector, use --detector")
    engine = engine_for(settings, default="array")
    progress("loading the network", 0, None)
    world = world_for(settings)
    context = context_for(world, settings, progress)
    judge, rule = _judge(context, settings, engine)
    count, reporting_bias = settings.trials, reporting_bias_of(world, settings)

    def both(trial: int) -> tuple[_Trial, _Trial]:
        epidemic, null = context.pair(
            "trials", trial, matched=settings.match_count, reporting_bias=reporting_bias
        )
        seeds = subseed(settings.seed, "trial", trial, 1), subseed(settings.seed, "trial", trial, 0)
        return judge(epidemic.reporting, seeds[0]), judge(null.reporting, seeds[1])

    done: dict[int, tuple[_Trial, _Trial]] = {}
    progress("trials", 0, count)
    with closing(in_parallel(both, count, 1 if engine == "udp" else settings.workers or 1)) as finished:
        for trial, outcomes in finished:
            done[trial] = outcomes
            progress("trials", len(done), count)
    epidemics, nulls = ([done[trial][kind] for trial in range(count)] for kind in (0, 1))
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
        notes=(
            *world.whole.what_was_read(),
            *notes_on_budget(world, settings),
            *idle_settings(settings, "trials", world).values(),
        ),
        cost=_mean_cost(costs) if costs else None,
    )


def _mean_cost(costs: list[tuple[float, float, float]]) -> dict[str, float]:
    samples = zip(("messages", "bytes", "rounds"), zip(*costs, strict=True), strict=True)
    return {
        column: number for name, sample in samples for column, number in mean_columns(name, sample).items()
    }


def _judge(context: SimulationContext, settings: Settings, engine: str) -> tuple[Judge, Rule | None]:
    if settings.method in BASELINES:
        if engine != "array" or settings.noise_prob:
            raise InputError(
                f"--test {settings.method} is central: it has no messages, links or distance noise"
            )
        detect = baseline_detector(context, settings.method, settings.calibration_trials)
        return lambda reporting, seed: _Trial(detect(reporting)), None
    world, deployment = context.world, method_for(context, settings).deployment
    array = array_engine(world, deployment) if engine == "array" else None
    conditions = conditions_for(world, settings)

    def judge(reporting: Mask, seed: int) -> _Trial:
        if array:
            verdict = array.judge(reporting, seed)
            return _Trial(verdict.outcome, verdict.reason)
        run = Deployed(
            context.config, replace(deployment, seed=seed), conditions, reporting, settings.detector
        ).run(seed, silent)
        ledger = run.simulation.ledger
        return _Trial(run.verdict.outcome, run.verdict.reason, (ledger.messages, ledger.bytes, run.rounds))

    test = deployment.test
    return judge, None if test.chooses_rule else rule_of(test.scope, test.rule)
