"""From the rings that a node has learned to the neighbourhoods in which it counts reporters."""

from collections.abc import Iterable
from dataclasses import dataclass

from protocol.addresses import NOBODY, AddressSet, as_array, from_array, union
from protocol.messages import Ring
from protocol.noise import DistanceNoise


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
