"""What a test must provide for the tree to carry it, what it may ask of a node, and what it concludes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from protocol.addresses import AddressSet
from protocol.declaring import Message
from protocol.detector.decision.clusters import Cluster
from protocol.detector.deployment import Deployment
from protocol.detector.parts import Query, Reading
from protocol.detector.tree.messages import WaveId


class HotspotRule(NamedTuple):
    """A hotspot rule: at least `minimum` other reporters in the scope's neighbourhood number `shell`.

    Where reporters have scores, a score above `minimum`.
    """

    shell: int
    minimum: int


@dataclass(frozen=True, slots=True)
class Ranking:
    """How the real snapshot compares with its redraws."""

    scores: tuple[float, ...]  # the combined statistic: first the real one, then each redraw's
    leader: str  # the kind of statistic that stood out most
    leader_shell: int
    expected_hotspots: float
    degree_ratio: float  # the reporters' mean degree over everyone's


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the sink concluded, and the counts that reached it."""

    outcome: str
    nodes: int
    reporters: int
    hotspots: int
    rule: HotspotRule  # what `hotspots` counts
    threshold: float | None = None
    p_value: float | None = None
    ranking: Ranking | None = None
    reason: str | None = None  # why it is inconclusive
    complete: bool = True
    counted_in: dict[WaveId, AddressSet] = field(default_factory=dict)  # who, if answers list their members
    waves: int = 1
    limit: str | None = None  # what cut it short: the deadline, or too many waves
    where: tuple[tuple[Cluster, float], ...] | None = None  # each with its p-value
    errors: dict[str, float] | None = None  # of the three counts, if they are estimates
    readings: dict[int, Reading] = field(default_factory=dict)  # by address, if the sink made them itself


class SnapshotTest(Query, Protocol):
    """A test on one snapshot. It has no state, so all nodes share one."""

    @property
    def rule(self) -> HotspotRule | None:
        """The rule behind `hotspots`, unless the sink chooses among several."""

    @property
    def stratified(self) -> bool: ...

    def conclude(self, deployment: Deployment[object], totals: Sequence[Any]) -> Verdict | Message:
        """At the sink, from the total of each pass so far: the verdict, or the next question."""


def too_few_counted(heard: str, deployment: Deployment[object]) -> str:
    return (
        f"the sink heard from {heard} of {deployment.size:,} nodes, "
        f"less than the minimum coverage of {deployment.min_coverage:g}"
    )
