"""Synopsis diffusion over rings (Nath, Gibbons, Seshan and Anderson 2004).

The rules:

1. The sink's call spreads outward. A node's ring is one more than that of the first caller that it hears.
2. Rings send in turn, the outermost first, and each node sends twice: first so that its own ring can use it too.
   A sketch holds the node's own part and all that it has heard. No message is acknowledged.
3. A sketch of a set is its lowest few addresses. Merging takes the lowest again, so a node that is heard by many
   paths counts once. Addresses are in random order, so how low those are tells the size of the set.
"""

import math
from collections.abc import Sequence
from typing import Any

from protocol.addresses import NOBODY, AddressSet
from protocol.declaring import Message, built_in
from protocol.detector.estimates.contract import Count, Estimate, Own, Timetable
from protocol.machine import Delivery, Effect, Me, Output, Send, Timer

_TICKS_IN_A_RING = 3  # one for the call to come out, and one for each sending


@built_in(28, "rings", traced_as="ringcall")
class RingQuery(Message):
    ring: int
    is_best_effort = True


@built_in(29, "convergecast")
class Sketches(Message):
    lowest: tuple[AddressSet, AddressSet, AddressSet]  # of the nodes, the reporters and the hotspots
    is_best_effort = sets_as_gaps = True


def size_from(lowest: AddressSet, room: int, addresses: int) -> Count:
    """Unbiased, since the addresses below the last are a sample without replacement."""
    if len(lowest) < room:
        return Count(len(lowest), 0)
    size = (room - 1) * addresses / lowest.max()
    # Even a sample without a gap leaves some doubt.
    absent = max(1 - size / addresses, 1 / room)
    return Count(size, size * math.sqrt(absent * max(0, 1 - room / size) / (room - 2)))


class Multipath:
    def __init__(self, me: Me, timetable: Timetable, own: Own) -> None:
        self._me, self._timetable, self._own = me, timetable, own
        self._peers = me.neighbours + me.uplinks
        self._ring: int | None = None
        self._rings: dict[int, int] = {}  # of the peers whose calls it has heard
        self._lowest = [NOBODY] * 3

    def start(self) -> list[Effect]:
        return self._join(0)

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        for sender, message in inbox:
            if type(message) is RingQuery:
                self._rings[sender] = message.ring
            else:
                self._merge(message.lowest)
        join = self._ring is None and self._rings and not self._me.is_sink
        return self._join(min(self._rings.values()) + 1) if join else []

    def expire(self, token: Any) -> list[Effect]:
        ring = self._ring or 0
        if token == "call":
            return [Send(self._peers, RingQuery(ring))] if self._peers else []
        if self._me.is_sink:
            return [Output(self.estimate())]
        # A peer whose call was lost may be in any ring.
        outermost = ring if token == "across" else ring - 1
        to = [peer for peer in self._peers if self._rings.get(peer, 0) <= outermost]
        return [Send(to, Sketches(self._with_own()))] if to else []

    def estimate(self) -> Estimate | None:
        if not self._me.is_sink:
            return None
        return Estimate(
            *(size_from(lowest, self._timetable.sketch_size, self._me.size) for lowest in self._with_own())
        )

    def _join(self, ring: int) -> list[Effect]:
        self._ring, timetable = ring, self._timetable
        outermost = 2 * timetable.depth + 2  # lost calls make rings further out than hops
        wait = max(0, outermost - ring) * _TICKS_IN_A_RING
        ticks = {"call": 0, "inward": wait + 1} | ({"across": wait} if ring else {})
        return [
            Timer((start + timetable.scatter * self._me.rng.random()) * timetable.tick, what)
            for what, start in ticks.items()
        ]

    def _with_own(self) -> Any:
        own, alone = self._own(), AddressSet((self._me.address,))
        self._merge([alone if bit else NOBODY for bit in (own.nodes, own.reporters, own.hotspots)])
        return tuple(self._lowest)

    def _merge(self, others: Sequence[AddressSet]) -> None:
        room = self._timetable.sketch_size
        unions = (mine | other for mine, other in zip(self._lowest, others, strict=True))
        self._lowest = [union[:room] if len(union) > room else union for union in unions]
