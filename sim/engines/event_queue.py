"""What is due at each node, and when."""

import math
from collections import defaultdict
from collections.abc import Callable
from heapq import heappop, heappush
from typing import NamedTuple

from protocol.machine import Delivery

Inboxes = defaultdict[int, list[Delivery]]  # by address, in the order in which the nodes will wake


class Expiry(NamedTuple):
    """A call of a node's `expire`."""

    boot: int | None  # a timer dies with the incarnation that set it; an input from outside has none
    token: object


class Notice(NamedTuple):
    """News of a link, for the incarnation that was running when it changed."""

    boot: int
    delivery: Delivery


LocalEvent = Expiry | Notice | str  # a string is a transition: "start", "crash" or "restart"


class EventQueue:
    """Events grouped by instant, so that the heap holds each instant once, however much is due then."""

    def __init__(self) -> None:
        self.inboxes: dict[float, Inboxes] = {}  # by time, for every instant at which anything is due
        self.callbacks: dict[float, list[Callable[[], None]]] = {}  # of the shared medium, by time
        self._local_events: dict[float, dict[int, list[LocalEvent]]] = {}  # by time and address
        self._times: list[float] = []  # a heap

    @property
    def next(self) -> float:
        return self._times[0] if self._times else math.inf

    def at(self, time: float) -> Inboxes:
        """The inboxes of an instant, which is added to the queue if it is new."""
        inboxes = self.inboxes.get(time)
        if inboxes is None:
            inboxes = self.inboxes[time] = defaultdict(list)
            heappush(self._times, time)
        return inboxes

    def deliver(self, time: float, address: int, delivery: Delivery) -> None:
        self.at(time)[address].append(delivery)

    def schedule(self, time: float, address: int, local_event: LocalEvent) -> None:
        self.at(time)[address]  # an inbox, even an empty one, is what wakes a node
        self._local_events.setdefault(time, {}).setdefault(address, []).append(local_event)

    def pop(self) -> tuple[float, Inboxes, dict[int, list[LocalEvent]] | None]:
        """Removes the earliest instant, and returns its time, its inboxes and any local events."""
        time = heappop(self._times)
        instant = time, self.inboxes.pop(time), self._local_events.pop(time, None)
        self._skip_empty_instants()
        return instant

    def cancel(self, time: float, address: int, expiry: Expiry) -> None:
        """Removes a timer if it is still in the queue, and its instant if nothing else is due then."""
        by_address = self._local_events.get(time, {})
        if expiry not in by_address.get(address, ()):
            return
        by_address[address].remove(expiry)
        inboxes = self.inboxes[time]
        if not by_address[address] and not inboxes[address]:
            del by_address[address], inboxes[address]
        if not inboxes and time not in self.callbacks:
            del self.inboxes[time], self._local_events[time]
            self._skip_empty_instants()

    def _skip_empty_instants(self) -> None:
        """A heap cannot lose an item from its middle, so a cancelled instant stays until it comes to the top."""
        while self._times and self._times[0] not in self.inboxes:
            heappop(self._times)

    def clear(self) -> None:
        for part in (self.inboxes, self.callbacks, self._local_events, self._times):
            part.clear()
