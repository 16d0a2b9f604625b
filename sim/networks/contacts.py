"""Links that come and go: contacts between nodes, and the changes that they make."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from sim.base.arrays import Floats, Ints, Mask

_CHANGES_IN_A_PERIOD = 4096  # so that a run which ends early does not pay for the whole of a long list


class LinkChange(NamedTuple):
    time: float
    one: int
    other: int
    up: bool


class Period(NamedTuple):
    """The next changes, in order. No later period has one before `until`."""

    changes: list[LinkChange]
    until: float


class Timeline(Protocol):
    """A network's links over time. Nodes go by their numbers in the network, and time is in rounds."""

    @property
    def initial(self) -> Ints:
        """A row (low, high) for each link that is up at time 0."""

    def periods(self) -> Iterator[Period]:
        """All changes from then on. Each call starts again, and gives the same."""


class Contacts(NamedTuple):
    """Each is up from its start until just before its end."""

    pairs: Ints  # a row (low, high) for each
    starts: Floats
    ends: Floats

    def where(self, kept: Mask) -> "Contacts":
        return Contacts(self.pairs[kept], self.starts[kept], self.ends[kept])


def joined(*parts: Contacts) -> Contacts:
    pairs, starts, ends = map(np.concatenate, zip(*parts, strict=True))
    return Contacts(pairs, starts, ends)


def merged(contacts: Contacts) -> Contacts:
    """Those of one pair that touch or overlap become one, and those of no length are dropped."""
    pairs, starts, ends = contacts.where(contacts.starts < contacts.ends)
    pairs, times = np.concatenate([pairs, pairs]), np.concatenate([starts, ends])
    steps = np.repeat([1, -1], len(starts))
    order = np.lexsort((-steps, times, pairs[:, 1], pairs[:, 0]))  # at equal times, starts come first
    open_contacts = np.cumsum(steps[order])
    openings = order[(open_contacts == 1) & (steps[order] == 1)]
    closings = order[open_contacts == 0]
    return Contacts(pairs[openings], times[openings], times[closings])


def changes_in(contacts: Contacts, after: float, before: float) -> Iterator[Period]:
    """The starts and ends of merged contacts that lie strictly between two times."""
    times = np.concatenate([contacts.ends, contacts.starts])
    pairs = np.concatenate([contacts.pairs, contacts.pairs])
    is_start = np.repeat([False, True], len(contacts.starts))
    order = np.argsort(times, kind="stable")
    order = order[(times[order] > after) & (times[order] < before)]
    for first in range(0, len(order), _CHANGES_IN_A_PERIOD):
        rows = order[first : first + _CHANGES_IN_A_PERIOD]
        columns = times[rows], pairs[rows, 0], pairs[rows, 1], is_start[rows]
        changes = list(map(LinkChange, *(column.tolist() for column in columns)))
        yield Period(changes, until=changes[-1].time)
    yield Period([], until=before)


@dataclass(frozen=True, eq=False)
class ContactTimeline:
    contacts: Contacts

    @cached_property
    def _merged(self) -> Contacts:
        return merged(self.contacts)

    @property
    def initial(self) -> Ints:
        return self._merged.pairs[self._merged.starts <= 0]

    @property
    def end(self) -> float:
        """Of the last contact."""
        return float(self._merged.ends.max(initial=0))

    def periods(self) -> Iterator[Period]:
        return changes_in(self._merged, after=0, before=math.inf)
