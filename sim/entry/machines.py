"""Running a user's own machine at every node."""

from collections.abc import Callable
from typing import Any

import numpy as np

from protocol.machine import Me
from sim.base.arrays import Mask
from sim.base.code import name_of
from sim.base.collector import collector_slowed
from sim.base.errors import InputError
from sim.base.output import plain
from sim.base.progress import Progress, silent
from sim.engines.costs import loads, total_cost
from sim.engines.message_engine import MessageEngine
from sim.engines.node_factory import NodeFactory
from sim.engines.recorder import Recorder
from sim.engines.simulation import Simulation
from sim.engines.trace import Tracer
from sim.engines.users_machines import UsersMachines
from sim.entry.focus import nodes_to_show
from sim.entry.outputs import settings_of_each, tracing, write_node_table
from sim.entry.pages import Page, page_of
from sim.entry.undelivered import abandoned_by_link, notes_on_abandoned
from sim.outbreaks.snapshots import Observation, Snapshot
from sim.results.records import LeftOut
from sim.results.result import SimulationResult
from sim.results.wording import of_simulation, of_unread_params
from sim.settings.effective import resolve
from sim.settings.model import Settings, with_overrides
from sim.settings.spec import RunSpec, specify
from sim.settings.world import observations_for


def simulate(
    machine: Callable[[Me], object],
    settings: Settings | None = None,
    /,
    *,
    progress: Progress = silent,
    **overrides: Any,
) -> SimulationResult:
    """Runs `machine(me)` at every node, until nothing more happens or `time_limit`. The rest is as for `run`."""
    settings = with_overrides(settings, overrides | {"machine": machine})
    if settings.html:
        raise InputError("--html is written by the command line, or by scenarios.kit.replay(machine=...)")
    result, _ = simulate_with_page(settings, progress)
    return result


def simulate_with_page(settings: Settings, progress: Progress) -> tuple[SimulationResult, Page | None]:
    effective = resolve(settings, "simulate")
    settings_of_each(effective)
    spec = specify(effective, progress)
    observation = _observation(spec)
    reporting = observation.snapshot.reporting
    recorder = Recorder(spec.world, nodes_to_show(spec.world, reporting)) if effective.html else None
    machines = UsersMachines(effective.machine, spec.world, effective.params)
    run = _play(spec, machines, reporting, recorder, progress)
    result = _result(spec, observation, run, machines.unread_params)
    outputs = [None if value is None else plain(value) for value in result.per_node["output"]]
    write_node_table(spec.settings, result.per_node | {"output": outputs})
    if not recorder:
        return result, None
    return result, page_of(
        spec, result, recorder, run.schedule, findings=of_simulation(result), circumstances=[]
    )


def _play(
    spec: RunSpec, machines: UsersMachines, reporting: Mask, recorder: Recorder | None, progress: Progress
) -> MessageEngine:
    settings = spec.settings
    factory = NodeFactory(machines.make, spec.conditions, reporting, settings.seed)
    with tracing(settings) as trace, collector_slowed():
        run: MessageEngine
        if spec.conditions.sockets:
            from sim.engines.udp.run import UdpRun

            run = UdpRun(factory, progress, kept=[machines.params_read])
        else:
            tracer = Tracer(trace, spec.world) if trace else None
            run = Simulation(factory, progress, [observer for observer in (recorder, tracer) if observer])
        run.run()
    return run


def _observation(spec: RunSpec) -> Observation:
    """Most machines take no interest in who reports, so a network too small for the default epidemic will do."""
    settings, network = spec.settings, spec.world.true
    epidemic_fits = 1 <= round(settings.alpha * network.size) <= network.in_largest.sum()
    if epidemic_fits or settings.asks_for("Snapshot"):
        return observations_for(spec.world, settings)[0]
    nobody = Snapshot(np.zeros(network.size, dtype=np.bool_))
    note = (
        f"no node reports, since the default epidemic (--alpha {settings.alpha:g}) does not fit this network"
    )
    return Observation(nobody, notes=(note,))


def _result(
    spec: RunSpec, observation: Observation, run: MessageEngine, unread_params: tuple[str, ...]
) -> SimulationResult:
    world, settings, energy = spec.world, spec.settings, spec.energy
    labels, addresses = world.true.labels, world.address.tolist()
    outputs = {
        label: run.outputs[address][1]
        for label, address in zip(labels, addresses, strict=True)
        if address in run.outputs
    }
    output_times = [time for time, _ in run.outputs.values()]
    arrival_times = [phase.end for phase in run.ledger.phases.values()]
    rounds = spec.conditions.time_limit if run.out_of_time else max(output_times + arrival_times, default=0)
    columns = loads(world, run.ledger, energy, rounds or 0)
    unseen = sorted(set(settings.trace_phases or ()) - run.ledger.phases.keys())
    notes = [f"--trace-phases: no message had the phase {phase!r}" for phase in unseen]
    abandoned = abandoned_by_link(run.events)
    notes += [*notes_on_abandoned(abandoned, world), *spec.notes, *of_unread_params(unread_params)]
    return SimulationResult(
        machine=name_of(settings.machine),
        outputs=outputs,
        down=tuple(label for label, address in zip(labels, addresses, strict=True) if address in run.down),
        finished=not run.out_of_time,
        undelivered=abandoned.total(),
        unread_params=unread_params,
        nodes=world.true.size,
        edges=len(world.true.edges),
        left_out=LeftOut(world.whole.size - world.true.size, observation.left_out),
        sink=world.sink_label,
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
