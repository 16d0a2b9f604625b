"""One run, from settings to result."""

from collections.abc import Iterator
from typing import Any

from sim.deployments import fixed_deployment
from sim.engine.costs import node_costs, total_cost
from sim.engine.deploy import simulate
from sim.errors import InputError
from sim.observations import Observation, observations
from sim.progress import Progress, silent
from sim.result import LeftOut, Result, Rule
from sim.settings import Settings
from sim.world import World, build_world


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
    progress("loading the network", 0, None)
    world = build_world(settings)
    for observation in observations(world, settings):
        yield _run_on(world, observation, settings, progress)


def _run_on(world: World, observation: Observation, settings: Settings, progress: Progress) -> Result:
    deployment, snapshot = fixed_deployment(settings, world.true.size), observation.snapshot
    finished = simulate(world, deployment, snapshot.reporting, settings, progress)
    verdict, scope = finished.verdict, deployment.scope
    counts = (finished.nodes[address].near for address in world.address.tolist())
    near = [None if count is None else count[0] for count in counts]
    per_node: dict[str, list[Any]] = {
        "node": list(world.true.labels),
        "reporting": snapshot.reporting.astype(int).tolist(),
        "hotspot": [int(count is not None and count >= deployment.minimum) for count in near],
        "reporters_near": near,
        **node_costs(world, finished),
    }
    if snapshot.infected is not None:
        per_node["infected"] = snapshot.infected.astype(int).tolist()
    radius, nearest = (None, scope.widest) if scope.nearest else (scope.widest, None)
    return Result(
        verdict=verdict.outcome,
        hotspots=verdict.hotspots,
        reporters=verdict.reporters,
        nodes_counted=verdict.nodes,
        threshold=verdict.threshold,
        p_value=None,
        complete=verdict.complete,
        rule=Rule(radius, nearest, deployment.minimum),
        nodes=world.true.size,
        edges=len(world.true.edges),
        left_out=LeftOut(world.whole.size - world.true.size, observation.left_out),
        sink=world.true.labels[world.sink],
        truth=observation.truth,
        reports=observation.path,
        seed=settings.seed,
        notes=(*world.whole.notes, world.whole.describe(), *observation.notes),
        cost=total_cost(world, finished, per_node),
        per_node=per_node,
    )
