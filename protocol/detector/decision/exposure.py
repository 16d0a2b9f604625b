"""A node's exposure: how well connected its neighbours are, which tracks its chance of early infection."""

import math
from collections.abc import Iterable
from functools import cache

_EXPOSURE_UNITS = 256
_HALF_EXPOSED = 50  # the sum of squared log degrees at which exposure starts to level off


def exposure_of(neighbour_degrees: Iterable[int]) -> int:
    total = math.fsum(map(_weight_of, neighbour_degrees))
    return round(_EXPOSURE_UNITS * math.log1p(total / _HALF_EXPOSED))


@cache
def _weight_of(degree: int) -> float:
    """A hub is infected early, but only logarithmically earlier than a smaller one."""
    return math.log(degree) ** 2
