"""Everything that nodes say to each other. `wire.py` derives each encoding from the field types."""

from dataclasses import dataclass
from typing import ClassVar

from protocol.addresses import AddressSet


class Message:
    """Base of all messages. `phase` is the heading under which a message's cost is reported."""

    __slots__ = ()
    phase: ClassVar[str]


@dataclass(frozen=True, slots=True)
class Ring:
    """The nodes at one distance, split by whether they report."""

    hops: int
    reporters: AddressSet
    others: AddressSet


@dataclass(frozen=True, slots=True)
class Gossip(Message):
    """What the sender learned in the step before `step`. After a `last` one it has no more to say."""

    phase = "discovery"
    step: int
    rings: tuple[Ring, ...]
    last: bool
    degree: int = 0  # the sender's, in step 1, if the test needs it


@dataclass(frozen=True, slots=True)
class Explore(Message):
    """Invites the receiver into the tree. To one that is already in, it means "I am not your child"."""

    phase = "tree"


@dataclass(frozen=True, slots=True)
class Tally(Message):
    """The counts of the sender's subtree. It also means "I am your child"."""

    phase = "convergecast"
    nodes: int
    reporters: int
    hotspots: int


@dataclass(frozen=True, slots=True)
class Stratum:
    """Nodes that may stand in for each other in a redraw, and how many of them report."""

    key: int
    members: AddressSet
    reporters: int


@dataclass(frozen=True, slots=True)
class Census(Message):
    """Who is in the sender's subtree, and the sum of their degrees and of the reporters' among them."""

    phase = "census"
    strata: tuple[Stratum, ...]
    degrees: int
    reporter_degrees: int


@dataclass(frozen=True, slots=True)
class Draw(Message):
    """The whole census and a seed, from which each node derives the redraws."""

    phase = "redraw"
    seed: int
    strata: tuple[Stratum, ...]


@dataclass(frozen=True, slots=True)
class Sums(Message):
    """The subtree's sum of each statistic, in the real snapshot (row 0) and in each redraw."""

    phase = "convergecast"
    nodes: int
    reporters: int
    rows: AddressSet  # those that `values` holds; the others are zero
    values: bytes


@dataclass(frozen=True, slots=True)
class Announce(Message):
    """The verdict, on its way back down the tree."""

    phase = "announce"
    outcome: str
