"""The settings that every node is given before it starts."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from protocol.detector.discovery.neighbourhoods import Scope
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.plan import Plan
from protocol.detector.estimates.contract import Timetable
from protocol.link.rules import LinkRules

TestT_co = TypeVar("TestT_co", covariant=True)


@dataclass(frozen=True, slots=True)
class Deployment(Generic[TestT_co]):
    """The same at every node. It says nothing of who is linked to whom, or who reports."""

    size: int  # how many nodes were deployed
    scope: Scope
    test: TestT_co
    discovery: Plan
    noise: DistanceNoise | None = None
    announce: bool = False  # whether the sink sends its verdict back down the tree
    link: LinkRules = field(default_factory=LinkRules)
    min_coverage: float = 0  # the share of the nodes that a verdict must rest on
    deadline: float | None = None  # counted from the sink's start
    seed: int = 0  # the sink's source of randomness
    needs_ranks: bool = False  # whether the test must know each node's rank within its stratum
    aggregation: str = "tree"  # a key of `AGGREGATIONS`, in `node.py`
    timetable: Timetable | None = None  # for an aggregation that goes by the clock

    @property
    def lists_members(self) -> bool:
        """Whether answers say who is in them. That is worth its bytes only where some nodes may be missing."""
        return self.link.timeout is not None or self.deadline is not None

    @property
    def numbered(self) -> bool:
        """Whether ranks are handed down the tree, because no list of members tells them. See `tree/numbering.py`."""
        return self.needs_ranks and not self.lists_members
