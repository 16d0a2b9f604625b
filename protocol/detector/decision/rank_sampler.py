"""Who reports in each of the lean test's redraws, worked out for one node at a time.

A stratum's n members have ranks 0 to n - 1. A redraw shuffles the ranks, and those that land below the stratum's
number of reporters report. So each redraw has exactly the observed numbers. A node's rank comes from its *name*:

- With one stratum and nobody missing, its name is its address, and that is its rank.
- Where nodes can be missing, the census lists them, and a rank is an address's place in its stratum's list.
- Otherwise `numbering.py` hands out names down the tree, stratum after stratum.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from protocol.addresses import AddressSet, as_array
from protocol.declaring import Message, built_in
from protocol.detector.decision.shuffle import keys_for, shuffled

RATE_UNITS = 2**32  # whole numbers add up to the same in any order
_BLOCK = 256  # names that are worked out together, for speed


@dataclass(frozen=True, slots=True)
class RankStratum:
    """A stratum in the lean test. It lists its members only where some may be missing."""

    key: int
    nodes: int
    reporters: int
    members: AddressSet


@built_in(20, "census", traced_as="headcount")
class RankCensus(Message):
    """The size of the sender's subtree, and the sums of its degrees, their squares, and the reporters' degrees."""

    strata: tuple[RankStratum, ...]
    degrees: int
    squares: int
    reporter_degrees: int


@built_in(21, "redraw", traced_as="deal")
class RankRequest(Message):
    """The whole headcount and a seed; and if names are handed out, the receiver's first rank in each of its strata."""

    seed: int
    strata: tuple[RankStratum, ...]
    ranks: tuple[int, ...]


def rate_of(bucket: RankStratum) -> int:
    return bucket.reporters * RATE_UNITS // bucket.nodes


class RankRedraws(dict[int, int]):
    """By name, a number with 32 bits for each redraw, which are 1 if it reports there; and above them, its rate.

    So one sum over a neighbourhood counts its reporters in all redraws, and how many to expect.
    """

    def __init__(self, seed: int, strata: tuple[RankStratum, ...], redraws: int) -> None:
        self._buckets, self._redraws = strata, redraws
        self._keys = keys_for(seed, np.arange(len(strata)), redraws)
        self._starts = np.cumsum([0, *(bucket.nodes for bucket in strata)]).tolist()
        self.listed = [bucket.members for bucket in strata if bucket.members]

    def __missing__(self, name: int) -> int:
        first, width = name - name % _BLOCK, 4 * self._redraws
        self.update(dict.fromkeys(range(first, first + _BLOCK), 0))  # who missed the census is in no redraw
        for place, bucket in enumerate(self._buckets):
            names, rank = self._members(place, first)
            if names and bucket.reporters:
                ranks = np.arange(rank, rank + len(names))[:, None]
                drawn = (shuffled(ranks, bucket.nodes, self._keys[place]) < bucket.reporters).astype("<u4")
                rate = rate_of(bucket) << 8 * width
                self.update(
                    zip(names, (rate | int.from_bytes(row.tobytes(), "little") for row in drawn), strict=True)
                )
        return self[name]

    def tally(self, names: AddressSet) -> tuple[NDArray[np.uint32], int]:
        """The reporters among these in each redraw, and the sum of their rates."""
        data = sum(map(self.__getitem__, names)).to_bytes(4 * self._redraws + 8, "little")
        return np.frombuffer(data, "<u4", self._redraws), int.from_bytes(data[-8:], "little")

    def _members(self, place: int, first: int) -> tuple[list[int], int]:
        """A stratum's names in one block, and the rank of the first."""
        if self.listed:
            members = self._buckets[place].members
            names: list[int] = as_array(members & AddressSet(range(first, first + _BLOCK))).tolist()
            return names, members.rank(names[0]) - 1 if names else 0
        start, end = self._starts[place : place + 2]
        return list(range(max(first, start), min(first + _BLOCK, end))), max(first - start, 0)


# This depends on the message alone, so nodes that share a process may share the work.
shared_lottery = lru_cache(maxsize=1)(RankRedraws)
