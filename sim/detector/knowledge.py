"""How far what nodes perceive is from the true network. Only the simulator can know this."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from protocol.addresses import NOBODY, AddressSet, as_array, from_array, union
from protocol.detector.decision.contract import WIDEST
from protocol.detector.discovery.messages import Ring
from protocol.detector.discovery.neighbourhoods import Scope, by_perceived_distance, neighbourhoods
from protocol.detector.discovery.plan import Plan
from protocol.detector.node import Detector
from sim.base.arrays import Ints
from sim.engines.message_engine import MessageEngine
from sim.engines.observer import Observer
from sim.networks.network import adjacency
from sim.networks.world import World
from sim.results.records import Columns, Knowledge

Rings = dict[int, AddressSet]  # addresses, by distance


class View(NamedTuple):
    """One node's neighbourhood, as it perceives it and as it is. The rings may go further than the members."""

    seen: AddressSet
    true: AddressSet
    seen_rings: Rings
    true_rings: Rings


class _Tally(NamedTuple):
    seen: int
    true: int
    both: int
    hops_off: int  # summed over those that are in both

    def as_knowledge(self) -> Knowledge:
        def ratio(part: int, whole: int) -> float | None:
            return part / whole if whole else None

        return Knowledge(
            ratio(self.both, self.seen), ratio(self.both, self.true), ratio(self.hops_off, self.both)
        )


class Scores(NamedTuple):
    overall: Knowledge
    columns: Columns  # for the node table


@dataclass(frozen=True, eq=False)
class Views:
    """At one moment. A node that is down has no view, but is still part of the true network."""

    world: World
    engine: MessageEngine
    nodes: Mapping[int, Detector]  # by address
    reporters: AddressSet = NOBODY

    def scores(self) -> Scores:
        """Overall, each pair of a node and a member of its neighbourhood counts once."""
        tallies = [self._tally(address) for address in self.world.address.tolist()]
        by_node = [tally.as_knowledge() for tally in tallies]
        columns = {name: [getattr(own, name) for own in by_node] for name in vars(by_node[0])}
        return Scores(_Tally._make(map(sum, zip(*tallies, strict=True))).as_knowledge(), columns)

    def of(self, address: int, shell: int = WIDEST, *, beyond: int = 0) -> View | None:
        """The true rings go `beyond` the neighbourhood by this many hops, unless a budget ends them."""
        node = self.nodes.get(address)
        if node is None or address in self.engine.down:
            return None
        deployment, table = node.deployment, node.discovery.table
        scope = true_scope = deployment.scope
        true_rings = self._true_rings(address, scope, deployment.discovery, beyond)
        if scope.by_budget:
            scope, true_scope, shell = Scope((table.radius,)), Scope((len(true_rings),)), WIDEST

        seen = neighbourhoods(table.name, table.rings.values(), scope, deployment.noise)[shell]
        seen_rings = by_perceived_distance(table.name, table.rings.values(), deployment.noise)
        if deployment.numbered:
            seen = self._addresses_of(seen)
            seen_rings = {hops: self._addresses_of(names) for hops, names in seen_rings.items()}
        as_table = [Ring(hops, NOBODY, members) for hops, members in true_rings.items()]
        true = neighbourhoods(address, as_table, true_scope, None)[shell]
        if deployment.discovery.reporters_only:  # so it is meant to know no others
            true &= self.reporters
        return View(seen, true, seen_rings, true_rings)

    def _tally(self, address: int) -> _Tally:
        view = self.of(address)
        if view is None:
            return _Tally(0, 0, 0, 0)
        both = view.seen & view.true
        hops_off = sum(
            abs(seen_hops - true_hops) * (seen & both).intersection_cardinality(true)
            for seen_hops, seen in view.seen_rings.items()
            for true_hops, true in view.true_rings.items()
            if seen_hops != true_hops
        )
        return _Tally(len(view.seen), len(view.true), len(both), hops_off)

    def _true_rings(self, address: int, scope: Scope, plan: Plan, beyond: int) -> Rings:
        rings: Rings = {}
        members = 0
        for hops, ring in enumerate(self._rings_around(address), 1):
            members += len(ring)
            if scope.by_budget and hops > 1 and members > scope.widest:
                break
            rings[hops] = ring
            if scope.by_budget:
                is_last = hops == plan.reach or members >= scope.widest
            else:
                is_last = members >= scope.widest if scope.nearest else hops >= scope.widest + max(beyond, 0)
            if is_last:
                break
        return rings

    def _rings_around(self, address: int) -> Iterator[AddressSet]:
        reached = ring = AddressSet((address,))
        while ring := union([self._neighbours[member] for member in ring]) - reached:
            reached |= ring
            yield ring

    @cached_property
    def _neighbours(self) -> list[AddressSet]:
        """In the true network: the links that are up now, but for the nodes' mistakes about them."""
        world = self.world
        weights = (world.true.size, 1)
        true, known = (
            np.sort(world.address[own.edges], axis=1) @ weights for own in (world.true, world.known)
        )
        spurious, missing = np.setdiff1d(known, true), np.setdiff1d(true, known)
        keys = np.union1d(np.setdiff1d(self.engine.topology.edges @ weights, spurious), missing)
        matrix = adjacency(world.true.size, np.column_stack(np.divmod(keys, world.true.size)))
        return [from_array(matrix.indices[first:last]) for first, last in pairwise(matrix.indptr.tolist())]

    def _addresses_of(self, names: AddressSet) -> AddressSet:
        return from_array(self._address_by_name[as_array(names)])

    @cached_property
    def _address_by_name(self) -> Ints:
        addresses = np.zeros(self.world.true.size, dtype=np.int64)
        for address, node in self.nodes.items():
            if node.discovery.table.rings:
                addresses[node.discovery.table.name] = address
        return addresses


class AtVerdict(Observer):
    """Scores the views as the sink decides, since nodes and links may go on afterwards."""

    def __init__(self, views: Callable[[], Views]) -> None:
        self._views = views
        self._scores: Scores | None = None

    def output(self, time: float, address: int, value: object) -> None:
        self._scores = self._views().scores()

    def take(self) -> Scores:
        """Those at the last verdict, or the present ones if none was seen since the last call."""
        scores, self._scores = self._scores, None
        return scores or self._views().scores()
