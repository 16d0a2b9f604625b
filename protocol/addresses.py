"""Sets of node addresses.

An address is an integer below 2**32. The sets are immutable Roaring bitmaps, so one payload can be shared
by all who receive it, and a ball of 30,000 nodes takes 8 kB.
"""

from collections.abc import Sequence

from pyroaring import FrozenBitMap

AddressSet = FrozenBitMap

NOBODY = AddressSet()


def union(sets: Sequence[AddressSet]) -> AddressSet:
    # Roaring's many-way union goes through 8 kB bitsets, which only pays for many sets.
    if len(sets) > 8:
        return AddressSet.union(*sets)
    merged = NOBODY
    for members in sets:
        merged = merged | members if merged else members
    return merged
