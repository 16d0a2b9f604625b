"""Averaging by flow updating (Jesus, Baquero and Almeida 2009), with weighted links.

Nodes average three values: their two bits, and a mark that only the sink holds. A count is its average over the mark's.
The rules:

1. In each tick a node takes the weighted mean of its own values and what its peers have offered. It then offers each
   peer that mean, pushed on by as much as the peer's offer fell short of it. The gap is the flow over the link.
2. An offer replaces the one before, and a node's own values never leave it. So a lost message loses no mass.
3. With weights of 1 that is flow updating. Heavier links add momentum, as in the primal-dual method of multipliers
   (Zhang and Heusdens 2018), and the ticks needed then grow with the depth of the network, not with its square.
4. A link counts only while it works both ways. Forgetting a silent peer's offer takes back the flow.
5. Offers carry the sink's latest tick, and a node falls silent when that stops rising. The sink stops when its own
   estimate has settled.
"""

import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

from protocol.declaring import Message, built_in
from protocol.detector.estimates.contract import Count, Estimate, Own, Timetable
from protocol.machine import Delivery, Effect, Me, Output, Send, Timer

_VALUES = struct.Struct("<3f")
_PATIENCE = 24  # ticks
_SETTLED = 0.01  # the most that a count has moved in the last quarter of the ticks, as a share
_LONGEST = 100  # times the depth

Triple = tuple[float, ...]


@built_in(30, "averaging")
class Offer(Message):
    beat: int
    degree: int
    values: bytes  # three floats of four bytes; empty if the sender does not hear the receiver
    is_best_effort = True


class _Link(NamedTuple):
    heard: int  # at which of its own ticks
    weight: float
    offer: Triple | None


class Averaging:
    def __init__(self, me: Me, timetable: Timetable, own: Own) -> None:
        self._me, self._timetable, self._own = me, timetable, own
        self._peers = me.neighbours + me.uplinks
        self._links: dict[int, _Link] = {}
        self._values: Triple = ()
        self._mean: Triple = (0, 0, 0)
        # The mean as it was when the sink was last known to run, since the mark goes with the sink.
        self._kept: Triple = self._mean
        self._ticks = self._rose = 0
        self._beat = me.boot << 24 if me.is_sink else 0
        self._running = False
        self._past: list[Triple | None] = []  # the counts at each tick, at the sink

    def start(self) -> list[Effect]:
        self._running = True
        return [Timer(self._timetable.scatter * self._me.rng.random() * self._timetable.tick)]

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        beat, pull = self._beat, max(1, 0.7 * self._timetable.depth) / math.sqrt(len(self._peers))
        for sender, offer in inbox:
            values = _VALUES.unpack(offer.values) if offer.values else None
            self._links[sender] = _Link(self._ticks, pull / math.sqrt(offer.degree), values)
            beat = max(beat, offer.beat)
        if beat == self._beat:
            return []
        self._beat, self._rose, self._kept = beat, self._ticks, self._mean
        return [] if self._running else self.start()

    def expire(self, token: Any) -> list[Effect]:
        me, timetable = self._me, self._timetable
        self._ticks += 1
        if not me.is_sink and self._ticks - self._rose > _PATIENCE:
            self._running = False
            return []
        self._average()
        if me.is_sink:
            self._beat, self._kept = self._beat + 1, self._mean
            self._past.append(self._counts())
            if self._is_over():
                return [Output(self.estimate())]
        sends = [
            Send((peer,), Offer(self._beat, len(self._peers), self._offer_to(peer))) for peer in self._peers
        ]
        return [*sends, Timer(timetable.tick * (1 + timetable.scatter * (me.rng.random() - 0.5)))]

    def estimate(self) -> Estimate | None:
        """Its error is how far each count has lately moved."""
        if not (counts := self._counts()):
            return None
        recent = [past or (0, 0, 0) for past in self._past[-max(8, len(self._past) // 4) :]]
        return Estimate(
            *(
                Count(count, max((abs(past[at] - count) for past in recent), default=0))
                for at, count in enumerate(counts)
            )
        )

    def _average(self) -> None:
        if not self._values:
            own = self._own()
            self._values = float(self._me.is_sink), own.reporters, own.hotspots
        self._links = {
            peer: link for peer, link in self._links.items() if self._ticks - link.heard <= _PATIENCE
        }
        weights, (mark, reports, hot) = 1.0, self._values
        for _, weight, offer in self._links.values():
            if offer:
                weights += weight
                mark, reports, hot = (
                    mark + weight * offer[0],
                    reports + weight * offer[1],
                    hot + weight * offer[2],
                )
        self._mean = mark / weights, reports / weights, hot / weights

    def _offer_to(self, peer: int) -> bytes:
        if peer not in self._links:
            return b""
        (mark, reports, hot), offer = self._mean, self._links[peer].offer or self._mean
        return _VALUES.pack(2 * mark - offer[0], 2 * reports - offer[1], 2 * hot - offer[2])

    def _counts(self) -> Triple | None:
        mark, *bits = self._kept
        return tuple(max(0, value / mark) for value in (1, *bits)) if mark > 0 else None

    def _is_over(self) -> bool:
        depth, estimate = self._timetable.depth + 4, self.estimate()
        if self._ticks < 4 * depth:
            return False
        settled = estimate and all(error <= _SETTLED * max(value, 1) for value, error in estimate)
        return bool(settled) or self._ticks >= _LONGEST * depth
