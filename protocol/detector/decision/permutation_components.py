"""What a permutation test asks of its sampler and its statistics.

Each component has messages of its own, which the test passes back to it unopened. So their types are `Any` here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from protocol.addresses import AddressSet
from protocol.declaring import Message
from protocol.detector.components import Node
from protocol.detector.decision.clusters import RankedCluster
from protocol.detector.decision.contract import HotspotRule
from protocol.detector.decision.sample import Reals, Sample, Table


class Population(NamedTuple):
    """What the census found."""

    nodes: int
    reporters: int
    degrees: int  # their sum
    reporter_degrees: int
    squared_degrees: int | None  # None if the sampler's census does not carry it

    @property
    def degree_ratio(self) -> float:
        """The reporters' mean degree over everyone's."""
        if not self.reporters or not self.degrees:
            return 1.0
        return self.reporter_degrees * self.nodes / (self.reporters * self.degrees)


class Redraws(Protocol):
    """Who reports in rows 1 and up, as any node can work out from the request. Nodes go by their names in gossip."""

    @property
    def reporters(self) -> int:
        """In each redraw."""

    def rows_of(self, name: int) -> list[int]:
        """The rows in which this node reports, in order."""

    def in_census(self, names: AddressSet) -> AddressSet: ...

    def count(self, neighbourhoods: Sequence[AddressSet], rows: list[int]) -> tuple[Table, list[float]]:
        """The reporters in these sets of nodes, with a column for each set: in each of `rows`, and on average."""


class Sampler(Protocol):
    """Gives every node the same redraws, each with exactly the observed number of reporters in every stratum."""

    @property
    def by_rank(self) -> bool:
        """Whether a node must know its rank within its stratum."""

    def census_of(self, node: Node, stratum: int) -> Message: ...

    def merge(self, censuses: Sequence[Any]) -> Message: ...

    def population(self, census: Any) -> Population: ...

    def request(self, census: Any, seed: int) -> Message:
        """The resampling request, which the sink sends down the tree."""

    def draw(self, request: Any, count: int) -> Redraws:
        """The redraws that a request stands for."""


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """How the real snapshot compares with its redraws."""

    nodes: int
    reporters: int
    row_scores: tuple[float, ...]  # one for each row, all by one formula; high if something spreads
    score_label: str  # what those measure, for the axis of a chart
    leader: str  # the name of the statistic that stood out most in the real snapshot
    leader_shell: int | None  # its neighbourhood, if it has one
    rule: HotspotRule
    hotspots: int
    expected_hotspots: float  # the mean of the redraws
    where: tuple[RankedCluster, ...] = ()


class Statistics(Protocol):
    """What is summed in each row, how the sums travel, and how the rows are ranked."""

    @property
    def rule(self) -> HotspotRule:
        """Every result counts hotspots by some rule, even if the verdict does not rest on them."""

    @property
    def chooses_rule(self) -> bool:
        """Whether `rank` picks the rule afresh for each snapshot. `rule` is then only the first of its choices."""

    @property
    def finds_clusters(self) -> bool:
        """Whether `rank` says where the reporters are densest."""

    @property
    def needs_degrees(self) -> bool:
        """Whether it reads `Sample.exposure`, for which neighbours must tell each other their degrees."""

    @property
    def no_sums(self) -> Message:
        """The sums of a node that reports in no row. They still count that one node."""

    def scores(self, sample: Sample) -> Reals | None:
        """The hotspot score of each entry, if the rule has a score."""

    def sums(self, sample: Sample, scores: Reals | None) -> Message:
        """The sample's part of the answer. `scores` is what the method above gave."""

    def merge(self, sums: Sequence[Any], row_count: int) -> Message:
        """It must be exact, so that the total is the same over any tree."""

    def rank(self, total: Any, population: Population, row_count: int) -> Ranking:
        """At the sink: gives each row its score, from the sums of the whole network."""
