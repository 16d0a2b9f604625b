"""What a node has heard of recent reports near it.

The rules:

1. A reporter tells its neighbours of its report, and of the level that it had.
2. A node keeps what concerns a node in its table, and passes it on once, unless that is as far as news goes.
   A hub passes on nothing, since its neighbours' tables end at their first ring.
3. It tells all that it holds to a neighbour that comes back, and forgets what has faded.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from protocol.addresses import as_array
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.table import RingTable
from protocol.detector.monitor.messages import News, NewsItem
from protocol.detector.monitor.risk import FADING, REACH, STRENGTHS, nearness
from protocol.machine import Send


class Vicinity:
    """A table, as the watch reads it."""

    __slots__ = ("felt", "hops", "radius")

    def __init__(self, table: RingTable, degree: int, noise: DistanceNoise | None) -> None:
        self.hops: dict[int, int] = {}  # as it was told
        self.radius, perceived = table.radius, dict[int, int]()
        for ring in table.rings.values():
            members = as_array(ring.reporters | ring.others)
            self.hops |= dict.fromkeys(members.tolist(), ring.hops)
            if ring.hops:
                seen = (
                    noise.perceive(table.name, members, ring.hops).tolist()
                    if noise
                    else [ring.hops] * len(members)
                )
                perceived |= {
                    node: hops
                    for node, hops in zip(members.tolist(), seen, strict=True)
                    if hops <= self.radius
                }
        by_ring = {
            hops: int(nearness(hops, size, degree)) for hops, size in Counter(perceived.values()).items()
        }
        self.felt = {node: by_ring[hops] for node, hops in perceived.items()}


class NewsExchange:
    __slots__ = ("_furthest", "_items", "_neighbours")

    def __init__(self, neighbours: tuple[int, ...], budget: int) -> None:
        self._neighbours = neighbours
        self._furthest = REACH - 1 if len(neighbours) <= budget else 0
        self._items: dict[NewsItem, None] = {}

    def hear(
        self, told: Iterable[tuple[int, NewsItem]], around: Vicinity | None, absent: frozenset[int]
    ) -> list[Send]:
        """Items with their senders. A node whose table is not whole yet keeps them all."""
        tellers: dict[NewsItem, list[int]] = {}
        for sender, item in told:
            if item not in self._items and (around is None or item.reporter in around.hops):
                tellers.setdefault(item, []).append(sender)
        self._items |= dict.fromkeys(tellers)
        onward = self._onward(tellers, around)
        audiences: dict[tuple[NewsItem, ...], list[int]] = {}
        for peer in self._neighbours if onward else ():
            if peer not in absent and (
                items := tuple([item for item in onward if peer not in tellers[item]])
            ):
                audiences.setdefault(items, []).append(peer)
        return [Send(peers, News(items)) for items, peers in audiences.items()]

    def repeat_for(self, peer: int, around: Vicinity | None) -> list[Send]:
        items = self._onward(self._items, around) if peer in self._neighbours else []
        return [Send((peer,), News(tuple(items)))] if items else []

    def before(self, epoch: int, around: Vicinity) -> tuple[int, set[int]]:
        """The pressure of earlier epochs' reports, and who made them."""
        items = [
            item
            for item in self._items
            if 0 < epoch - item.epoch <= len(FADING) and item.reporter in around.felt
        ]
        pressure = sum(
            around.felt[item.reporter] * FADING[epoch - item.epoch - 1] * int(STRENGTHS[item.level])
            for item in items
        )
        return pressure, {item.reporter for item in items}

    def forget(self, epoch: int) -> None:
        self._items = {item: None for item in self._items if epoch - item.epoch <= len(FADING)}

    def _onward(self, items: Iterable[NewsItem], around: Vicinity | None) -> Sequence[NewsItem]:
        return (
            [item for item in items if around.hops.get(item.reporter, REACH) <= self._furthest]
            if around
            else []
        )
