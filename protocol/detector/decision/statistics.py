"""What the permutation test adds up over reporters.

Scores are whole numbers, so their sums are the same in any order, over any tree.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protocol.detector.decision.contract import HotspotRule

Table = NDArray[np.int64]

EXCESS_UNITS = 16
_EXPOSURE_UNITS = 256
_HALF_EXPOSED = 50  # the sum of squared log degrees at which exposure starts to level off


@dataclass(frozen=True)
class Family:
    """The statistics tested together: a hotspot count for each level and, if `broad`, two smooth kinds.

    - *Excess*, for each neighbourhood: the squared surprise at the number of reporters in it, where there
      are more than its size predicts. This finds clusters, as on grids and sparse graphs.
    - *Exposure*: how well connected a reporter's neighbours are, which tracks its chance of early infection.
      This finds epidemics on networks with hubs, which spread too thinly to form clusters.
    """

    levels: tuple[HotspotRule, ...]
    broad: bool

    @cached_property
    def rules(self) -> Table:
        """The levels' shells in one row, and their minimums in another."""
        return np.array(self.levels).T

    @property
    def width(self) -> int:
        return len(self.levels) + self.broad * (self.levels[-1].shell + 2)

    def scores(self, near: Table, sizes: Table, exposures: Table, rate: float) -> Table:
        """A row of scores for each reporter, from its neighbourhoods' reporters and sizes."""
        shells, minimums = self.rules
        hot: Table = near[:, shells] >= minimums
        if not self.broad:
            return hot.astype(np.int64)
        return np.concatenate([hot, self.smooth_scores(near, sizes, exposures, rate)], axis=1)

    @staticmethod
    def smooth_scores(near: Table, sizes: Table, exposures: Table, rate: float) -> Table:
        """The columns that a broad family has after its levels'."""
        return np.column_stack([excess(near, sizes * rate), exposures])


@lru_cache(maxsize=8)
def family_for(shells: int, minimums: tuple[int, ...] | None, reporters: int) -> Family:
    """The given minimum for each neighbourhood or, if there are none, the broad family."""
    if minimums:
        return Family(tuple(map(HotspotRule._make, enumerate(minimums))), broad=False)
    ladder = [2**power for power in range(max(reporters - 1, 1).bit_length())]
    return Family(
        tuple(HotspotRule(shell, minimum) for shell in range(shells) for minimum in ladder), broad=True
    )


def excess(near: Table, expected: Any) -> Table:
    return np.asarray(
        np.rint(EXCESS_UNITS * np.maximum(near - expected, 0) ** 2 / (expected + 1)), dtype=np.int64
    )


def exposure_of(neighbour_degrees: Iterable[int]) -> int:
    # A hub is infected early, but only logarithmically earlier than a smaller one.
    pull = math.fsum(math.log(degree) ** 2 for degree in neighbour_degrees)
    return round(_EXPOSURE_UNITS * math.log1p(pull / _HALF_EXPOSED))


def degree_spread(nodes: int, degrees: int, squared_degrees: int) -> float:
    """The mean square of the degrees over their squared mean, from their sums. It is 1 if all are equal."""
    return squared_degrees * nodes / degrees**2 if degrees else 1
