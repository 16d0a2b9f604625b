"""Running the monitor on SimPy, an epoch at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from protocol.detector.monitor.evidence import EpochVerdict
from protocol.detector.monitor.node import EpochDeadline, EpochEnded, MonitorNode
from protocol.detector.monitor.sequential import SequentialTest
from protocol.machine import Machine, Me
from sim.base.arrays import Ints
from sim.base.progress import Progress
from sim.detector.config import DetectorConfig
from sim.detector.knowledge import AtVerdict, Views
from sim.detector.memory import check_memory
from sim.engines.costs import Energy, loads, total_cost
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer
from sim.engines.simulation import Simulation
from sim.networks.contacts import LinkChange
from sim.results.costs import Cost
from sim.results.records import Knowledge


class EpochOutcome(NamedTuple):
    verdict: EpochVerdict
    cost: Cost | None = None  # None on the array engine
    notes: tuple[str, ...] = ()
    changes: tuple[LinkChange, ...] = ()  # by node, with times from 0 to 1
    links_have_changed: bool = False  # in this epoch or an earlier one
    knowledge: Knowledge | None = None


class DeployedMonitor:
    """A monitor node at every address. Epoch k is polled at k times `epoch_rounds`, counted from the last start."""

    def __init__(
        self,
        config: DetectorConfig,
        test: SequentialTest,
        epoch_rounds: float,
        energy: Energy,
        seed: int,
        observers: Sequence[Observer],
        progress: Progress,
    ) -> None:
        self._config = config
        self._world = world = config.conditions.world
        self._epoch_rounds = epoch_rounds
        self._energy = energy
        self._nodes: dict[int, MonitorNode] = {}
        self._stores: dict[int, dict[Any, Any]] = {}  # by address; they outlive a crash
        deployment = config.deployment(test)
        nobody = np.zeros(world.true.size, dtype=np.bool_)  # reports come later, epoch by epoch
        check_memory(world.known, deployment.discovery, nobody, config.memory_limit)
        factory = NodeFactory(self._make, config.conditions, nobody, seed, deployment)
        self._epoch = 0  # the last that has ended
        self._links_have_changed = False
        self._at_verdict = AtVerdict(self._views) if config.measures_knowledge else None
        observers = [*observers, self._at_verdict] if self._at_verdict else observers
        self._simulation = Simulation(factory, progress, observers)
        self._simulation.run_until(config.conditions.failures.start_spread)

    def step(self, epoch: int, reporters: Ints) -> EpochOutcome:
        world, simulation = self._world, self._simulation
        began, self._epoch = simulation.now, epoch
        reporting = set(world.address[reporters].tolist())
        with_report, without_report = EpochEnded(epoch, reporting=True), EpochEnded(epoch, reporting=False)
        for address in range(world.true.size):
            simulation.inject(address, with_report if address in reporting else without_report)
        simulation.run_until(began + self._epoch_rounds)
        simulation.inject(world.sink_address, EpochDeadline())
        simulation.run_until(simulation.now)

        sink_down = EpochVerdict(
            epoch, 0, 0.0, reason="the sink was down, and has lost its evidence", waves=0
        )
        decided, verdict = simulation.outputs.pop(world.sink_address, (simulation.now, sink_down))
        cost = self._cost(rounds=decided - began, waves=verdict.waves)
        changes = self._changes_since(began)
        self._links_have_changed |= bool(changes)
        knowledge = self._at_verdict.take().overall if self._at_verdict else None
        outcome = EpochOutcome(
            verdict, cost, tuple(simulation.notes), changes, self._links_have_changed, knowledge
        )
        simulation.link_changes.clear()
        simulation.ledger.start_period(simulation.now)
        simulation.events.clear()
        simulation.notes.clear()
        return outcome

    def _changes_since(self, began: float) -> tuple[LinkChange, ...]:
        """Those from before the first poll, while nodes were starting, count as at its time."""
        return tuple(
            change._replace(time=max(0, change.time - began) / self._epoch_rounds)
            for change in self._simulation.link_changes_by_node()
        )

    def _views(self) -> Views:
        return Views(
            self._world, self._simulation, {address: node.detector for address, node in self._nodes.items()}
        )

    def _cost(self, rounds: float, waves: int) -> Cost:
        ledger = self._simulation.ledger
        columns = loads(self._world, ledger, self._energy, self._epoch_rounds)
        largest_table = max((node.detector.discovery.table.known for node in self._nodes.values()), default=0)
        cost = total_cost(self._world, ledger, self._energy, columns, rounds)
        return replace(cost, waves=waves, most_remembered=largest_table)

    def _make(self, me: Me) -> Machine:
        store = self._stores.setdefault(me.address, me.store)
        node = self._nodes[me.address] = MonitorNode(replace(me, store=store), self._epoch)
        return self._config.wrapped(node, me)
