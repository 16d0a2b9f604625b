"""One run, from settings to result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from protocol.decision import ThresholdTest, Verdict
from protocol.deployment import Deployment
from sim.arrays import Mask
from sim.central.engine import ArrayEngine, engine_for
from sim.central.shells import build_shells
from sim.engine.costs import MESSAGE_COLUMNS, node_costs, total_cost
from sim.engine.deploy import simulate
from sim.errors import InputError
from sim.faults.tuning import is_faulty, without_faults
from sim.methods.calibration import Calibration, calibrate_on
from sim.methods.choice import Method, choose_method
from sim.methods.sampling import outbreak_of
from sim.observations import Observation, observations
from sim.outbreaks.snapshots import matching_probability
from sim.progress import Progress, silent
from sim.result import Cost, Hotspot, LeftOut, PerfectLinks, Result, Rule, Wait
from sim.settings import Settings
from sim.world import World, build_world

_STRONGEST_LISTED = 10


def run(settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any) -> Result:
    """Runs the protocol on one snapshot. Keyword arguments are settings, and override `settings`.

    Raises `InputError` for a setting or a file that cannot be used.
    """
    settings = (settings or Settings()).replace(**overrides)
    if len(settings.reports) > 1:
        raise InputError("run takes one file of reports; run_each takes several")
    return next(run_each(settings, progress=progress))


def run_each(
    settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any
) -> Iterator[Result]:
    """Like `run`, with one result for each file in `reports`. The network is loaded once."""
    settings = (settings or Settings()).replace(**overrides)
    engine = engine_for(settings, default="simpy")
    progress("loading the network", 0, None)
    world = build_world(settings)
    snapshots = observations(world, settings)
    anyone = np.any([observation.snapshot.reporting for observation in snapshots], axis=0)
    methods: dict[float, Method] = {}
    arrays: dict[object, ArrayEngine] = {}
    for observation in snapshots:
        assumed = _assuming_observed_count(world, settings, observation)
        method = methods.get(assumed.q) or methods.setdefault(
            assumed.q, choose_method(world, assumed, progress)
        )
        deployment, reporting = method.deployment, observation.snapshot.reporting
        if engine == "simpy":
            outcome = _by_messages(world, deployment, reporting, settings, progress)
        else:
            if (scope := deployment.scope) not in arrays:
                wanted = anyone if isinstance(deployment.test, ThresholdTest) else None
                arrays[scope] = ArrayEngine(world, build_shells(world, scope, wanted))
            outcome = _by_arrays(arrays[scope], deployment, reporting)
        yield _result(world, observation, settings, method, outcome)


def calibrate(
    settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any
) -> Calibration:
    """Chooses a rule and a threshold by simulating the outbreak that the settings describe."""
    settings = (settings or Settings()).replace(**overrides).replace(test="calibrated", calibration=None)
    progress("loading the network", 0, None)
    return calibrate_on(build_world(settings), settings, progress)


@dataclass(frozen=True)
class _Outcome:
    """What either engine produces."""

    verdict: Verdict
    near: list[int | None]  # for each reporting node, under the verdict's rule
    columns: dict[str, list[Any]]
    cost: Cost | None = None
    waiting: tuple[Wait, ...] = ()
    perfect_links: PerfectLinks | None = None


def _assuming_observed_count(world: World, settings: Settings, observation: Observation) -> Settings:
    """To calibrate for real reports when q is not given, takes the q that explains their number."""
    if (
        settings.method != "calibrated"
        or settings.calibration
        or observation.truth
        or "q" in settings.given()
    ):
        return settings
    from scipy.optimize import brentq

    def surplus(q: float) -> float:
        expected = matching_probability(world.true.size, outbreak_of(settings.replace(q=q)))
        return expected - float(observation.snapshot.reporting.mean())

    return settings.replace(q=1 if surplus(1) <= 0 else float(f"{brentq(surplus, 0, 1):.3g}"))


def _by_messages(
    world: World, deployment: Deployment, reporting: Mask, settings: Settings, progress: Progress
) -> _Outcome:
    run = simulate(world, deployment, reporting, settings, progress)
    near = list(map(run.reporters_near().get, world.address.tolist()))
    columns = node_costs(world, run, settings)
    outcome = _Outcome(run.verdict, near, columns, total_cost(world, run, columns, settings), run.waiting)
    if not is_faulty(settings):
        return outcome
    del run  # its nodes may take gigabytes
    ideal = simulate(world, deployment, reporting, without_faults(settings), progress)
    verdict, ledger = ideal.verdict, ideal.ledger
    answer = verdict.outcome, verdict.hotspots, verdict.reporters, verdict.p_value
    return replace(outcome, perfect_links=PerfectLinks(*answer, ledger.messages, ledger.bytes, ideal.rounds))


def _by_arrays(engine: ArrayEngine, deployment: Deployment, reporting: Mask) -> _Outcome:
    verdict, counts = engine.judge(deployment.test, reporting)
    near = np.full(len(reporting), None)
    near[reporting] = counts[:, verdict.rule.shell].tolist()
    return _Outcome(verdict, near.tolist(), {name: [None] * len(reporting) for name in MESSAGE_COLUMNS})


def _result(
    world: World, observation: Observation, settings: Settings, method: Method, outcome: _Outcome
) -> Result:
    verdict, snapshot, labels = outcome.verdict, observation.snapshot, world.true.labels
    hot = {node: count for node, count in enumerate(outcome.near) if count and count >= verdict.rule.minimum}
    strongest = sorted(hot, key=lambda node: -hot[node])[:_STRONGEST_LISTED]
    per_node: dict[str, list[Any]] = {
        "node": list(labels),
        "reporting": snapshot.reporting.astype(int).tolist(),
        "hotspot": [int(node in hot) for node in range(len(labels))],
        "reporters_near": outcome.near,
        **outcome.columns,
    }
    if snapshot.infected is not None:
        per_node["infected"] = snapshot.infected.astype(int).tolist()
    return Result(
        verdict=verdict.outcome,
        reason=verdict.reason,
        hotspots=verdict.hotspots,
        reporters=verdict.reporters,
        nodes_counted=verdict.nodes,
        threshold=verdict.threshold,
        p_value=verdict.p_value,
        complete=verdict.complete,
        test=settings.method,
        rule=Rule.of(method.deployment.scope, verdict.rule),
        details=method.details(verdict),
        strongest=tuple(Hotspot(labels[node], hot[node]) for node in strongest),
        nodes=world.true.size,
        edges=len(world.true.edges),
        left_out=LeftOut(world.whole.size - world.true.size, observation.left_out),
        sink=labels[world.sink],
        truth=observation.truth,
        reports=observation.path,
        seed=settings.seed,
        notes=(*world.whole.notes, world.whole.describe(), *observation.notes),
        cost=outcome.cost,
        perfect_links=outcome.perfect_links,
        waiting=outcome.waiting,
        per_node=per_node,
    )
