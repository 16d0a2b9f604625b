"""One node's part in a wave: a spanning tree and its convergecast, by the echo algorithm (Chang 1982, Segall 1983).

The rules:

1. The sink starts a wave by inviting its peers. Waves are ordered by their `turn`.
2. A node takes the first to invite it to a newer wave as its parent, and invites others in turn: all its
   peers in a flood, or only its *kin*, those that have answered it before.
3. Every invitation gets one reply: an answer from a child, an invitation that crossed it, or an `Nack`.
4. A node that has all its replies, and its own part, answers its parent.

On perfect links that is all. For faults:

5. An invitation says who is still missing. The others only relay, so what earlier waves brought is kept.
6. A node that stops waiting for a peer is a *site* of damage, since a subtree may hang below that peer. Its
   answer says so, and names the missing peers that it has given up on.
7. A search goes only down the branches that told of damage, a few hops around each site, and on among the
   missing. Where it meets a missing peer that was given up on, it knocks a few times.
8. A node that has restarted only relays in the first wave that it hears of, for it may have answered already.
   Answers also list their members, and one that overlaps another is dropped. So no node is counted twice.
9. When its share of a deadline is up, a node sends what it has, and then the rest as it comes.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from protocol.addresses import NOBODY, AddressSet
from protocol.declaring import Message
from protocol.detector.decision.threshold import Tally
from protocol.detector.tree.messages import DOWN_TREE, FLOOD, Answer, Explore, FullAnswer, Invitation, Nack
from protocol.machine import Send

_NO_ONE: set[int] = set()  # shared, so it must be replaced rather than added to
_NO_INSTALMENTS: dict[int, tuple[int, int | None]] = {}
_NO_WAVE = Explore(0)
# Most answers are alike, and finding one costs less than making and sizing it.
_shared_answer = lru_cache(maxsize=1024)(Answer)


class Tree:
    __slots__ = (
        "_address",
        "_damaged",
        "_disturbed",
        "_floor",
        "_gaps",
        "_instalments",
        "_invited",
        "_members",
        "_orphaned",
        "_own",
        "_sent",
        "_site",
        "awaited",
        "call",
        "children",
        "gave",
        "hurried",
        "owes_answer",
        "owes_part",
        "parent",
        "parts",
        "peers",
        "pinging",
        "suspects",
        "turn",
    )  # fmt: skip

    def __init__(self, address: int, peers: tuple[int, ...], *, lists_members: bool, restarted: bool) -> None:
        self._address, self.peers = address, peers
        self._own = AddressSet((address,)) if lists_members else NOBODY
        self._floor = (
            None if restarted else 0
        )  # the last turn in which it may have answered before it crashed
        self._site = self.owes_answer = self.hurried = False
        self._damaged = self.awaited = self.pinging = _NO_ONE
        self.call: Invitation = _NO_WAVE
        self.turn = 0
        self.parent: int | None = None
        self.children: list[int] = []
        self.gave: tuple[int, ...] = ()  # the turns in which it added its own part

    def join(
        self, call: Invitation, parent: int | None, absent: frozenset[int], *, in_time: bool
    ) -> list[Send]:
        """Unless `in_time`, nobody further away could answer before the deadline."""
        sends = (
            [Send((self.parent,), Nack(self.turn))] if self.owes_answer and self.parent is not None else []
        )
        self.call, self.turn, self.parent = call.onward(self._site), call.turn, parent
        chosen = self.peers if call.route == FLOOD else self._chosen()
        others = [peer for peer in chosen if peer != parent and peer not in absent] if in_time else []
        everyone = len(others) + (parent is not None) == len(self.peers)
        self._invited = None if everyone else set(others)
        self.awaited, self._damaged = set(others), _NO_ONE
        self.pinging = {peer for peer in absent if call.wants(peer)} if call.repairs and in_time else _NO_ONE
        if self._floor is None:
            self._floor = self.turn
        wanted = call.wants(self._address)
        self.owes_part = wanted and self.turn > self._floor
        # Kin that it has lost, or forgotten in a crash, may have had kin of their own.
        lost_kin = call.route == DOWN_TREE and bool(self._floor or absent.intersection(self.children))
        self._site = self._disturbed = lost_kin or wanted != self.owes_part or not in_time
        self.parts: list[Message] = []
        self._members, self.suspects = NOBODY, self._own if wanted != self.owes_part else NOBODY
        self._instalments, self._sent = _NO_INSTALMENTS, 0
        self.owes_answer, self._gaps, self._orphaned, self.hurried = True, False, False, False
        return [*sends, Send(others, self.call)] if others else sends

    def hear_invitation(self, sender: int, turn: int) -> list[Send]:
        """One to a wave that it is already in, or has left."""
        if turn == self.turn:
            self.awaited.discard(sender)
            if (
                self._invited is None
                or sender in self._invited
                or (sender == self.parent and not self._orphaned)
            ):
                return []
        return [Send((sender,), Nack(turn))]

    def hear_answer(self, sender: int, answer: Answer | FullAnswer) -> None:
        if 2 * answer.wave + answer.second != self.turn or sender not in self.awaited:
            return
        if self._is_last(sender, answer):
            self.awaited.remove(sender)
        if answer.disturbed or answer.suspects:
            self._disturbed |= answer.disturbed
            self._damaged = self._damaged | {sender}
            self.suspects |= answer.suspects
        if answer.members:
            if answer.members.intersect(self._members):
                self._site = self._disturbed = True
                return
            self._members |= answer.members
        if answer.body is not None:
            self._gaps |= answer.gaps
            self.parts.append(answer.body)
            if (sender not in self.children) if self._own else not answer.second:
                self.children.append(sender)

    def hear_nack(self, sender: int, turn: int) -> None:
        if turn == self.turn:
            self.awaited.discard(sender)
        elif not self.turn and self._floor != 0:
            self._floor = max(turn, self._floor or 0)

    def drop(self, peer: int) -> None:
        """Expects nothing more of a peer in this wave."""
        if peer in self.awaited:
            self.awaited.remove(peer)
            self._site = self._disturbed = True

    def welcome_back(self, peer: int, *, restarted: bool) -> list[Send]:
        sends = [Send((peer,), Nack(self.turn))] if restarted and self.turn else []
        if restarted and self.turn:
            if peer in self.awaited and self.call.wants(peer):
                self.suspects |= AddressSet((peer,))
            self.drop(peer)
            self._invited = set(self.peers if self._invited is None else self._invited) - {peer}
            self._orphaned |= peer == self.parent
        if peer in self.pinging:
            self.pinging.remove(peer)
            self.awaited.add(peer)
            self._invited = {peer, *(self._invited or ())}
            return [Send((peer,), self.call)]
        return sends

    def add_own(self, part: Message, *, partial: bool) -> None:
        self.parts.insert(0, part)
        self._gaps |= partial
        self.owes_part = False
        if self._own:
            self._members |= self._own
            self.gave += (self.turn,)

    def answer(
        self, merge: Callable[[list[Any]], Message], absent: frozenset[int], *, final: bool
    ) -> Answer | FullAnswer:
        """All that it has not passed on yet."""
        parts, members, self.parts, self._members = self.parts, self._members, [], NOBODY
        body = merge(parts) if len(parts) > 1 else parts[0] if parts else None
        suspects = self.suspects | AddressSet(filter(self.call.wants, absent)) if absent else self.suspects
        header = self.turn // 2, self.turn % 2 == 1, self._disturbed, self._gaps, members
        if final:
            self.owes_answer, self.awaited = False, _NO_ONE
        if body is None or suspects or not final or self._sent:
            self._sent += 1
            return FullAnswer(*header, body, suspects, final, self._sent - 1)
        return (_shared_answer if type(body) is Tally and not members else Answer)(*header, body)

    def _is_last(self, sender: int, answer: Answer | FullAnswer) -> bool:
        if answer.final and not answer.earlier:
            return True
        heard, expected = self._instalments.get(sender, (0, None))
        heard, expected = heard + 1, answer.earlier + 1 if answer.final else expected
        self._instalments = {**self._instalments, sender: (heard, expected)}
        return heard == expected

    def _chosen(self) -> list[int]:
        call: Any = self.call
        if call.route == DOWN_TREE:
            return self.children
        return [peer for peer in self.peers if call.hops or peer in self._damaged or peer in call.missing]
