"""What nodes say to each other in a wave. `echo.py` has the rules."""

from dataclasses import replace

from protocol.addresses import NOBODY, AddressSet
from protocol.declaring import Message, built_in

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


@built_in(10, "announce")
class Announce(Message):
    """The verdict, on its way back down the tree."""

    outcome: str
