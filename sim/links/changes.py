"""Links that come and go in a run: what was asked for, and the queue from which an engine takes the changes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

from sim.networks.contacts import LinkChange, Period, Timeline
from sim.networks.world import World


@dataclass(frozen=True)
class LinkChanges:
    """Besides these, a user's process may make some."""

    timeline: Timeline | None = None  # of contacts or of movement
    listed: tuple[LinkChange, ...] = ()  # by address

    def __bool__(self) -> bool:
        return bool(self.timeline or self.listed)


class ChangeQueue:
    """All changes in order of time, by address. A timeline may be endless, so it is read only as far as needed."""

    def __init__(self, changes: LinkChanges, world: World) -> None:
        self._addresses = world.address.tolist()
        self._periods: Iterator[Period] = changes.timeline.periods() if changes.timeline else iter(())
        self._known_until = 0.0  # the timeline has no further change before this
        self._heap: list[tuple[float, int, LinkChange]] = []
        self._serials = count()  # changes at one instant keep their order
        for change in changes.listed:
            self.add(change)

    def add(self, change: LinkChange) -> None:
        heappush(self._heap, (change.time, next(self._serials), change))

    def next_by(self, horizon: float) -> float:
        """The time of the next change, if that is by `horizon`. Otherwise it is later, and infinite if none is left."""
        while self._known_until <= min(horizon, self._earliest) and self._known_until < math.inf:
            changes, self._known_until = next(self._periods, Period([], math.inf))
            for time, one, other, up in changes:
                self.add(LinkChange(time, self._addresses[one], self._addresses[other], up))
        return min(self._earliest, self._known_until)

    def pop_until(self, time: float) -> Iterator[LinkChange]:
        while self.next_by(time) <= time:
            yield heappop(self._heap)[2]

    @property
    def _earliest(self) -> float:
        return self._heap[0][0] if self._heap else math.inf
