"""Redrawing who reports, so that every node derives the same redraws from one small message."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from protocol.addresses import AddressSet, as_array, from_array, union
from protocol.declaring import Message, built_in
from protocol.detector.decision.statistics import Table

_SMALL_STRATUM = 400


@dataclass(frozen=True, slots=True)
class SetStratum:
    """Nodes that may stand in for each other in a redraw, and how many of them report."""

    key: int
    members: AddressSet
    reporters: int


@built_in(6, "census", traced_as="census")
class SetCensus(Message):
    """Who is in the sender's subtree, and the sum of their degrees and of the reporters' among them."""

    strata: tuple[SetStratum, ...]
    degrees: int
    reporter_degrees: int


@built_in(7, "redraw", traced_as="draw")
class SetRequest(Message):
    """The whole census and a seed, from which each node derives the redraws."""

    seed: int
    strata: tuple[SetStratum, ...]


def merge_censuses(censuses: list[SetCensus]) -> SetCensus:
    if len(censuses) == 1:
        return censuses[0]
    groups: dict[int, list[SetStratum]] = {}
    for census in censuses:
        for stratum in census.strata:
            groups.setdefault(stratum.key, []).append(stratum)
    strata = tuple(
        SetStratum(key, union([part.members for part in parts]), sum(part.reporters for part in parts))
        for key, parts in sorted(groups.items())
    )
    return SetCensus(
        strata,
        sum(census.degrees for census in censuses),
        sum(census.reporter_degrees for census in censuses),
    )


def compacted(strata: Iterable[SetStratum]) -> tuple[SetStratum, ...]:
    """Run-length encoded: if every address answered, the set of them all takes a few bytes."""
    return tuple(SetStratum(part.key, from_array(as_array(part.members)), part.reporters) for part in strata)


@dataclass(frozen=True, eq=False)
class Redraws:
    """Row 0 of a table of sums is the real snapshot, and rows 1 and up are these."""

    members: AddressSet  # all who were in the census
    chosen: Table  # for each redraw, the addresses that report in it

    @property
    def rate(self) -> float:
        """The chance that another member reports, given that one does."""
        return max(len(self.chosen[0]) - 1, 0) / max(len(self.members) - 1, 1)

    @cached_property
    def sets(self) -> list[AddressSet]:
        return [from_array(np.sort(addresses)) for addresses in self.chosen]

    @cached_property
    def _rows_by_address(self) -> dict[int, list[int]]:
        rows: dict[int, list[int]] = {}
        for row, addresses in enumerate(self.chosen.tolist(), start=1):
            for address in addresses:
                rows.setdefault(address, []).append(row)
        return rows

    def rows_of(self, address: int) -> list[int]:
        """The rows in which this address reports."""
        return self._rows_by_address.get(address, [])


@lru_cache(maxsize=2)
def derive(draw: SetRequest, count: int, *, grouped: bool = False) -> Redraws:
    """`count` redraws, each with exactly the observed number of reporters in every stratum.

    This depends on the message alone, so nodes that share a process may share the work.
    """
    rng = np.random.default_rng(draw.seed)
    parts = []
    for stratum in draw.strata:
        members = np.array(as_array(stratum.members), dtype=np.int64)
        if grouped and len(members) <= _SMALL_STRATUM:  # one call for all redraws is quicker then
            keys = rng.random((count, len(members) if stratum.reporters else 0))
            ranks = keys.argsort()[:, : stratum.reporters]
        else:
            ranks = np.array(
                [rng.choice(len(members), stratum.reporters, replace=False) for _ in range(count)]
            )
        parts.append(members[ranks])
    return Redraws(union([stratum.members for stratum in draw.strata]), np.concatenate(parts, axis=1))
