"""A baseline for costs: no gossip; every edge and report is sent up the tree, and the sink finds the hotspots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from protocol.addresses import AddressSet, union
from protocol.declaring import Message, built_in
from protocol.detector.components import Node
from protocol.detector.decision.contract import HotspotRule, Verdict
from protocol.detector.decision.threshold import ThresholdTest
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.messages import Ring
from protocol.detector.discovery.neighbourhoods import Scope
from protocol.detector.discovery.plan import DiscoveryOptions, Plan


@dataclass(frozen=True, slots=True)
class Listing:
    address: int
    reporting: bool
    higher_neighbours: AddressSet  # so that each edge is listed once


@built_in(9, "convergecast")
class Listings(Message):
    """Every edge and report in the sender's subtree."""

    nodes: tuple[Listing, ...]


@dataclass(frozen=True)
class CentralTest:
    """The threshold test, with all its work done at the sink."""

    at_sink: ThresholdTest
    passes = 1
    needs_ranks = False
    chooses_rule = False
    finds_clusters = False

    @property
    def scope(self) -> Scope:
        return self.at_sink.scope

    @property
    def rule(self) -> HotspotRule:
        return self.at_sink.rule

    def plan(self, options: DiscoveryOptions) -> Plan:
        """The sink searches as far as gossip would have gone."""
        return Plan(reach=self.at_sink.plan(options).reach, steps=0, true_hops=True, reporters_only=True)

    def needs_discovery(self, question: None) -> bool:
        return False

    def answer(self, node: Node, question: None) -> Listings:
        higher = AddressSet(peer for peer in node.neighbours if peer > node.address)
        return Listings((Listing(node.address, node.reporting, higher),))

    def merge(self, parts: Sequence[Listings], question: None) -> Listings:
        return Listings(tuple(listing for part in parts for listing in part.nodes))

    def conclude(self, deployment: Deployment[object], totals: Sequence[Listings]) -> Verdict:
        (total,) = totals
        listings = total.nodes
        neighbours = _neighbours_among(listings)
        reporters = AddressSet(listing.address for listing in listings if listing.reporting)
        readings = {}
        for reporter in reporters:
            rings = _rings(reporter, neighbours, reporters, deployment.discovery.reach)
            readings[reporter] = self.at_sink.read(reporter, rings, deployment.noise)
        hotspots = sum(map(self.rule.holds_for, readings.values()))
        return replace(self.decide(len(neighbours), len(reporters), hotspots), readings=readings)

    def decide(self, nodes: int, reporters: int, hotspots: int) -> Verdict:
        return self.at_sink.decide(nodes, reporters, hotspots)


def _neighbours_among(listings: Sequence[Listing]) -> dict[int, AddressSet]:
    """Edges to a node whose own listing did not arrive are left out."""
    linked: dict[int, list[int]] = {listing.address: [] for listing in listings}
    for listing in listings:
        for peer in listing.higher_neighbours:
            if peer in linked:
                linked[listing.address].append(peer)
                linked[peer].append(listing.address)
    return {address: AddressSet(peers) for address, peers in linked.items()}


def _rings(observer: int, neighbours: dict[int, AddressSet], reporters: AddressSet, reach: int) -> list[Ring]:
    seen = frontier = AddressSet((observer,))
    rings: list[Ring] = []
    while frontier and len(rings) < reach:
        frontier = union([neighbours[address] for address in frontier]) - seen
        seen |= frontier
        rings.append(Ring(len(rings) + 1, frontier & reporters, frontier - reporters))
    return rings
