"""Sets of node addresses.

An address is an integer below 2**32. The sets are immutable Roaring bitmaps, so one payload can be shared
by all who receive it, and a ball of 30,000 nodes takes 8 kB.
"""

from array import array
from collections.abc import Sequence
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray
from pyroaring import FrozenBitMap

AddressSet = FrozenBitMap

NOBODY = AddressSet()

_MAX_JOINED_IN_PAIRS = 8  # the many-way union goes through 8 kB bitsets, which only pays for more sets


def as_array(members: AddressSet) -> NDArray[np.uint32]:
    return np.frombuffer(members.to_array(), dtype=np.uint32)


def from_array(addresses: NDArray[np.generic]) -> AddressSet:
    """Run-length encoded where that is shorter."""
    if not len(addresses):
        return NOBODY
    return AddressSet(array("I", addresses.astype(np.uint32).tobytes()))


def union(sets: Sequence[AddressSet]) -> AddressSet:
    if not sets:
        return NOBODY
    if len(sets) == 1:
        return sets[0]
    if len(sets) > _MAX_JOINED_IN_PAIRS:
        return AddressSet.union(*sets)
    return reduce(or_, sets)
