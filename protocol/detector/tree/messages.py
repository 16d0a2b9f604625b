"""What nodes say to each other in a wave. `echo.py` has the rules.

Invitations and answers each have a short form, which is all that perfect links need, and a full form for repairs and
deadlines. A short form leaves off the wire what it holds as a class attribute.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from protocol.addresses import NOBODY, AddressSet
from protocol.declaring import Message, built_in

# The routes by which an invitation spreads: to all peers, to the children of earlier waves, or near damage.
FLOOD, DOWN_TREE, SEARCH = range(3)


class WaveId(NamedTuple):
    """Orders the waves. One that carries a question may share the number of the one before it, which does not."""

    number: int
    has_question: bool

    def following(self, *, has_question: bool) -> "WaveId":
        shares_number = has_question and not self.has_question
        return WaveId(self.number if shares_number else self.number + 1, has_question)


NO_WAVE = WaveId(0, has_question=False)  # earlier than any


class Invitation(Message):
    """Invites the receiver into a wave. To one that is already in, it means "I am not your child"."""

    wave: int  # its number
    route: int
    repairs: bool  # whether it asks again for what an earlier wave missed
    body: Message | None  # the question, after a test's first pass

    @property
    def phase(self) -> str:
        return "tree" if self.body is None else self.body.phase

    @cached_property
    def wave_id(self) -> WaveId:
        return WaveId(self.wave, has_question=self.body is not None)

    def wants(self, address: int) -> bool:
        """Whether this node should add its own part, rather than only relay."""
        return True

    def onward(self, *, is_damage_site: bool) -> "Invitation":
        """What the receiver passes on."""
        return self


@built_in(1, "tree")
class Explore(Invitation):
    """The first wave, which builds the tree."""

    wave: int
    route = FLOOD
    repairs = False
    body = None


@built_in(3)
class Question(Invitation):
    """A later pass, over the tree that is already there."""

    wave: int
    body: Message
    route = DOWN_TREE
    repairs = False


@built_in(16, traced_as="call")
class FullInvitation(Invitation):
    wave: int
    route: int
    repairs: bool
    missing: AddressSet  # the nodes whose parts the sink still wants
    reach: int  # the hops that a search goes from each site of damage
    hops: int  # how many of those are left
    time_allowed: float | None  # under a deadline, how soon the sink wants its answers
    depth: int  # of the receiver, under a deadline
    body: Message | None

    def wants(self, address: int) -> bool:
        return address in self.missing

    def onward(self, *, is_damage_site: bool) -> "Invitation":
        hops = 0
        if self.route == SEARCH:
            hops = self.reach if is_damage_site else max(0, self.hops - 1)
        depth = self.depth if self.time_allowed is None else self.depth + 1
        if (hops, depth) == (self.hops, self.depth):
            return self
        return replace(self, hops=hops, depth=depth)

    def summary(self) -> dict[str, int | str]:
        """For the trace."""
        route = "flood" if self.route == FLOOD else "search"
        return {"wave": self.wave, "route": route, "missing": len(self.missing)}


@built_in(2)
class Answer(Message):
    """A subtree's reply to an invitation: "I am your child"."""

    wave: int
    has_question: bool  # with `wave`, the `WaveId` of the invitation
    disturbed: bool  # someone below stopped waiting for a peer, so a subtree may be missing
    gaps: bool  # someone below has an incomplete view of its neighbourhood
    members: AddressSet  # who is counted in it; empty on perfect links
    body: Message  # their parts, merged
    failed = NOBODY
    final = True
    earlier = 0

    @property
    def phase(self) -> str:
        return self.body.phase


@built_in(17, traced_as="report")
class FullAnswer(Message):
    wave: int
    has_question: bool
    disturbed: bool
    gaps: bool
    members: AddressSet
    body: Message | None  # None if the subtree only relayed
    failed: AddressSet  # the missing that someone below has given up on, or knows to have crashed
    final: bool  # false if more of the answer will follow
    earlier: int  # how many answers the sender has already sent in this wave, which this one may overtake

    @property
    def phase(self) -> str:
        return "tree" if self.body is None else self.body.phase


AnyAnswer = Answer | FullAnswer


@built_in(4, "tree", traced_as="excuse")
class Nack(Message):
    """A negative acknowledgement: "expect no answer from me in this wave"."""

    packed_wave: int  # both fields of a `WaveId`, as one integer on the wire; use `of` and `wave_id`

    @classmethod
    def of(cls, wave: WaveId) -> "Nack":
        return cls(2 * wave.number + wave.has_question)

    @property
    def wave_id(self) -> WaveId:
        number, has_question = divmod(self.packed_wave, 2)
        return WaveId(number, bool(has_question))


@built_in(10, "announce")
class Announce(Message):
    """The verdict, on its way back down the tree."""

    outcome: str
