"""What the detector's nodes say to each other. Each encoding follows from the field types."""

from dataclasses import dataclass, replace

from protocol.addresses import NOBODY, AddressSet
from protocol.declaring import Message, built_in


@dataclass(frozen=True, slots=True)
class Ring:
    """The nodes at one distance, split by whether they report."""

    hops: int
    reporters: AddressSet
    others: AddressSet


@built_in(0, "discovery")
class Gossip(Message):
    """What the sender learned in the step before `step`. After a `last` one it has no more to say."""

    step: int
    rings: tuple[Ring, ...]
    last: bool
    partial: bool = False  # whether the sender, or anyone it heard from, had to do without a message
    degree: int = 0  # the sender's, in step 1, if the test needs it


@built_in(19, "discovery", traced_as="gossip")
class ShortGossip(Gossip):
    """The same, from a table that a budget keeps small."""

    sets_as_gaps = True


# How an invitation spreads: to all peers, down earlier trees, or near damage. See `tree.py`.
FLOOD, DOWN_TREE, SEARCH = range(3)


class Invitation(Message):
    """Invites the receiver into a wave. To one that is already in, it means "I am not your child"."""

    __slots__ = ()
    wave: int
    route: int
    body: Message | None  # the question, after a test's first pass
    repairs: bool

    @property
    def phase(self) -> str:
        return "tree" if self.body is None else self.body.phase

    @property
    def turn(self) -> int:
        return 2 * self.wave + (self.body is not None)

    def wants(self, address: int) -> bool:
        return True

    def onward(self, is_site: bool) -> "Invitation":
        """What the receiver passes on."""
        return self


@built_in(1, "tree")
class Explore(Invitation):
    wave: int
    route, repairs = FLOOD, False
    body = None


@built_in(3)
class Question(Invitation):
    wave: int
    body: Message
    route, repairs = DOWN_TREE, False


@built_in(16, traced_as="call")
class FullInvitation(Invitation):
    """An invitation in full, for repairs and deadlines."""

    wave: int
    route: int
    repairs: bool
    missing: AddressSet
    reach: int  # of a search, around each site
    hops: int  # for which a search still goes to all peers
    budget: float | None  # the time in which the sink wants its answers
    depth: int  # of the receiver, if there is a budget
    body: Message | None

    def wants(self, address: int) -> bool:
        return address in self.missing

    def onward(self, is_site: bool) -> "Invitation":
        hops = (self.reach if is_site else max(0, self.hops - 1)) if self.route == SEARCH else 0
        depth = self.depth + (self.budget is not None)
        return self if (hops, depth) == (self.hops, self.depth) else replace(self, hops=hops, depth=depth)

    def summary(self) -> dict[str, int | str]:
        return {
            "wave": self.wave,
            "route": "flood" if self.route == FLOOD else "search",
            "missing": len(self.missing),
        }


@built_in(2)
class Answer(Message):
    """A subtree's reply to an invitation: "I am your child". It is `second` if that had a question."""

    wave: int
    second: bool
    disturbed: bool  # someone below stopped waiting for a peer, so a subtree may be missing
    gaps: bool  # someone below has an incomplete view of its neighbourhood
    members: AddressSet  # who is counted in it; empty on perfect links
    body: Message
    suspects = NOBODY
    final, earlier = True, 0

    @property
    def phase(self) -> str:
        return self.body.phase


@built_in(17, traced_as="report")
class FullAnswer(Message):
    """An answer in full, for repairs and deadlines."""

    wave: int
    second: bool
    disturbed: bool
    gaps: bool
    members: AddressSet
    body: Message | None  # None if the subtree only relayed
    suspects: AddressSet  # the missing that someone below has given up on, or knows to have crashed
    final: bool
    earlier: int  # how many it has sent before in this wave, which this one may overtake

    @property
    def phase(self) -> str:
        return "tree" if self.body is None else self.body.phase


@built_in(4, "tree", traced_as="excuse")
class Nack(Message):
    """Says "expect nothing of me in this turn"."""

    turn: int


@built_in(5, "convergecast")
class Tally(Message):
    """The counts of the sender's subtree."""

    nodes: int
    reporters: int
    hotspots: int


@dataclass(frozen=True, slots=True)
class SetStratum:
    """Nodes that may stand in for each other in a redraw, and how many of them report."""

    key: int
    members: AddressSet
    reporters: int


@built_in(6, "census", traced_as="census")
class SetCensus(Message):
    """Who is in the sender's subtree, and the sum of their degrees and of the reporters' among them."""

    strata: tuple[SetStratum, ...]
    degrees: int
    reporter_degrees: int


@built_in(7, "redraw", traced_as="draw")
class SetRequest(Message):
    """The whole census and a seed, from which each node derives the redraws."""

    seed: int
    strata: tuple[SetStratum, ...]


@built_in(8, "convergecast", traced_as="sums")
class MaxTSums(Message):
    """The subtree's sum of each statistic, in the real snapshot (row 0) and in each redraw."""

    nodes: int
    reporters: int
    rows: AddressSet  # those that `values` holds; the others are zero
    values: bytes


@dataclass(frozen=True, slots=True)
class Listing:
    address: int
    reporting: bool
    higher_neighbours: AddressSet


@built_in(9, "convergecast")
class Listings(Message):
    """Every edge and report in the sender's subtree, for the ship-everything baseline."""

    nodes: tuple[Listing, ...]


@built_in(10, "announce")
class Announce(Message):
    """The verdict, on its way back down the tree."""

    outcome: str


@built_in(15, "convergecast")
class ScoreSums(Message):
    """The subtree's sum of a rule's scores, in each of `rows`: exactly `values / 2**shift`."""

    nodes: int
    reporters: int
    hotspots: int  # in the real snapshot
    redrawn_hotspots: int  # in all redraws together
    rows: AddressSet
    shift: int
    values: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class RankStratum:
    """A stratum in the lean test. It lists its members only where some may be missing."""

    key: int
    nodes: int
    reporters: int
    members: AddressSet


@built_in(20, "census", traced_as="headcount")
class RankCensus(Message):
    """The size of the sender's subtree, and the sums of its degrees, their squares, and the reporters' degrees."""

    buckets: tuple[RankStratum, ...]
    degrees: int
    squares: int
    reporter_degrees: int


@built_in(21, "redraw", traced_as="deal")
class RankRequest(Message):
    """The whole headcount and a seed; and if names are handed out, the receiver's first rank in each of its strata."""

    seed: int
    buckets: tuple[RankStratum, ...]
    ranks: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Cluster:
    """A reporter's neighbourhood."""

    score: int
    centre: int
    radius: int
    reporters: int
    expected: int  # in hundredths
    sketch: tuple[int, ...]  # the lowest names among its reporters


@built_in(22, "convergecast", traced_as="totals")
class LeanSums(Message):
    """The subtree's statistics in the real snapshot (row 0) and in each redraw, and its strongest clusters."""

    nodes: int
    reporters: int
    hotspots: int
    redrawn_hotspots: int
    rows: int  # a bit for each that `values` holds; the others are zero
    values: bytes
    clusters: tuple[Cluster, ...]


# In the order in which costs are listed.
PHASES = ("discovery", "tree", "census", "redraw", "convergecast", "announce")
