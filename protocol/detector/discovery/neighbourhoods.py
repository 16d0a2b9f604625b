"""The hotspot rules: the neighbourhoods in which a node counts reporters, and the scores made of those counts."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from protocol.addresses import NOBODY, AddressSet, as_array, from_array, union
from protocol.detector.discovery.messages import Ring
from protocol.detector.discovery.noise import DistanceNoise
from protocol.machine import ContractError

# From the reporters and the nodes at distance 1, 2, ... A reporter whose score is above 0 is a hotspot.
Score = Callable[[tuple[int, ...], tuple[int, ...]], Any]

_LARGEST_SCORE = 1e100  # so that sums and their squares stay finite


def majority(reporters: tuple[int, ...], sizes: tuple[int, ...]) -> int:
    """By how many the reporters near outnumber the silent."""
    return 2 * sum(reporters) - sum(sizes)


SCORES: dict[str, Score] = {"majority": majority}


def score_of(score: Score, near: Sequence[int], sizes: Sequence[int]) -> float:
    """`near` and `sizes` are those of the balls of radius 1, 2, ..."""
    rings = [tuple([outer - inner for inner, outer in pairwise([0, *balls])]) for balls in (near, sizes)]
    value: Any = score(*rings)
    if not isinstance(value, Real | np.bool_) or not math.fabs(value) <= _LARGEST_SCORE:
        raise ContractError(
            f"the score of reporters={rings[0]}, sizes={rings[1]} is {value!r:.80}, "
            f"but must be a number of at most {_LARGEST_SCORE:g} either way"
        )
    return float(value)


@dataclass(frozen=True, slots=True)
class Scope:
    """Nested neighbourhoods: balls of the given radii or, if `nearest`, that many nearest nodes.

    Ties in distance go to the lower address, so addresses must be assigned at random.
    """

    sizes: tuple[int, ...]
    nearest: bool = False

    @property
    def widest(self) -> int:
        return self.sizes[-1]


def reporters_near(
    observer: int, rings: Iterable[Ring], scope: Scope, noise: DistanceNoise | None
) -> list[int]:
    """The number of other reporters in each of the scope's neighbourhoods."""
    rings = list(rings)
    reporters = union([ring.reporters for ring in rings])
    if not scope.nearest:
        # Nodes that do not report cannot change a ball's count, so their errors need not be drawn.
        rings = [Ring(ring.hops, ring.reporters, NOBODY) for ring in rings]
    return [
        near.intersection_cardinality(reporters) for near in neighbourhoods(observer, rings, scope, noise)
    ]


def neighbourhoods(
    observer: int, rings: Iterable[Ring], scope: Scope, noise: DistanceNoise | None
) -> list[AddressSet]:
    """The members of each of the scope's neighbourhoods, as the observer perceives them. It is in none."""
    by_distance = {ring.hops: ring.reporters | ring.others for ring in rings if ring.hops}
    if noise:
        by_distance = _as_perceived(observer, by_distance, noise)
    if scope.nearest:
        return [_nearest(by_distance, count) for count in scope.sizes]
    return [union([ring for hops, ring in by_distance.items() if hops <= radius]) for radius in scope.sizes]


def _nearest(by_distance: dict[int, AddressSet], count: int) -> AddressSet:
    chosen = NOBODY
    for hops in sorted(by_distance):
        chosen |= by_distance[hops][: count - len(chosen)]
    return chosen


def _as_perceived(
    observer: int, by_distance: dict[int, AddressSet], noise: DistanceNoise
) -> dict[int, AddressSet]:
    perceived: dict[int, AddressSet] = {}
    for hops, ring in by_distance.items():
        others = as_array(ring)
        seen = noise.perceive(observer, others, hops)
        for distance in (hops - noise.shift, hops, hops + noise.shift):
            if moved := from_array(others[seen == distance]):
                perceived[distance] = perceived.get(distance, NOBODY) | moved
    return perceived
