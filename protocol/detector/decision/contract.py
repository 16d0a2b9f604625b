"""What a test must provide for the tree to carry it, what it may ask of a node, and what it concludes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from protocol.addresses import AddressSet
from protocol.declaring import Message
from protocol.detector.decision.clusters import Cluster
from protocol.detector.discovery.gossip import Discovery
from protocol.detector.discovery.neighbourhoods import Scope
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.plan import Plan


class HotspotRule(NamedTuple):
    """A hotspot rule: at least `minimum` other reporters in the scope's neighbourhood number `shell`.

    Where reporters have scores, a score above `minimum`.
    """

    shell: int
    minimum: int


class Reading(NamedTuple):
    """What a reporter found."""

    near: Sequence[int]  # the other reporters in each of its neighbourhoods
    score: float | None = None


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
    credits: dict[int, AddressSet] = field(
        default_factory=dict
    )  # who was counted in each turn, if answers say
    waves: int = 1
    limit: str | None = None  # what cut it short: the deadline, or too many waves
    where: tuple[tuple[Cluster, float], ...] | None = None  # each with its p-value
    errors: dict[str, float] | None = None  # of the three counts, if they are estimates
    readings: dict[int, Reading] = field(default_factory=dict)  # by address, if the sink made them itself


class Outlook(Protocol):
    """The part of the deployment that says how nodes see their neighbourhoods."""

    @property
    def scope(self) -> Scope: ...

    @property
    def noise(self) -> DistanceNoise | None: ...

    @property
    def discovery(self) -> Plan: ...

    @property
    def lists_members(self) -> bool: ...


class Respondent(Protocol):
    """A node, as a test sees it."""

    address: int
    neighbours: tuple[int, ...]
    reporting: bool
    group: int
    baseline: float
    discovery: Discovery
    reading: Reading | None
    scored: bool  # whether it has added its bit to an answer

    @property
    def deployment(self) -> Outlook: ...

    def claim(self, near: list[int]) -> Sequence[int]: ...


class Survey(Protocol):
    """A test. It has no state: nodes share one. `question` is what came down the tree, or None at first."""

    @property
    def rule(self) -> HotspotRule | None:
        """The rule behind `hotspots`, unless the sink chooses among several."""

    @property
    def passes(self) -> int: ...

    @property
    def stratified(self) -> bool: ...

    def needs_table(self, question: Any) -> bool:
        """Whether a node must finish discovery before it answers."""

    def answer(self, node: Respondent, question: Any) -> Message:
        """One node's own part."""

    def merge(self, parts: list[Any]) -> Message:
        """The parts of different nodes, as one."""

    def conclude(self, outlook: Outlook, totals: list[Any]) -> Verdict | Message:
        """At the sink, from the total of each pass so far: the verdict, or the next question."""
