"""Handing out names down the tree, so that a name tells a node's stratum and its rank there.

A subtree gets a range of ranks in each stratum that it has members of. A node takes the first of its own stratum's,
and deals the rest to its children in order of address. Nodes gossip under these names, so discovery waits for them.
"""

from dataclasses import replace
from typing import Any

from protocol.detector.decision.rank_sampler import RankRequest


class Numbering:
    __slots__ = ("_below", "_key")

    def keep(self, children: list[int], censuses: list[Any]) -> None:
        """The node's own census comes first, and then one for each child."""
        self._key = censuses[0].buckets[0].key
        self._below = sorted(zip(children, censuses[1:], strict=True), key=lambda pair: pair[0])

    def deal(self, deal: RankRequest) -> tuple[int, dict[int, RankRequest]]:
        """The node's name, and what to send each child. The sink's own deal has no ranks: its all start at 0."""
        keys = sorted({self._key, *(bucket.key for _, census in self._below for bucket in census.buckets)})
        rank = dict(zip(keys, deal.ranks or [0] * len(keys), strict=True))
        name = rank[self._key] + sum(bucket.nodes for bucket in deal.buckets if bucket.key < self._key)
        rank[self._key] += 1
        hands = {}
        for child, census in self._below:
            hands[child] = replace(deal, ranks=tuple(rank[bucket.key] for bucket in census.buckets))
            for bucket in census.buckets:
                rank[bucket.key] += bucket.nodes
        self._below = []
        return name, hands
