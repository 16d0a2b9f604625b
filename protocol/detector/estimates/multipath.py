"""Synopsis diffusion over rings (Nath, Gibbons, Seshan and Anderson 2004).

States. A node has no ring until it hears a query. It then sets three timers, by its ring: to pass the query on, to
send its sketches across its own ring, and to send them inward.

Messages. A `RingQuery` spreads outward from the sink, and `Sketches` flow back. Neither is acknowledged.

1. A node's ring is one more than that of the first query that it hears.
2. Rings send in turn, the outermost first. A node sends twice, so that its own ring can use the first sending too.
3. A sketch of a set is its lowest few addresses. A node's sketches hold its own bits and all that it has heard.

Invariants. Merging takes the lowest addresses again, so a node that is heard by many paths counts once. Addresses are
in random order, so how low those are tells the size of the set.
"""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto

from protocol.addresses import NOBODY, AddressSet
from protocol.declaring import Message, built_in
from protocol.detector.estimates.contract import Bits, Count, Estimate, Timetable
from protocol.machine import Delivery, Effect, Me, Output, Send, Timer

_TICKS_IN_A_RING = 3  # one for the query to come out, and one for each sending


@built_in(28, "rings", traced_as="ringcall")
class RingQuery(Message):
    ring: int  # the sender's
    is_best_effort = True


@built_in(29, "convergecast")
class Sketches(Message):
    lowest: tuple[AddressSet, AddressSet, AddressSet]  # of the nodes, the reporters and the hotspots
    is_best_effort = True
    sets_as_gaps = True


@built_in(33, "convergecast", traced_as="sketches")
class SketchesWithUnsure(Sketches):
    """A kind of its own, so that a run in which nobody is unsure pays nothing for it."""

    unsure: AddressSet


class _Due(Enum):
    QUERY = auto()
    ACROSS = auto()
    INWARD = auto()


def size_from(lowest: AddressSet, room: int, addresses: int) -> Count:
    """Unbiased, since the addresses below the last are a sample without replacement."""
    if len(lowest) < room:
        return Count(len(lowest), 0)
    size = (room - 1) * addresses / lowest.max()
    # Even a sample without a gap leaves some doubt.
    share_outside = max(1 - size / addresses, 1 / room)
    return Count(size, size * math.sqrt(share_outside * max(0, 1 - room / size) / (room - 2)))


class Multipath:
    kinds = (RingQuery, Sketches, SketchesWithUnsure)

    def __init__(self, me: Me, timetable: Timetable, own_bits: Callable[[], Bits]) -> None:
        self._me = me
        self._timetable = timetable
        self._own_bits = own_bits
        self._peers = me.peers
        self._ring: int | None = None
        self._rings: dict[int, int] = {}  # of the peers whose queries it has heard
        self._lowest = [NOBODY] * len(Estimate._fields)

    def start(self) -> list[Effect]:
        return self._join(0)

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        for sender, message in inbox:
            if type(message) is RingQuery:
                self._rings[sender] = message.ring
            else:
                unsure = message.unsure if type(message) is SketchesWithUnsure else NOBODY
                self._merge([*message.lowest, unsure])
        if self._ring is None and self._rings and not self._me.is_sink:
            return self._join(min(self._rings.values()) + 1)
        return []

    def expire(self, token: object) -> list[Effect]:
        assert self._ring is not None
        if token is _Due.QUERY:
            return [Send(self._peers, RingQuery(self._ring))] if self._peers else []
        if self._me.is_sink:
            return [Output(self.estimate())]
        furthest = self._ring if token is _Due.ACROSS else self._ring - 1
        # A peer whose query was lost may be in any ring.
        to = [peer for peer in self._peers if self._rings.get(peer, 0) <= furthest]
        return [Send(to, self._sketches())] if to else []

    def estimate(self) -> Estimate | None:
        if not self._me.is_sink:
            return None
        return Estimate(
            *(size_from(lowest, self._timetable.sketch_size, self._me.size) for lowest in self._with_own())
        )

    def _join(self, ring: int) -> list[Effect]:
        self._ring = ring
        outermost = 2 * self._timetable.depth + 2  # lost queries make rings further out than hops
        wait = max(0, outermost - ring) * _TICKS_IN_A_RING
        timers: list[Effect] = [self._timer(0, _Due.QUERY), self._timer(wait + 1, _Due.INWARD)]
        if ring:
            timers.append(self._timer(wait, _Due.ACROSS))
        return timers

    def _timer(self, ticks: int, due: _Due) -> Timer:
        jitter = self._timetable.jitter * self._me.rng.random()
        return Timer((ticks + jitter) * self._timetable.tick, due)

    def _sketches(self) -> Sketches:
        nodes, reporters, hotspots, unsure = self._with_own()
        lowest = nodes, reporters, hotspots
        return SketchesWithUnsure(lowest, unsure) if unsure else Sketches(lowest)

    def _with_own(self) -> list[AddressSet]:
        alone = AddressSet((self._me.address,))
        self._merge([alone, *(alone if bit else NOBODY for bit in self._own_bits())])
        return self._lowest

    def _merge(self, others: list[AddressSet]) -> None:
        room = self._timetable.sketch_size
        unions = (mine | other for mine, other in zip(self._lowest, others, strict=True))
        self._lowest = [union[:room] if len(union) > room else union for union in unions]
