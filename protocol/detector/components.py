"""What the components of a node may ask of each other.

A component is given its node as an argument, and keeps no reference to it. So a finished run is freed at once,
without the garbage collector.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from protocol.declaring import Message
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.gossip import Discovery
from protocol.detector.estimates.contract import Estimate
from protocol.detector.tree.messages import WaveId
from protocol.machine import Delivery, Effect, LinkChanged


class Reading(NamedTuple):
    """What a reporter found."""

    near: Sequence[int]  # the other reporters in each of its neighbourhoods
    score: float | None = None  # if the test gives reporters a score


class Node(Protocol):
    """A node, as its components see it."""

    address: int
    neighbours: tuple[int, ...]  # when its discovery began
    reporting: bool
    group: int
    baseline: float
    boot: int
    deployment: Deployment[Any]
    discovery: Discovery
    absent: frozenset[int]  # the peers that the link layer has given up on
    has_bit: bool  # whether the test has worked out this node's hotspot bit
    reading: Reading | None  # what that bit rests on, if the node reports

    def claim(self, near: list[int]) -> Sequence[int]:
        """What the node says of the reporters near it, given what it counted."""


class Query(Protocol):
    """What the tree needs of a test: each node's part of an answer, and a way to merge parts.

    `question` is the message that came down the tree, or None in the first pass. The test decides the types of its
    questions and parts. The tree looks inside them only to hand out ranks, in `tree/numbering.py`.
    """

    @property
    def passes(self) -> int:
        """How many times the tree is asked, for one verdict."""

    def needs_discovery(self, question: Any) -> bool:
        """Whether a node must finish discovery before it answers."""

    def answer(self, node: Node, question: Any) -> Message:
        """One node's own part."""

    def merge(self, parts: Sequence[Any], question: Any) -> Message:
        """The parts of different nodes, as one. The result must not depend on their order or grouping."""


class Aggregation(Protocol):
    """Gets every node's part to the sink, and gives the verdict there as an `Output`."""

    @property
    def outcome(self) -> str | None:
        """The verdict, if this node has heard it."""

    def start(self, node: Node) -> list[Effect]: ...

    def receive(self, node: Node, inbox: Sequence[Delivery]) -> list[Effect]:
        """Takes all that is not gossip. It ignores the kinds of message that it does not know."""

    def expire(self, node: Node, token: object) -> list[Effect]: ...

    def peer_lost(self, node: Node, peer: int) -> list[Effect]: ...

    def peer_back(self, peer: int, *, restarted: bool) -> list[Effect]: ...

    def link_changed(self, peer: int, change: LinkChanged) -> None: ...

    def proceed(self, node: Node, inbox: Sequence[Delivery]) -> list[Effect]:
        """Does whatever has become possible, now that all components of the node have handled this inbox."""

    def status(self) -> "Status": ...


class Status(NamedTuple):
    """Where an aggregation stands, for the node table, the replay page and the account of a stall."""

    has_joined: bool = False  # a tree
    parent: int | None = None
    awaited: frozenset[int] | set[int] = frozenset()  # the peers from which it needs a message
    answered_in: tuple[WaveId, ...] = ()  # the waves that hold its own part, where answers list their members
    estimate: Estimate | None = None
