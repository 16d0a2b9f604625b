"""Averaging by flow updating (Jesus, Baquero and Almeida 2009), with weighted links.

Nodes average four values: a mark that only the sink holds, and their `Bits`. A count is its average over the mark's.

States. A node is *asleep* until it hears that the sink is running. It then ticks, and falls asleep again when the news
from the sink stops. The sink stops when its own estimate has settled.

Messages. In each tick a node sends each peer an `Offer`, which is not acknowledged.

1. In each tick a node takes the weighted mean of its own values and what its peers have offered. It then offers each
   peer that mean, pushed on by as much as the peer's offer fell short of it. The gap is the flow over the link.
2. With weights of 1 that is flow updating. Heavier links add momentum, as in the primal-dual method of multipliers
   (Zhang and Heusdens 2018), and the ticks needed then grow with the depth of the network, not with its square.
3. A link counts only while it works both ways. Forgetting a silent peer's offer takes back the flow.
4. That jolts every estimate, so loss alone must hardly ever cause it. A tick therefore lasts as long as a mean burst,
   and the higher the loss, the more ticks a peer may be silent for.

Invariant. An offer replaces the one before, and a node's own values never leave it. So a lost message loses no mass.
"""

import math
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

from protocol.declaring import Message, built_in
from protocol.detector.estimates.contract import Bits, Count, Estimate, Timetable
from protocol.machine import Delivery, Effect, Me, Output, Send, Timer

_VALUES = struct.Struct("<4f")
_LAST_IS_ZERO = bytes(4)
_WRONGLY_FORGOTTEN = 1e-9  # the chance that loss alone keeps a peer silent for too long
_LEAST_PATIENCE, _MOST_PATIENCE = 24, 400  # ticks
_SETTLED = 0.01  # the most that a count has moved in the last quarter of the ticks, as a share
_TICKS_IN_A_BOOT = 1 << 24  # so that a sink that has restarted counts on from above all its earlier ticks
_MOMENTUM = 0.7  # times the depth
_DEPTH_MARGIN = 4
_MIN_TICKS, _MAX_TICKS = 4, 100  # times the depth and its margin

Values = tuple[float, ...]  # for the mark or the nodes, the reporters, the hotspots and the unsure
_ZEROS: Values = (0, 0, 0, 0)


@built_in(30, "averaging")
class Offer(Message):
    sink_tick: int  # the latest that the sender has heard of
    degree: int
    values: bytes  # floats of four bytes, the last left out if zero; empty if the sender does not hear the receiver
    is_best_effort = True


class _Link(NamedTuple):
    heard_at: int  # one of this node's own ticks
    weight: float
    offer: Values | None


def patience(timetable: Timetable) -> int:
    """For how many ticks a peer, or the sink, may be silent."""
    loss, burst = timetable.loss, timetable.burst
    if not 0 < loss < 1:
        return _LEAST_PATIENCE
    same_burst = math.exp(-max(1, timetable.tick / burst) / (1 - loss)) if burst else 0
    lost_again = loss + (1 - loss) * same_burst
    needed = math.ceil(math.log(_WRONGLY_FORGOTTEN) / math.log(lost_again))
    return min(max(_LEAST_PATIENCE, needed), _MOST_PATIENCE)


class Averaging:
    kinds = (Offer,)

    def __init__(self, me: Me, timetable: Timetable, own_bits: Callable[[], Bits]) -> None:
        self._me = me
        self._timetable = timetable
        self._own_bits = own_bits
        self._tick = max(timetable.tick, timetable.burst)
        self._patience = patience(timetable)
        self._peers = me.peers
        self._links: dict[int, _Link] = {}
        self._awake = False
        self._ticks = 0
        self._sink_tick = me.boot * _TICKS_IN_A_BOOT if me.is_sink else 0
        self._sink_heard_at = 0  # this node's own tick, when `_sink_tick` last rose
        self._mean = _ZEROS
        # The mean as it was when the sink was last known to run, since the mark goes with the sink.
        self._trusted_mean = _ZEROS
        self._past_counts: list[Values] = []  # at each tick, at the sink

    def start(self) -> list[Effect]:
        self._awake = True
        return [Timer(self._timetable.jitter * self._me.rng.random() * self._tick)]

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        own_factor = max(1, _MOMENTUM * self._timetable.depth) / math.sqrt(len(self._peers))
        latest = self._sink_tick
        for sender, offer in inbox:
            values = _VALUES.unpack(offer.values.ljust(_VALUES.size, b"\0")) if offer.values else None
            self._links[sender] = _Link(self._ticks, own_factor / math.sqrt(offer.degree), values)
            latest = max(latest, offer.sink_tick)
        if latest == self._sink_tick:
            return []
        self._note_sink_tick(latest)
        return [] if self._awake else self.start()

    def expire(self, token: object) -> list[Effect]:
        me, timetable = self._me, self._timetable
        self._ticks += 1
        if not me.is_sink and self._ticks - self._sink_heard_at > self._patience:
            self._awake = False
            return []
        self._average()
        if me.is_sink:
            self._note_sink_tick(self._sink_tick + 1)
            self._past_counts.append(self._counts() or _ZEROS)
            if self._is_over():
                return [Output(self.estimate())]
        sends = [
            Send((peer,), Offer(self._sink_tick, len(self._peers), self._offer_to(peer)))
            for peer in self._peers
        ]
        return [*sends, Timer(self._tick * (1 + timetable.jitter * (me.rng.random() - 0.5)))]

    def estimate(self) -> Estimate | None:
        """Its error is how far each count has lately moved."""
        if not (counts := self._counts()):
            return None
        # Counts also stand still while nothing arrives, so this must outlast most silences.
        recent = self._past_counts[-max(self._patience // 3, len(self._past_counts) // 4) :]
        errors = [
            max((abs(past[place] - count) for past in recent), default=0)
            for place, count in enumerate(counts)
        ]
        return Estimate(*map(Count, counts, errors))

    def _note_sink_tick(self, tick: int) -> None:
        self._sink_tick = tick
        self._sink_heard_at = self._ticks
        self._trusted_mean = self._mean

    def _average(self) -> None:
        self._links = {
            peer: link for peer, link in self._links.items() if self._ticks - link.heard_at <= self._patience
        }
        mark, reporters, hotspots, unsure = map(float, (self._me.is_sink, *self._own_bits()))
        weights = 1.0
        for _, weight, offer in self._links.values():
            if offer:
                weights += weight
                mark += weight * offer[0]
                reporters += weight * offer[1]
                hotspots += weight * offer[2]
                unsure += weight * offer[3]
        self._mean = mark / weights, reporters / weights, hotspots / weights, unsure / weights

    def _offer_to(self, peer: int) -> bytes:
        if peer not in self._links:
            return b""
        theirs = self._links[peer].offer or self._mean
        pushed = [2 * mean - offered for mean, offered in zip(self._mean, theirs, strict=True)]
        return _VALUES.pack(*pushed).removesuffix(_LAST_IS_ZERO)

    def _counts(self) -> Values | None:
        mark, *averages = self._trusted_mean
        if not mark > 0:
            return None
        return tuple(max(0, average / mark) for average in (1, *averages))

    def _is_over(self) -> bool:
        depth = self._timetable.depth + _DEPTH_MARGIN
        if self._ticks < _MIN_TICKS * depth:
            return False
        estimate = self.estimate()
        settled = estimate is not None and all(error <= _SETTLED * max(value, 1) for value, error in estimate)
        return settled or self._ticks >= _MAX_TICKS * depth
