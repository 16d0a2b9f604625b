"""One run, from settings to result."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from protocol.deployment import Deployment
from protocol.survey.decision import PermutationTest, ThresholdTest, Verdict
from sim.arrays import Mask
from sim.central.engine import ArrayEngine, engine_for
from sim.central.shells import build_shells
from sim.engine.costs import MESSAGE_COLUMNS, node_costs, total_cost
from sim.engine.deploy import simulate
from sim.engine.memory import check_redraws
from sim.engine.simulation import collector_paused
from sim.engine.trace import Tracer
from sim.errors import InputError
from sim.faults.tuning import is_faulty, without_faults
from sim.files.output import check_writable, replacing, write_csv
from sim.methods.calibration import Calibration, calibrate_on
from sim.methods.choice import Method, assuming_count, choose_method
from sim.observations import Observation, observations
from sim.progress import Progress, silent
from sim.results.result import Cost, Hotspot, LeftOut, PerfectLinks, Result, Rule, Wait
from sim.settings import OUTPUT_FILES, Settings, resolve
from sim.world import World, build_world

_STRONGEST_LISTED = 10


def run(settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any) -> Result:
    """Runs the protocol on one snapshot. Keyword arguments are settings, and override `settings`.

    Raises `InputError` for a setting or a file that cannot be used.
    """
    settings = resolve(settings, overrides)
    if len(settings.reports) > 1:
        raise InputError("run takes one file of reports; run_each takes several")
    return next(run_each(settings, progress=progress))


def run_each(
    settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any
) -> Iterator[Result]:
    """Like `run`, with one result for each file in `reports`. The network is loaded once."""
    settings = resolve(settings, overrides)
    if settings.html:
        raise InputError("html is written by the command line, or by scenarios.kit.replay")
    return (setup.run(progress) for setup in set_up(settings, progress))


def calibrate(
    settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any
) -> Calibration:
    """Chooses a rule and a threshold by simulating the outbreak that the settings describe."""
    settings = resolve(settings, overrides).replace(test="calibrated", calibration=None)
    progress("loading the network", 0, None)
    return calibrate_on(build_world(settings), settings, progress)


@dataclass(frozen=True, eq=False)
class Setup:
    """All that one run needs."""

    world: World
    observation: Observation
    method: Method
    settings: Settings  # with this run's own reports and output files
    arrays: ArrayEngine | None

    def run(self, progress: Progress) -> Result:
        deployment, reporting = self.method.deployment, self.observation.snapshot.reporting
        if isinstance(deployment.test, PermutationTest):
            check_redraws(deployment.test.redraws, int(reporting.sum()), self.settings.memory_limit)
        result = _result(
            self,
            _by_arrays(self.arrays, deployment, reporting) if self.arrays else _by_messages(self, progress),
        )
        if self.settings.nodes_out:
            write_csv(
                Path(self.settings.nodes_out),
                list(result.per_node),
                zip(*result.per_node.values(), strict=True),
            )
        return result


def set_up(settings: Settings, progress: Progress) -> Iterator[Setup]:
    engine, each = engine_for(settings, default="simpy"), _settings_of_each(settings)
    progress("loading the network", 0, None)
    world = build_world(settings)
    snapshots = observations(world, settings)
    anyone = np.any([observation.snapshot.reporting for observation in snapshots], axis=0)
    methods: dict[float, Method] = {}
    arrays: dict[object, ArrayEngine] = {}
    for observation, own in zip(snapshots, each, strict=True):
        assumed = settings if observation.truth else assuming_count(settings, observation.snapshot.reporting)
        if assumed.q not in methods:
            methods[assumed.q] = choose_method(world, assumed, progress)
        deployment = methods[assumed.q].deployment
        if engine == "array" and deployment.scope not in arrays:
            wanted = anyone if isinstance(deployment.test, ThresholdTest) else None
            arrays[deployment.scope] = ArrayEngine(world, build_shells(world, deployment.scope, wanted))
        yield Setup(world, observation, methods[assumed.q], own, arrays.get(deployment.scope))


def _settings_of_each(settings: Settings) -> list[Settings]:
    """With several files of reports, output files are numbered: nodes-1.csv, nodes-2.csv and so on."""
    outputs = {name: Path(path) for name in OUTPUT_FILES if (path := getattr(settings, name))}
    each = [settings]
    if len(settings.reports) > 1:
        each = [
            settings.replace(
                reports=reports,
                **{
                    name: path.parent / f"{path.stem}-{number}{path.suffix}" for name, path in outputs.items()
                },
            )
            for number, reports in enumerate(settings.reports, start=1)
        ]
    taken = [settings.graph, settings.calibration, *settings.reports]
    for path in (getattr(own, name) for own in each for name in outputs):
        check_writable(Path(path), taken)
        taken.append(path)
    return each


@dataclass(frozen=True)
class _Outcome:
    """What either engine produces."""

    verdict: Verdict
    near: list[int | None]  # for each reporting node, under the verdict's rule
    columns: dict[str, list[Any]]
    cost: Cost | None = None
    waiting: tuple[Wait, ...] = ()
    perfect_links: PerfectLinks | None = None


@collector_paused()
def _by_messages(setup: Setup, progress: Progress) -> _Outcome:
    world, settings = setup.world, setup.settings
    on_snapshot = partial(simulate, world, setup.method.deployment, setup.observation.snapshot.reporting)
    with replacing(Path(settings.trace)) if settings.trace else nullcontext() as file:
        run = on_snapshot(settings, progress, watch=partial(Tracer, file, world, settings) if file else None)
    near = list(map(run.reporters_near().get, world.address.tolist()))
    columns = node_costs(world, run, settings)
    outcome = _Outcome(run.verdict, near, columns, total_cost(world, run, columns, settings), run.waiting)
    if not is_faulty(settings):
        return outcome
    del run  # its nodes may take gigabytes
    ideal = on_snapshot(without_faults(settings), progress)
    verdict, ledger = ideal.verdict, ideal.ledger
    answer = verdict.outcome, verdict.hotspots, verdict.reporters, verdict.p_value
    return replace(outcome, perfect_links=PerfectLinks(*answer, ledger.messages, ledger.bytes, ideal.rounds))


def _by_arrays(engine: ArrayEngine, deployment: Deployment, reporting: Mask) -> _Outcome:
    verdict, counts = engine.judge(deployment.test, reporting)
    near = np.full(len(reporting), None)
    near[reporting] = np.minimum(
        counts[:, verdict.rule.shell], _count_limit(deployment) or len(near)
    ).tolist()
    return _Outcome(verdict, near.tolist(), {name: [None] * len(reporting) for name in MESSAGE_COLUMNS})


def _count_limit(deployment: Deployment) -> int | None:
    """Where bounded discovery stops counting reporters, if it does."""
    plan = deployment.discovery
    return plan.enough - 1 if plan.enough and plan.reporters_only else None


def _result(setup: Setup, outcome: _Outcome) -> Result:
    world, observation, settings, method = setup.world, setup.observation, setup.settings, setup.method
    verdict, snapshot, labels = outcome.verdict, observation.snapshot, world.true.labels
    hot = {node: count for node, count in enumerate(outcome.near) if count and count >= verdict.rule.minimum}
    strongest = sorted(hot, key=lambda node: -hot[node])[:_STRONGEST_LISTED]
    notes = [*world.whole.what_was_read(), *observation.notes]
    if limit := _count_limit(method.deployment):
        notes.append(
            f"bounded discovery counts reporters only up to {limit:,}, so it cannot rank the hotspots"
        )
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
        notes=tuple(notes),
        cost=outcome.cost,
        perfect_links=outcome.perfect_links,
        waiting=outcome.waiting,
        per_node=per_node,
    )
