"""A baseline for costs: no gossip; every edge and report is shipped up the tree, and the sink finds the hotspots."""

from dataclasses import dataclass, replace
from typing import Any

from protocol.addresses import AddressSet, union
from protocol.declaring import Message, built_in
from protocol.detector.decision.contract import Verdict
from protocol.detector.decision.threshold import ThresholdTest, is_hotspot
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.messages import Ring
from protocol.detector.parts import Node


@dataclass(frozen=True, slots=True)
class Listing:
    address: int
    reporting: bool
    higher_neighbours: AddressSet


@built_in(9, "convergecast")
class Listings(Message):
    """Every edge and report in the sender's subtree, for the ship-everything baseline."""

    nodes: tuple[Listing, ...]


class CentralTest(ThresholdTest):
    """Each edge is listed once, and a subtree's listings share one message."""

    def answer(self, node: Node, question: Any) -> Any:
        higher = AddressSet(peer for peer in node.neighbours if peer > node.address)
        return Listings((Listing(node.address, node.reporting, higher),))

    def merge(self, parts: Any, question: Any) -> Message:
        return Listings(tuple(listing for part in parts for listing in part.nodes))

    def conclude(self, deployment: Deployment[object], totals: Any) -> Verdict:
        listings: tuple[Listing, ...] = totals[0].nodes
        linked: dict[int, list[int]] = {listing.address: [] for listing in listings}
        for listing in listings:
            for peer in filter(linked.__contains__, listing.higher_neighbours):
                linked[listing.address].append(peer)
                linked[peer].append(listing.address)
        neighbours = {address: AddressSet(peers) for address, peers in linked.items()}
        reporters = AddressSet(listing.address for listing in listings if listing.reporting)
        readings = {
            address: self.read(
                address, _rings(address, neighbours, reporters, deployment.discovery.reach), deployment
            )
            for address in reporters
        }
        hotspots = sum(is_hotspot(reading, self.rule) for reading in readings.values())
        return replace(self.decide(len(linked), len(reporters), hotspots), readings=readings)


def _rings(observer: int, neighbours: dict[int, AddressSet], reporters: AddressSet, reach: int) -> list[Ring]:
    seen = front = AddressSet((observer,))
    rings: list[Ring] = []
    while front and len(rings) < reach:
        front = union([neighbours[address] for address in front]) - seen
        seen |= front
        rings.append(Ring(len(rings) + 1, front & reporters, front - reporters))
    return rings
