"""Running a user's own machine at every node."""

from collections.abc import Callable
from typing import Any

import numpy as np

from protocol.machine import Me
from sim.base.code import name_of
from sim.base.collector import collector_slowed
from sim.base.errors import InputError
from sim.base.output import plain
from sim.base.progress import Progress, silent
from sim.engines.checked import Checked
from sim.engines.costs import loads, total_cost
from sim.engines.node_factory import NodeFactory
from sim.engines.outcome import Outcome
from sim.engines.recorder import Recorder
from sim.engines.simulation import Simulation
from sim.engines.trace import Tracer
from sim.entry.focus import nodes_to_show
from sim.entry.outputs import settings_of_each, tracing, write_node_table
from sim.entry.pages import Page, page_of
from sim.networks.world import World
from sim.outbreaks.snapshots import Observation, Snapshot
from sim.results.records import LeftOut
from sim.results.result import SimulationResult
from sim.results.wording import of_simulation
from sim.settings.faults import conditions_for, energy_of
from sim.settings.fields import DETECTOR_ONLY
from sim.settings.idle import idle_settings
from sim.settings.model import Settings, refuse, resolve
from sim.settings.world import observations_for, world_for


def simulate(
    machine: Callable[[Me], Any],
    settings: Settings | None = None,
    /,
    *,
    progress: Progress = silent,
    **overrides: Any,
) -> SimulationResult:
    """Runs `machine(me)` at every node, until nothing more happens or `time_limit`. The rest is as for `run`."""
    settings = resolve(settings, overrides | {"machine": machine})
    refuse(settings, ["html"], "is written by the command line, or by scenarios.kit.replay(machine=...)")
    return simulate_with_page(settings, progress)[0]


def simulate_with_page(settings: Settings, progress: Progress) -> tuple[SimulationResult, Page | None]:
    refuse(
        settings, sorted(DETECTOR_ONLY), "is for the built-in detector, and would do nothing to your machine"
    )
    if settings.machine is None or settings.engine == "array" or len(settings.reports) > 1:
        raise InputError(
            "simulate needs a machine, runs on the simpy or the udp engine, and takes one file of reports"
        )
    if settings.churn and settings.time_limit is None:
        raise InputError("--churn has no end, and your machine no verdict to end it: give --time-limit")
    settings_of_each(settings)
    progress("loading the network", 0, None)
    world = world_for(settings)
    observation = _observation(world, settings)
    reporting = observation.snapshot.reporting
    recorders = [Recorder(world, nodes_to_show(world, reporting))] if settings.html else []
    factory = NodeFactory(
        lambda me, now: Checked(settings.machine(me), me),
        conditions_for(world, settings),
        reporting,
        settings.seed,
    )
    with tracing(settings) as traces, collector_slowed():
        run: Outcome
        if factory.conditions.sockets:
            from sim.engines.udp.run import UdpRun

            run = UdpRun(factory, progress)
        else:
            run = Simulation(factory, progress, [*recorders, *(Tracer(options, world) for options in traces)])
        run.run()
    result = _result(world, settings, observation, run)
    outputs = [None if value is None else plain(value) for value in result.per_node["output"]]
    write_node_table(settings, result.per_node | {"output": outputs})
    if not recorders:
        return result, None
    return result, page_of(
        world, settings, result, recorders[0], run.schedule, findings=of_simulation(result), circumstances=[]
    )


def _observation(world: World, settings: Settings) -> Observation:
    """Most machines take no interest in who reports, so a network too small for the default epidemic will do."""
    if (
        not settings.changed("Snapshot")
        and not 1 <= round(settings.alpha * world.true.size) <= world.true.in_largest.sum()
    ):
        nobody = Snapshot(np.zeros(world.true.size, dtype=np.bool_))
        return Observation(
            nobody, notes=("no node reports, since the default epidemic does not fit this network",)
        )
    return observations_for(world, settings)[0]


def _result(world: World, settings: Settings, observation: Observation, run: Outcome) -> SimulationResult:
    labels, addresses, energy = world.true.labels, world.address.tolist(), energy_of(settings)
    outputs = {
        label: run.outputs[at][1] for label, at in zip(labels, addresses, strict=True) if at in run.outputs
    }
    times = [
        *(time for time, _ in run.outputs.values()),
        *(phase.end for phase in run.ledger.phases.values()),
    ]
    rounds = settings.time_limit if run.out_of_time else max(times, default=0)
    columns = loads(world, run.ledger, energy, rounds or 0)
    unseen = sorted(set(settings.trace_phases or ()) - run.ledger.phases.keys())
    notes = [f"--trace-phases: no message had the phase {phase!r}" for phase in unseen]
    notes += idle_settings(settings, "simulate", world).values()
    return SimulationResult(
        machine=name_of(settings.machine),
        outputs=outputs,
        down=tuple(label for label, address in zip(labels, addresses, strict=True) if address in run.down),
        finished=not run.out_of_time,
        nodes=world.true.size,
        edges=len(world.true.edges),
        left_out=LeftOut(world.whole.size - world.true.size, observation.left_out),
        sink=labels[world.sink],
        seed=settings.seed,
        notes=(*world.whole.what_was_read(), *observation.notes, *run.notes, *notes),
        cost=total_cost(world, run.ledger, energy, columns, rounds or 0),
        per_node={
            "node": list(labels),
            "address": addresses,
            "reporting": observation.snapshot.reporting.astype(int).tolist(),
            "output": list(map(outputs.get, labels)),
            **columns,
        },
    )
