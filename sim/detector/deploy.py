"""Running the detector on a world."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from protocol.addresses import as_array
from protocol.detector.decision.contract import SnapshotTest, Verdict
from protocol.detector.deployment import Deployment
from protocol.detector.node import Detector
from protocol.machine import ContractError, Machine, Me
from sim.base.arrays import Mask
from sim.base.collector import collector_paused, collector_slowed
from sim.base.errors import InputError
from sim.base.progress import Progress
from sim.detector.config import DetectorConfig
from sim.detector.finished import Finished
from sim.detector.memory import check_memory
from sim.detector.trouble import trouble_in, who_waits
from sim.engines.checked import Checked
from sim.engines.message_engine import Goal, MessageEngine
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer
from sim.engines.simulation import Simulation
from sim.engines.windows import Windowed, window_for
from sim.results.wording import causes_of


class Deployed:
    """A detector at every node, for one run. `variant` is the user's own, which holds or is a `Detector`."""

    def __init__(
        self,
        config: DetectorConfig,
        deployment: Deployment[SnapshotTest],
        reporting: Mask,
        variant: Callable[[Me], object] | None = None,
    ) -> None:
        self._config = config
        self._conditions = conditions = config.conditions
        self._variant = variant
        self.deployment = deployment
        self.world = conditions.world
        self.reporting = reporting
        self.nodes: dict[int, Detector] = {}  # by address: the latest incarnation of each that ever started
        self._earlier: list[Detector] = []  # the incarnations that have crashed and been replaced
        self._goal = Goal(
            self.world.sink_address, math.inf if conditions.deadline is None else conditions.deadline
        )
        check_memory(self.world.known, deployment.discovery, reporting, config.memory_limit)

    def run(self, seed: int, progress: Progress, observers: Sequence[Observer] = ()) -> Finished:
        sink = self.world.sink_address
        with collector_slowed() if self._variant or self._conditions.processes.code else collector_paused():
            factory = NodeFactory(self._make, self._conditions, self.reporting, seed, self.deployment)
            simulation = self._engine(factory, progress, observers)
            simulation.run()
        if simulation.outputs.keys() - {sink} or not all(
            type(out) is Verdict for _, out in simulation.outputs.values()
        ):
            raise InputError(
                "a detector's only Output is its sink's verdict; for outputs of your own, use simulate"
            )
        if sink in simulation.outputs:
            return self._decided(simulation, *simulation.outputs[sink])
        finished = self._undecided(simulation)
        for observer in observers:
            observer.output(finished.rounds, sink, finished.verdict)
        return finished

    def _engine(
        self, factory: NodeFactory, progress: Progress, observers: Sequence[Observer]
    ) -> MessageEngine:
        if self._conditions.sockets:
            from sim.engines.udp.run import UdpRun

            return UdpRun(factory, progress, self._goal, self.nodes)
        # An observer or a user's own code would notice nodes that run ahead of each other, and a timetable's timers may
        # be shorter than a window.
        in_order = observers or self._variant or self.deployment.timetable or not window_for(self._conditions)
        return (Simulation if in_order else Windowed)(factory, progress, observers, self._goal)

    def _make(self, me: Me, now: float) -> Machine:
        machine: Machine
        if (
            me.is_sink and self.deployment.deadline is not None
        ):  # whoever starts the sink tells it the time left
            left = max(0, self.deployment.deadline - now)
            me = replace(me, deployment=replace(self.deployment, deadline=left))
        if self._variant:
            made = self._variant(me)
            node, machine = _detector_in(made), Checked(made, me)
        else:
            node = machine = Detector(me)
        if me.address in self.nodes:
            self._earlier.append(self.nodes[me.address])
        self.nodes[me.address] = node
        return self._config.wrapped(machine, me)

    def _decided(self, simulation: MessageEngine, time: float, verdict: Verdict) -> Finished:
        counted = np.full(self.deployment.size, not self.deployment.lists_members)
        nodes = dict(self.nodes)
        if verdict.errors:  # the sink cannot say who is in an estimate
            counted[:] = [address in nodes and nodes[address].scored for address in range(len(counted))]
        for members in verdict.counted_in.values():
            counted[as_array(members)] = True
        for node in reversed(self._earlier):
            waves = node.aggregation.status().answered_in
            if any(node.address in verdict.counted_in.get(wave, ()) for wave in waves):
                nodes[node.address] = node
        trouble = None if verdict.complete else trouble_in(simulation, self.world, verdict.limit)
        if trouble and verdict.reason and (causes := causes_of(trouble)):
            verdict = replace(verdict, reason="; ".join([verdict.reason, *causes]))
        time = time if self.deployment.deadline is None else min(time, self.deployment.deadline)
        return Finished(self.world, simulation, verdict, time, nodes, counted, verdict.waves, trouble)

    def _undecided(self, simulation: MessageEngine) -> Finished:
        """There is no sink's word to report, so the simulator says why."""
        conditions, sink = self._conditions, self.world.sink_address
        time = max((account.end for account in simulation.ledger.phases.values()), default=0)
        waiting = who_waits(self.nodes, simulation.down, self.world)
        chain = "; ".join(f"{wait.node} for {', '.join(wait.waiting_for[:3])}" for wait in waiting[:4])
        waits = f", with nodes waiting: {chain}" if chain else ""
        if simulation.out_of_time and conditions.time_limit <= self._goal.deadline:
            time, limit = conditions.time_limit, "time limit"
            reason = f"the time limit of {time:g} was reached{waits}"
        elif simulation.out_of_time:
            time, limit, reason = self._goal.deadline, "deadline", "the sink was not running at its deadline"
        elif sink in simulation.down:
            limit, reason, waiting = None, "the sink crashed before it could decide", ()
        else:
            limit, reason = None, f"the protocol stalled{waits}"
        trouble = trouble_in(simulation, self.world, limit)
        reason = "; ".join([reason, *causes_of(replace(trouble, limit=None))])
        verdict = Verdict("inconclusive", 0, 0, 0, self.deployment.test.rule, reason=reason, complete=False)
        nobody = np.zeros(self.deployment.size, dtype=np.bool_)
        return Finished(self.world, simulation, verdict, time, self.nodes, nobody, 0, trouble, waiting)


def _detector_in(machine: Any, depth: int = 0) -> Any:
    """The node table and the replay page are read off it."""
    if isinstance(machine, Detector):
        return machine
    held = [*getattr(machine, "__dict__", {}).values()]
    held += [getattr(machine, name, None) for name in getattr(machine, "__slots__", ())]
    inner = (_detector_in(part, depth + 1) for part in held if hasattr(part, "receive") and depth < 8)
    found = next(filter(None, inner), None)
    if found is None and not depth:
        raise ContractError(
            f"a detector must be a Detector or keep one in an attribute, and a {type(machine).__name__} does not; "
            "to run a machine of your own, use simulate"
        )
    return found
