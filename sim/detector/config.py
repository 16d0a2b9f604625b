"""How the detector is set up, whatever its test."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from protocol.detector.decision.contract import NetworkTest
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.plan import DiscoveryOptions, Mode
from protocol.detector.estimates.contract import Timetable
from protocol.detector.tree.etx import EtxParentSelection
from protocol.machine import Machine, Me
from sim.detector.corruption import Corrupting, Corruption
from sim.links.conditions import Conditions

TestT = TypeVar("TestT", bound=NetworkTest)


@dataclass(frozen=True, kw_only=True)
class DetectorConfig:
    conditions: Conditions
    discovery: Mode = "full"
    noise: DistanceNoise | None = None
    corruption: Corruption | None = None
    announce: bool = False
    min_coverage: float = 0
    aggregation: str = "tree"
    timetable: Timetable | None = None  # unless the aggregation is the tree
    etx: bool = False  # whether parents are selected by expected transmissions
    seed: int = 0  # the sink's
    measures_knowledge: bool = False
    memory_limit: float | None = None  # in gigabytes
    params: Mapping[str, object] | None = None  # for a user's variant

    def on_perfect_links(self) -> "DetectorConfig":
        """The same with no faults, and counted exactly."""
        conditions = Conditions(self.conditions.world)
        return replace(
            self,
            conditions=conditions,
            aggregation="tree",
            timetable=None,
            etx=False,
            measures_knowledge=False,
        )

    def deployment(self, test: TestT) -> Deployment[TestT]:
        """What every node is told."""
        size = self.conditions.world.true.size
        options = DiscoveryOptions(
            size,
            self.discovery,
            noise_shift=self.noise.shift if self.noise else 0,
            corruption_shift=self.corruption.shift if self.corruption else 0,
        )
        return Deployment(
            size=size,
            scope=test.scope,
            test=test,
            discovery=test.plan(options),
            noise=self.noise,
            announce=self.announce,
            link=self.conditions.rules,
            min_coverage=self.min_coverage,
            deadline=self.conditions.deadline,
            seed=self.seed,
            needs_ranks=test.needs_ranks,
            aggregation=self.aggregation,
            timetable=self.timetable,
        )

    def wrapped(self, machine: Machine, me: Me) -> Machine:
        """A node's machine, inside what stands between it and its link layer."""
        if self.etx:
            machine = EtxParentSelection(machine, me)
        return Corrupting(machine, me.address, self.corruption) if self.corruption else machine
