"""Everything that nodes say to each other. `wire.py` derives each encoding from the field types."""

from dataclasses import dataclass

from protocol.addresses import AddressSet


class Message:
    """Base of all messages."""

    __slots__ = ()

    @property
    def phase(self) -> str:
        """The heading under which its cost is reported."""
        raise NotImplementedError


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
    partial: bool = False  # whether the sender, or anyone it heard from, had to do without a message
    degree: int = 0  # the sender's, in step 1, if the test needs it


@dataclass(frozen=True, slots=True)
class Explore(Message):
    """Invites the receiver into the tree. To one that is already in, it means "I am not your child"."""

    phase = "tree"
    wave: int


@dataclass(frozen=True, slots=True)
class Answer(Message):
    """A subtree's reply to `Explore` ("I am your child") or, if `second`, to a `Question`."""

    wave: int
    second: bool
    disturbed: bool  # someone below stopped waiting for a peer, so a subtree may be missing
    gaps: bool  # someone below has an incomplete view of its neighbourhood
    members: AddressSet  # who is counted in it; empty on perfect links
    body: Message

    @property
    def phase(self) -> str:
        return self.body.phase


@dataclass(frozen=True, slots=True)
class Question(Message):
    """Goes down a finished tree, and asks for a second answer."""

    wave: int
    body: Message

    @property
    def phase(self) -> str:
        return self.body.phase


@dataclass(frozen=True, slots=True)
class Excuse(Message):
    """Says "expect nothing of me up to this wave"."""

    phase = "tree"
    wave: int


@dataclass(frozen=True, slots=True)
class Tally(Message):
    """The counts of the sender's subtree."""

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
class Listing:
    address: int
    reporting: bool
    higher_neighbours: AddressSet


@dataclass(frozen=True, slots=True)
class Listings(Message):
    """Every edge and report in the sender's subtree, for the central baseline."""

    phase = "convergecast"
    nodes: tuple[Listing, ...]


@dataclass(frozen=True, slots=True)
class Announce(Message):
    """The verdict, on its way back down the tree."""

    phase = "announce"
    outcome: str


@dataclass(frozen=True, slots=True)
class Frame(Message):
    """A message that must be acknowledged. `boot` counts the sender's restarts."""

    boot: int
    number: int
    body: Message


@dataclass(frozen=True, slots=True)
class Ack(Message):
    phase = "acknowledgement"
    boot: int
    frame_boot: int
    numbers: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Probe(Message):
    """Says only that the sender is alive. In a frame, its acknowledgement says the same of the receiver."""

    phase = "probe"


@dataclass(frozen=True, slots=True)
class Piece(Message):
    """Part of the encoding of the sender's `number`-th long message."""

    boot: int
    number: int
    place: int  # twice its index, plus 1 if it is the last
    data: bytes


# In the order in which costs are listed.
PHASES = (
    "discovery",
    "tree",
    "census",
    "redraw",
    "convergecast",
    "announce",
    "acknowledgement",
    "retransmission",
    "probe",
)
