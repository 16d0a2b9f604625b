"""A sampler whose census only counts each stratum. A node works out the redraws for just the nodes near it.

A stratum's n members have ranks 0 to n - 1. A redraw shuffles the ranks (`shuffle.py`), and those that land below the
stratum's number of reporters report. So each redraw has exactly the observed numbers. A node's rank comes from its
*name*:

- With one stratum and nobody missing, its name is its address, and that is its rank.
- Where nodes can be missing, the census lists them after all, and a rank is an address's place in its stratum's list.
- Otherwise `tree/numbering.py` hands out names down the tree, stratum after stratum.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from protocol.addresses import NOBODY, AddressSet, as_array, from_array, union
from protocol.declaring import Message, built_in
from protocol.detector.components import Node
from protocol.detector.decision.permutation_components import Population
from protocol.detector.decision.sample import Table
from protocol.detector.decision.shuffle import keys_for, shuffled

RATE_UNITS = 2**32  # whole numbers add up to the same in any order
_SEEDS = 2**28  # as many as four bytes hold on the wire
_BLOCK = 256  # names that are worked out together, for speed
_COUNTER = np.dtype("<u4")
_RATE_BYTES = 8


@dataclass(frozen=True, slots=True)
class RankStratum:
    key: int
    nodes: int
    reporters: int
    members: AddressSet  # empty unless nodes can be missing

    @property
    def rate(self) -> int:
        """The share that report, in `RATE_UNITS`."""
        return self.reporters * RATE_UNITS // self.nodes


@built_in(20, "census", traced_as="headcount")
class RankCensus(Message):
    """How many are in the sender's subtree."""

    strata: tuple[RankStratum, ...]
    degrees: int  # their sum
    squared_degrees: int
    reporter_degrees: int


@built_in(21, "redraw", traced_as="deal")
class RankRequest(Message):
    seed: int
    strata: tuple[RankStratum, ...]  # of the whole network
    # If names are handed out, the first rank of the receiver's subtree in each of its strata.
    ranks: tuple[int, ...]


class _Counters(dict[int, int]):
    """For each name, one long integer that holds a row of counters. It is worked out when first asked for.

    There is a 32-bit counter for each redraw, which is 1 if the node reports there, and last a 64-bit one for its
    stratum's rate. So one sum of Python integers counts a neighbourhood in all redraws at once.
    """

    def __init__(self, request: RankRequest, redraws: int) -> None:
        self._strata = request.strata
        self._keys = keys_for(request.seed, np.arange(len(request.strata)), redraws)
        self._first_names = np.cumsum([0, *(stratum.nodes for stratum in request.strata)]).tolist()
        self._redraws = redraws
        self._redraw_bytes = _COUNTER.itemsize * redraws

    def unpacked(self, counters: int) -> tuple[Table, int]:
        """The count in each redraw, and the sum of the rates."""
        data = counters.to_bytes(self._redraw_bytes + _RATE_BYTES, "little")
        return np.frombuffer(data, _COUNTER, self._redraws), int.from_bytes(data[-_RATE_BYTES:], "little")

    def __missing__(self, name: int) -> int:
        first = name - name % _BLOCK
        block = range(first, first + _BLOCK)
        self.update(dict.fromkeys(block, 0))  # who missed the census is in no redraw
        for place, stratum in enumerate(self._strata):
            names, first_rank = self._members(place, block)
            if names and stratum.reporters:
                ranks = np.arange(first_rank, first_rank + len(names))[:, None]
                reports = shuffled(ranks, stratum.nodes, self._keys[place]) < stratum.reporters
                rate = stratum.rate << 8 * self._redraw_bytes
                for member, row in zip(names, reports.astype(_COUNTER), strict=True):
                    self[member] = rate | int.from_bytes(row.tobytes(), "little")
        return self[name]

    def _members(self, place: int, block: range) -> tuple[list[int], int]:
        """A stratum's names in one block, and the rank of the first."""
        if listed := self._strata[place].members:
            names: list[int] = as_array(listed & AddressSet(block)).tolist()
            return names, listed.rank(names[0]) - 1 if names else 0
        start, end = self._first_names[place : place + 2]
        return list(range(max(block.start, start), min(block.stop, end))), max(block.start - start, 0)


class RankRedraws:
    def __init__(self, request: RankRequest, count: int) -> None:
        self.reporters = sum(stratum.reporters for stratum in request.strata)
        self._listed = union([stratum.members for stratum in request.strata if stratum.members])
        self._counters = _Counters(request, count)

    def rows_of(self, name: int) -> list[int]:
        reports, _ = self._counters.unpacked(self._counters[name])
        return [redraw + 1 for redraw in reports.nonzero()[0].tolist()]

    def in_census(self, names: AddressSet) -> AddressSet:
        return names & self._listed if self._listed else names

    def count(self, neighbourhoods: Sequence[AddressSet], rows: list[int]) -> tuple[Table, list[float]]:
        redraws = [row - 1 for row in rows]
        near = np.empty((len(rows), len(neighbourhoods)), dtype=np.int64)
        expected = []
        for column, members in enumerate(neighbourhoods):
            counts, rates = self._counters.unpacked(sum(map(self._counters.__getitem__, members)))
            near[:, column] = counts.take(redraws)
            expected.append(rates / RATE_UNITS)
        return near, expected


# This depends on the message alone, so nodes that share a process may share the work.
@lru_cache(maxsize=1)
def _shared_redraws(seed: int, strata: tuple[RankStratum, ...], count: int) -> RankRedraws:
    return RankRedraws(RankRequest(seed, strata, ()), count)


@dataclass(frozen=True)
class RankSampler:
    by_rank = True

    def census_of(self, node: Node, stratum: int) -> RankCensus:
        degree = len(node.neighbours)
        listed = AddressSet((node.address,)) if node.deployment.lists_members else NOBODY
        own = RankStratum(stratum, 1, int(node.reporting), listed)
        return RankCensus((own,), degree, degree**2, degree if node.reporting else 0)

    def merge(self, censuses: Sequence[RankCensus]) -> RankCensus:
        by_key: defaultdict[int, list[RankStratum]] = defaultdict(list)
        for census in censuses:
            for stratum in census.strata:
                by_key[stratum.key].append(stratum)
        strata = tuple(
            RankStratum(
                key,
                nodes=sum(part.nodes for part in parts),
                reporters=sum(part.reporters for part in parts),
                members=union([part.members for part in parts if part.members]),
            )
            for key, parts in sorted(by_key.items())
        )
        return RankCensus(
            strata,
            degrees=sum(census.degrees for census in censuses),
            squared_degrees=sum(census.squared_degrees for census in censuses),
            reporter_degrees=sum(census.reporter_degrees for census in censuses),
        )

    def population(self, census: RankCensus) -> Population:
        return Population(
            nodes=sum(stratum.nodes for stratum in census.strata),
            reporters=sum(stratum.reporters for stratum in census.strata),
            degrees=census.degrees,
            reporter_degrees=census.reporter_degrees,
            squared_degrees=census.squared_degrees,
        )

    def request(self, census: RankCensus, seed: int) -> RankRequest:
        # Run-length encoded, which shortens the lists of members if there are any.
        strata = (
            replace(stratum, members=from_array(as_array(stratum.members))) for stratum in census.strata
        )
        return RankRequest(seed % _SEEDS, tuple(strata), ranks=())

    def draw(self, request: RankRequest, count: int) -> RankRedraws:
        return _shared_redraws(request.seed, request.strata, count)
