"""Running a user's own machine at every node."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from protocol.machine import Me
from sim.base.code import name_of
from sim.base.collector import collector_slowed
from sim.base.errors import InputError
from sim.base.output import plain
from sim.base.progress import Progress, silent
from sim.engines.costs import loads, total_cost
from sim.engines.machine_recorder import MachineRecorder
from sim.engines.message_engine import MessageEngine
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer
from sim.engines.properties import Properties
from sim.engines.recorder import Recorder
from sim.engines.simulation import Simulation
from sim.engines.trace import Tracer
from sim.engines.users_machines import UsersMachines
from sim.entry.focus import nodes_to_show
from sim.entry.outputs import check_output_files, tracing, write_node_table
from sim.entry.pages import Publish, no_page, page_of
from sim.entry.undelivered import abandoned_by_link, notes_on_abandoned
from sim.outbreaks.snapshots import Observation, Snapshot
from sim.results.records import LeftOut, Violation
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
    """Runs your own protocol at every node, until nothing more is due or the time limit is reached.

    A machine has the method `start()` and, if it needs them, `receive(inbox)` and `expire(token)`. Each returns
    a list of effects: `Send`, `Timer`, `Cancel` and `Output`. It may also have `gave_up(peer)` and, where links
    change, `neighbours_changed(came, went)`. The whole contract is in docs/machines.md.

    Args:
        machine: A class or function that takes a `Me` and returns that node's machine. It is called again
            whenever a node restarts.
        settings: A `Settings` to start from, given by position.
        progress: A function that is called with `(task, done, total)`, as for `sim.run`.
        **overrides: Settings by name. The network, the reports and the faults are given as for `sim.run`. The
            detector's own settings, such as `test` and `radius`, are refused.

    Common settings:
        params: A dict that your machine reads as `me.params`.
        time_limit: The simulated time at which to stop. A machine that always sets another timer needs it.
        sink, sink_policy: The label of the node that has `me.is_sink`; or `sink_policy="none"` for no sink.
        always, eventually: Properties to check, as for `sim.search`.
        reliable: False exposes your machine to `loss` and `duplicate`, which acknowledgements and
            retransmissions otherwise hide.

    Returns:
        A `SimulationResult`, with each node's last output and the cost. A property that does not hold raises
        nothing: it is the result's `violation`.

    Raises:
        InputError: If a setting or a file cannot be used, or your machine fails or breaks its contract. Your own
            exception is then the `__cause__`. `html` needs `scenarios.kit.replay`.

    Example:
        Each node learns the highest degree among its neighbours:

        >>> import sim
        >>> from protocol import Output, Send, message
        >>> @message(phase="hello")
        ... class Hello:
        ...     degree: int
        >>> class Greeter:
        ...     def __init__(self, me):
        ...         self.me, self.highest = me, 0
        ...     def start(self):
        ...         return [Send(self.me.neighbours, Hello(len(self.me.neighbours)))]
        ...     def receive(self, inbox):
        ...         self.highest = max(self.highest, *(hello.degree for sender, hello in inbox))
        ...         return [Output(self.highest)]
        >>> sim.simulate(Greeter, graph="path:n=3").outputs
        {'0': 2, '1': 1, '2': 2}
    """
    settings = with_overrides(settings, overrides | {"machine": machine})
    if settings.html:
        raise InputError("--html is written by the command line, or by scenarios.kit.replay(machine=...)")
    return simulate_with_page(settings, progress, no_page)


def simulate_with_page(
    settings: Settings, progress: Progress, publish: Publish, observers: Sequence[Observer] = ()
) -> SimulationResult:
    effective = resolve(settings, "simulate")
    check_output_files(effective)
    spec = specify(effective, progress)
    observation = _observation(spec)
    reporting = observation.snapshot.reporting
    machines = UsersMachines(effective.machine, spec.conditions, effective.params)
    factory = NodeFactory(machines.make, spec.conditions, reporting, effective.schedule_seed)
    has_properties = effective.always or effective.eventually
    properties = Properties(effective.always, effective.eventually, machines) if has_properties else None
    recorder = MachineRecorder(nodes_to_show(spec.world, reporting), machines) if effective.html else None
    with tracing(spec.settings) as trace, collector_slowed():
        tracer = Tracer(trace, spec.world) if trace else None
        observers = [observer for observer in (recorder, tracer, *observers) if observer]
        engine = _new_engine(factory, machines, progress, observers, properties)
        with page_on_failure(spec, observation, recorder, lambda: engine, publish):
            engine.run()
    result = _result(
        spec, observation, engine, machines.unread_params, properties.violation if properties else None
    )
    if effective.nodes_out:
        outputs = list(map(plain, result.per_node["output"]))
        write_node_table(spec.settings, result.per_node | {"output": outputs})
    if recorder:
        publish(page_of(spec, result, recorder, engine, findings=of_simulation(result), circumstances=[]))
    return result


@contextmanager
def page_on_failure(
    spec: RunSpec,
    observation: Observation,
    recorder: Recorder | None,
    get_engine: Callable[[], MessageEngine],
    publish: Publish,
) -> Iterator[None]:
    """If a step fails, publishes the run up to there. A detector then has no verdict, and is shown as any machine."""
    try:
        yield
    except Exception as error:
        if recorder and recorder.failed:
            engine = get_engine()
            result = _result(spec, observation, engine)
            publish(page_of(spec, result, recorder, engine, findings=[], circumstances=[]))
            error.add_note(f"the page up to the failing step is in {spec.settings.html}")
        raise


def _new_engine(
    factory: NodeFactory,
    machines: UsersMachines,
    progress: Progress,
    observers: Sequence[Observer],
    properties: Properties | None,
) -> MessageEngine:
    if factory.conditions.sockets:
        from sim.engines.udp.run import UdpRun

        return UdpRun(factory, progress, kept=[machines.params_read])
    return Simulation(factory, progress, observers, properties=properties)


def _observation(spec: RunSpec) -> Observation:
    """Most machines take no interest in who reports, so a network too small for the default epidemic will do."""
    settings, network = spec.settings, spec.world.true
    infected = round(settings.alpha * network.size)
    if 1 <= infected <= network.in_largest.sum() or settings.asks_for("Snapshot"):
        return observations_for(spec.world, settings)[0]
    nobody = Snapshot(np.zeros(network.size, dtype=np.bool_))
    if not infected:  # which is what so small a share of so few nodes comes to
        return Observation(nobody)
    note = (
        f"no node reports, since the default epidemic (--alpha {settings.alpha:g}) does not fit this network"
    )
    return Observation(nobody, notes=(note,))


def _result(
    spec: RunSpec,
    observation: Observation,
    engine: MessageEngine,
    unread_params: tuple[str, ...] = (),
    violation: Violation | None = None,
) -> SimulationResult:
    world, settings, energy = spec.world, spec.settings, spec.energy
    labels, addresses = world.true.labels, world.address.tolist()
    outputs = {
        label: engine.outputs[address][1]
        for label, address in zip(labels, addresses, strict=True)
        if address in engine.outputs
    }
    output_times = [time for time, _ in engine.outputs.values()]
    arrival_times = [phase.end for phase in engine.ledger.phases.values()]
    rounds = (
        spec.conditions.time_limit if engine.out_of_time else max(output_times + arrival_times, default=0)
    )
    if violation and engine.out_of_time:
        rounds = violation.time
    columns = loads(world, engine.ledger, energy, rounds or 0)
    unseen = sorted(set(settings.trace_phases or ()) - engine.ledger.phases.keys())
    notes = [f"--trace-phases: no message had the phase {phase!r}" for phase in unseen]
    abandoned = abandoned_by_link(engine.events)
    notes += [*notes_on_abandoned(abandoned, engine, world), *spec.notes, *of_unread_params(unread_params)]
    return SimulationResult(
        machine=name_of(settings.machine or settings.detector or "Detector"),
        outputs=outputs,
        down=tuple(label for label, address in zip(labels, addresses, strict=True) if address in engine.down),
        finished=not engine.out_of_time,
        properties=tuple(map(name_of, (*settings.always, *settings.eventually))),
        violation=violation,
        undelivered=abandoned.total(),
        unread_params=unread_params,
        link_changes=len(engine.link_changes),
        nodes=world.true.size,
        edges=len(world.true.edges),
        left_out=LeftOut(world.whole.size - world.true.size, observation.left_out),
        sink=world.sink_label,
        seed=settings.seed,
        notes=(*world.whole.what_was_read(), *observation.notes, *engine.notes, *notes),
        cost=total_cost(world, engine.ledger, energy, columns, rounds or 0),
        per_node={
            "node": list(labels),
            "address": addresses,
            "reporting": observation.snapshot.reporting.astype(int).tolist(),
            "output": list(map(outputs.get, labels)),
            **columns,
        },
    )
