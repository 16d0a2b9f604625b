"""The neighbourhoods in which a node counts reporters: how they are sized, and who is in them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Protocol

from protocol.addresses import NOBODY, AddressSet, as_array, from_array, union
from protocol.detector.discovery.messages import Ring
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.plan import DiscoveryOptions, Plan
from protocol.detector.discovery.table import RingTable


@dataclass(frozen=True, slots=True)
class Scope:
    """Nested neighbourhoods: balls of the given radii or, if `nearest`, that many nearest nodes.

    Ties in distance go to the lower address, so addresses must be assigned at random.
    """

    sizes: tuple[int, ...]
    nearest: bool = False
    by_budget: bool = False  # then the sizes are budgets, and each node works out its own radii from them

    @property
    def widest(self) -> int:
        return self.sizes[-1]


class Neighbourhoods(Protocol):
    """A way to size them: one of the components of a permutation test."""

    @property
    def scope(self) -> Scope:
        """As results describe it."""

    def scope_of(self, table: RingTable) -> Scope:
        """What the node with this table uses."""

    def plan(self, options: DiscoveryOptions, *, degrees: bool) -> Plan:
        """With `degrees`, neighbours must learn each other's degrees too."""


@dataclass(frozen=True, slots=True)
class ByHops:
    """Every node has the same scope, however many nodes that takes in."""

    scope: Scope

    def scope_of(self, table: RingTable) -> Scope:
        return self.scope

    def plan(self, options: DiscoveryOptions, *, degrees: bool, minimum: int = 0) -> Plan:
        """The least gossip that gives every node its exact bit, if `minimum` reporters near make a hotspot."""
        scope = self.scope
        trimmed = options.mode == "bounded"
        # Noise can push the K-th nearest out by one shift, and pull others in from one shift beyond that.
        margin = 2 * options.noise_shift if scope.nearest else options.noise_shift
        reach = scope.widest + margin
        # No path has more hops than there are nodes.
        steps = min(reach + options.corruption_shift, options.size)
        plan = Plan(
            reach=reach, steps=steps, true_hops=not options.corruption_shift, degrees=degrees, trimmed=trimmed
        )
        if scope.nearest:
            return replace(plan, enough=scope.widest + 1, margin=margin)
        return replace(plan, reporters_only=options.mode != "full", enough=minimum + 1 if trimmed else None)


@dataclass(frozen=True, slots=True)
class ByBudget:
    """A node's neighbourhood is the widest ball that holds at most `budget` others, or else its first ring."""

    budget: int
    most_hops: int | None = None
    inner_budgets: tuple[int, ...] = ()  # of further neighbourhoods within it, which cost no more gossip

    @property
    def scope(self) -> Scope:
        return Scope((*self.inner_budgets, self.budget), by_budget=True)

    def scope_of(self, table: RingTable) -> Scope:
        if not self.inner_budgets:
            return Scope((table.radius,))
        rings = (table.rings.get(hops) for hops in range(1, table.radius + 1))
        balls = list(accumulate(len(ring.reporters) + len(ring.others) if ring else 0 for ring in rings))
        first_ring = min(table.radius, 1)
        inner = (max(first_ring, sum(size <= budget for size in balls)) for budget in self.inner_budgets)
        return Scope((*inner, table.radius))

    def plan(self, options: DiscoveryOptions, *, degrees: bool) -> Plan:
        """Degrees are always told, since they let a node stop early beside a hub."""
        steps = max(1, min(self.budget, self.most_hops or options.size))
        return Plan(
            reach=steps, steps=steps, true_hops=not options.corruption_shift, degrees=True, budget=self.budget
        )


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
    by_distance = by_perceived_distance(observer, rings, noise)
    if scope.nearest:
        return [_nearest(by_distance, count) for count in scope.sizes]
    return [union([ring for hops, ring in by_distance.items() if hops <= radius]) for radius in scope.sizes]


def by_perceived_distance(
    observer: int, rings: Iterable[Ring], noise: DistanceNoise | None
) -> dict[int, AddressSet]:
    by_distance = {ring.hops: ring.reporters | ring.others for ring in rings if ring.hops}
    return _as_perceived(observer, by_distance, noise) if noise else by_distance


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
