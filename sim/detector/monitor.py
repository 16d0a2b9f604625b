"""Running the watch on SimPy, an epoch at a time."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from protocol.detector.deployment import Deployment
from protocol.detector.monitor.evidence import EpochVerdict
from protocol.detector.monitor.node import EpochDeadline, EpochEnded, MonitorNode
from protocol.detector.monitor.sequential import SequentialTest
from protocol.machine import Machine, Me
from sim.base.arrays import Ints
from sim.base.progress import silent
from sim.detector.config import DetectorConfig
from sim.detector.memory import check_memory
from sim.detector.routing import depth_of, wrapped
from sim.engines.costs import Energy, loads, total_cost
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer
from sim.engines.simulation import Simulation
from sim.links.conditions import Conditions
from sim.results.costs import Cost

_LEAST_ROUNDS = 1000


def epoch_length(conditions: Conditions) -> float:
    """A round number of rounds that leaves time for the first epoch's two passes, and for several repairs."""
    rules, depth = conditions.rules, depth_of(conditions.world)
    hop = max(conditions.wary_hop, rules.timeout or 0) * (8 if conditions.chooses_links else 1)
    needed = max(_LEAST_ROUNDS, 5 * (depth + 4) * hop + 3 * rules.give_up_time)
    unit = 10 ** math.floor(math.log10(needed))
    return int(math.ceil(needed / unit) * unit)


class DeployedMonitor:
    """A watchman at every node. Epoch k is polled at k times `length`, once all have started."""

    def __init__(
        self,
        config: DetectorConfig,
        deployment: Deployment[SequentialTest],
        conditions: Conditions,
        length: float,
        energy: Energy,
        seed: int,
        observers: Sequence[Observer],
    ) -> None:
        self._world = world = conditions.world
        nobody = np.zeros(world.true.size, dtype=np.bool_)
        check_memory(world.known, deployment.discovery, nobody, config.memory_limit)
        self._corruption, self._length, self._energy = config.corruption, length, energy
        self._conditions = conditions
        self._nodes: dict[int, MonitorNode] = {}
        factory = NodeFactory(
            self._make, conditions, nobody, seed, replace(deployment, link=conditions.rules)
        )
        self._simulation = Simulation(factory, silent, observers)
        self._simulation.run_until(conditions.failures.start_spread)

    def step(self, epoch: int, reporters: Ints) -> tuple[EpochVerdict, Cost]:
        world, run, sink = self._world, self._simulation, self._world.sink_address
        began, reporting = run.now, set(world.address[reporters].tolist())
        wake_ups = EpochEnded(epoch, reporting=False), EpochEnded(epoch, reporting=True)
        for address in range(world.true.size):
            run.tell(address, wake_ups[address in reporting])
        run.run_until(began + self._length)
        run.tell(sink, EpochDeadline())
        run.run_until(run.now)
        lost = EpochVerdict(epoch, 0, 0.0, reason="the sink was down, and has lost its evidence", waves=0)
        time, finding = run.outputs.pop(sink, (run.now, lost))
        cost = total_cost(
            world,
            run.ledger,
            self._energy,
            loads(world, run.ledger, self._energy, self._length),
            time - began,
        )
        known = max((node.detector.discovery.table.known for node in self._nodes.values()), default=0)
        run.ledger.start_period(run.now)
        run.events.clear()
        return finding, replace(cost, waves=finding.waves, most_remembered=known)

    def _make(self, me: Me, now: float) -> Machine:
        node = self._nodes[me.address] = MonitorNode(me)
        return wrapped(node, me, self._conditions, self._corruption)
