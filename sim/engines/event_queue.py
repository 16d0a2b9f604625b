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


LocalEvent = Expiry | str  # a string is a transition: "start", "crash" or "restart"


class EventQueue:
    """Events grouped by instant, so that the heap holds each instant once, however much is due then."""

    def __init__(self) -> None:
        self.inboxes: dict[float, Inboxes] = {}  # by time; every instant in the heap has an entry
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
        return time, self.inboxes.pop(time), self._local_events.pop(time, None)

    def clear(self) -> None:
        for part in (self.inboxes, self.callbacks, self._local_events, self._times):
            part.clear()
