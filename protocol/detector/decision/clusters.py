"""The places where reporters are densest, as they travel up the tree."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

EXPECTED_UNITS = 100
MAX_CARRIED = 8  # in one message
_MAX_LISTED = 5  # in a verdict
SKETCH_SIZE = 4


@dataclass(frozen=True, slots=True)
class Cluster:
    """A reporter's neighbourhood."""

    score: int
    centre: int  # the reporter's address
    radius: int
    reporters: int
    expected: int  # reporters, in `EXPECTED_UNITS`
    sketch: tuple[int, ...]  # the lowest names among its reporters


class RankedCluster(NamedTuple):
    cluster: Cluster
    p_value: float


def sketch_of(reporters: Iterable[int]) -> tuple[int, ...]:
    """Names are in random order, so neighbourhoods that overlap tend to share their lowest."""
    return tuple(sorted(reporters)[:SKETCH_SIZE])


def strongest(clusters: Iterable[Cluster]) -> tuple[Cluster, ...]:
    """The best few, and only one for each lowest name. That comes out the same in any order, over any tree."""
    best: dict[int, Cluster] = {}
    for cluster in sorted(clusters, key=lambda cluster: (-cluster.score, cluster.centre)):
        best.setdefault(cluster.sketch[0], cluster)
    return tuple(best.values())[:MAX_CARRIED]


def ranked(clusters: Iterable[Cluster], highest_redrawn: NDArray[np.int64]) -> list[RankedCluster]:
    """Those that show no overlap with a stronger one.

    Each is ranked among the highest scores of the redraws, so its p-value allows for the search.
    """
    kept: list[RankedCluster] = []
    seen: set[int] = set()
    for cluster in clusters:
        if seen.isdisjoint(cluster.sketch):
            as_high = int((highest_redrawn >= cluster.score).sum())
            kept.append(RankedCluster(cluster, (1 + as_high) / (1 + len(highest_redrawn))))
        seen.update(cluster.sketch)
    return kept[:_MAX_LISTED]
