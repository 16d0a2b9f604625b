"""Handing out names down the tree, so that a name tells a node's stratum and its rank there.

States. A node keeps its children's censuses from the first pass. The request of the second pass gives it its name.
Nodes gossip under these names, so discovery starts only then.

Messages. A `RankRequest` gives a subtree its first rank in each stratum that it has members of. A node takes the first
rank of its own stratum, and shares out the rest among its children, in order of address.

Invariant. The names are 0 to N - 1, stratum after stratum. This holds only on perfect links, where it alone is used.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from protocol.detector.decision.rank_sampler import RankCensus, RankRequest


class Numbering:
    __slots__ = ("_below", "_own_key")

    def keep(self, children: list[int], censuses: Sequence[Any]) -> None:
        """The node's own census comes first, and then one for each child."""
        self._own_key: int = censuses[0].strata[0].key
        self._below: dict[int, RankCensus] = dict(zip(children, censuses[1:], strict=True))

    def share_out(self, request: RankRequest) -> tuple[int, dict[int, RankRequest]]:
        """The node's name, and the request to send each child."""
        keys = {self._own_key, *(stratum.key for census in self._below.values() for stratum in census.strata)}
        first_ranks = request.ranks or [0] * len(keys)  # the sink's own request has none
        next_rank = dict(zip(sorted(keys), first_ranks, strict=True))

        in_earlier_strata = sum(stratum.nodes for stratum in request.strata if stratum.key < self._own_key)
        name = in_earlier_strata + next_rank[self._own_key]
        next_rank[self._own_key] += 1

        requests = {}
        for child in sorted(self._below):
            strata = self._below[child].strata
            requests[child] = replace(request, ranks=tuple(next_rank[stratum.key] for stratum in strata))
            for stratum in strata:
                next_rank[stratum.key] += stratum.nodes
        self._below = {}
        return name, requests
