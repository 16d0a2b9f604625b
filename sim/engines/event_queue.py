"""What is due at each node, and when.

This is a calendar queue. Time is cut into buckets of equal width, and only the earliest bucket is kept in order, by
a heap. With random latency most messages have an instant of their own, and one heap of them all would not fit the
processor's cache. The width affects the speed alone, except that `lookahead.py` takes each bucket as a window.

Nodes that have something due at one instant take their turns in the order in which that was first added.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heapify, heappop, heappush
from itertools import chain, repeat
from typing import Any, NamedTuple

from protocol.machine import Delivery
from sim.links.conditions import Conditions
from sim.links.times import Distribution

_LINKS_PER_BUCKET = 128  # while a message is on its way over every link
_MAX_BUCKETS_IN_A_LATENCY = 512
_FAR = 1e300  # all later times share one bucket, since their numbers could overflow


class Notice(NamedTuple):
    """News of a link, for the incarnation that was running when it changed."""

    boot: int
    delivery: Delivery


# A call of a node's `expire`: (boot, token). A timer dies with its incarnation; an input from outside has no boot.
Expiry = tuple[int | None, object]
External = Notice | str  # what befalls a node; a string is a transition: "start", "crash" or "restart"
Callback = Callable[[], None]  # of the transport or the medium

# These are plain tuples, because a named one would cost a call for every message.
DELIVERY, EXPIRY, EXTERNAL, CALLBACK = range(4)
Due = tuple[int, int, Any]  # one of those four kinds, the address (which a callback ignores), and the thing

Turn = tuple[list[Delivery], Sequence[Expiry], Sequence[External]]  # all that is due at a node at one instant
Wake = tuple[int, Iterable[Turn]]  # an address, and its turns; there is one, except under `lookahead.py`
Popped = tuple[float, Sequence[Callback], Iterable[Wake]]  # a time, and what is due then


def turn_of(due: Due) -> Turn:
    kind, _, thing = due
    if kind == DELIVERY:
        return [thing], (), ()
    return ([], (thing,), ()) if kind == EXPIRY else ([], (), (thing,))


class Instant:
    """All that is due at one time."""

    __slots__ = ("callbacks", "expiries", "externals", "inboxes")

    def __init__(self) -> None:
        self.callbacks: list[Callback] = []
        # By address. Every node that has anything due has an inbox, even an empty one.
        self.inboxes: defaultdict[int, list[Delivery]] = defaultdict(list)
        self.expiries: dict[int, list[Expiry]] = {}
        self.externals: dict[int, list[External]] = {}

    def add(self, due: Due) -> None:
        kind, address, thing = due
        if kind == CALLBACK:
            self.callbacks.append(thing)
            return
        inbox = self.inboxes[address]
        if kind == DELIVERY:
            inbox.append(thing)
        elif kind == EXPIRY:
            self.expiries.setdefault(address, []).append(thing)
        else:
            self.externals.setdefault(address, []).append(thing)

    def cancel(self, address: int, expiry: Expiry) -> bool:
        """Removes a timer. False if it was not here."""
        expiries = self.expiries.get(address, [])
        if expiry not in expiries:
            return False
        expiries.remove(expiry)
        if not (expiries or self.inboxes[address] or address in self.externals):
            del self.expiries[address], self.inboxes[address]
        return True

    def wakes(self) -> Iterable[Wake]:
        addresses = self.inboxes.keys()
        expiries = map(self.expiries.get, addresses, repeat(()))
        externals = map(self.externals.get, addresses, repeat(()))
        turns = zip(self.inboxes.values(), expiries, externals, strict=True)
        return zip(addresses, zip(turns), strict=True)


Bucket = dict[float, Instant | Due]  # by time; a thing that is alone at its instant is kept as it is


def bucket_width(conditions: Conditions) -> float:
    latency = conditions.links.latency
    longest = latency.high if isinstance(latency, Distribution) else 1
    if not longest:  # as on a shared medium, where few things are pending at once
        return _FAR
    buckets = len(conditions.world.known.edges) / _LINKS_PER_BUCKET
    return longest / min(max(1, buckets), _MAX_BUCKETS_IN_A_LATENCY) or longest


class EventQueue:
    def __init__(self, width: float) -> None:
        self._width = width
        self._open: Bucket = {}  # all that is due before the later buckets begin
        self._open_number = -1.0
        self._times: list[float] = []  # a heap of the open bucket's, among which cancelled ones may linger
        self._later: dict[float, Bucket] = {}  # by number
        self._numbers: list[float] = []  # a heap of theirs, likewise

    def add(self, time: float, due: Due) -> None:
        # Every message passes through here, so `_number_of` and the common cases are written in line.
        number = time // self._width if time < _FAR else math.inf
        bucket = self._open if number <= self._open_number else self._later.get(number)
        if bucket is None:
            bucket = self._bucket_of(time)
        present = bucket.get(time)
        if present is None:
            bucket[time] = due
            if bucket is self._open:
                heappush(self._times, time)
        elif type(present) is Instant:
            present.add(due)
        else:
            self.at(time).add(due)

    def at(self, time: float) -> Instant:
        """The instant at that time, which is added to the queue if it is new."""
        bucket = self._bucket_of(time)
        present = bucket.get(time)
        if isinstance(present, Instant):
            return present
        instant = bucket[time] = Instant()
        if present:
            instant.add(present)
        elif bucket is self._open:
            heappush(self._times, time)
        return instant

    def _bucket_of(self, time: float) -> Bucket:
        number = self._number_of(time)
        if number <= self._open_number:
            return self._open
        if number not in self._later:
            self._later[number] = {}
            heappush(self._numbers, number)
        return self._later[number]

    def _number_of(self, time: float) -> float:
        return time // self._width if time < _FAR else math.inf

    @property
    def next(self) -> float:
        """The earliest time at which anything is due."""
        while True:
            times = self._times
            while times:
                if times[0] in self._open:
                    return times[0]
                heappop(times)
            if not self._numbers:
                return math.inf
            number = heappop(self._numbers)
            if number in self._later:
                self._open_number = number
                self._open = self._later.pop(number)
                self._times = list(self._open)
                heapify(self._times)

    def pop(self, limit: float) -> Popped | None:
        """Removes the earliest instant, unless it is after `limit`."""
        times = self._times
        time = times[0] if times and times[0] in self._open else self.next
        if time > limit:
            return None
        heappop(self._times)
        due = self._open.pop(time)
        if isinstance(due, Instant):
            return time, due.callbacks, due.wakes() if due.inboxes else ()
        kind, address, thing = due
        if kind == CALLBACK:
            return time, (thing,), ()
        wake = address, (turn_of(due),)
        return time, (), (wake,)

    def pop_bucket(self) -> Bucket:
        """Removes the earliest bucket whole. It is empty only if the queue is."""
        if self.next == math.inf:
            return {}
        bucket, self._open, self._times = self._open, {}, []
        return bucket

    def cancel(self, time: float, address: int, expiry: Expiry) -> None:
        """Removes a timer if it is still in the queue, and its instant if nothing else is due then."""
        if not self.holds(time):
            return
        instant = self.at(time)
        if instant.cancel(address, expiry) and not (instant.inboxes or instant.callbacks):
            bucket = self._bucket_of(time)
            del bucket[time]
            if not bucket:
                self._later.pop(self._number_of(time), None)

    def holds(self, time: float) -> bool:
        return time in self._later.get(self._number_of(time), self._open)

    def pending(self, kind: int) -> Iterator[int]:
        """For each instant, in any order, how many deliveries are due, or how many callbacks."""
        for bucket in chain([self._open], self._later.values()):
            for due in bucket.values():
                if not isinstance(due, Instant):
                    yield due[0] == kind
                elif kind == DELIVERY:
                    yield sum(map(len, due.inboxes.values()))
                else:
                    yield len(due.callbacks)

    def clear(self) -> None:
        for part in (self._open, self._times, self._later, self._numbers):
            part.clear()
