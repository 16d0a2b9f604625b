"""A baseline for costs: no gossip; every edge and report goes up the tree, and the sink finds the hotspots."""

from typing import Any

from protocol.addresses import AddressSet, union
from protocol.deployment import Deployment
from protocol.messages import Listing, Listings, Message, Ring
from protocol.neighbourhood import reporters_near
from protocol.survey.decision import ThresholdTest, Verdict, decide_by_threshold


class CentralSurvey:
    """Stands in for `Survey`. Each edge is listed once, and a subtree's listings share one message."""

    __slots__ = ("_deployment", "_own", "found", "near")
    scored = False

    def __init__(
        self, address: int, neighbours: tuple[int, ...], reporting: bool, deployment: Deployment
    ) -> None:
        self._own = Listing(address, reporting, AddressSet(peer for peer in neighbours if peer > address))
        self._deployment = deployment
        self.near: list[int] | None = None  # no node learns its own count
        self.found: dict[int, list[int]] = {}  # at the sink, every reporter's

    def can_answer(self, question: Message | None) -> bool:
        return True

    def answer(self, question: Message | None, below: list[Any]) -> Message:
        return Listings((self._own, *(listing for part in below for listing in part.nodes)))

    def conclude(self, total: Message) -> Verdict:
        test = self._deployment.test
        assert isinstance(total, Listings)
        assert isinstance(test, ThresholdTest)
        linked: dict[int, list[int]] = {listing.address: [] for listing in total.nodes}
        for listing in total.nodes:
            for peer in filter(linked.__contains__, listing.higher_neighbours):
                linked[listing.address].append(peer)
                linked[peer].append(listing.address)
        neighbours = {address: AddressSet(peers) for address, peers in linked.items()}
        reporters = AddressSet(listing.address for listing in total.nodes if listing.reporting)
        self.found = {address: self._count(address, neighbours, reporters) for address in reporters}
        hotspots = sum(near[0] >= test.minimum for near in self.found.values())
        return decide_by_threshold(test, len(linked), len(reporters), hotspots)

    def _count(self, observer: int, neighbours: dict[int, AddressSet], reporters: AddressSet) -> list[int]:
        seen = front = AddressSet((observer,))
        rings: list[Ring] = []
        while front and len(rings) < self._deployment.discovery.reach:
            front = union([neighbours[address] for address in front]) - seen
            seen |= front
            rings.append(Ring(len(rings) + 1, front & reporters, front - reporters))
        return reporters_near(observer, rings, self._deployment.scope, self._deployment.noise)
