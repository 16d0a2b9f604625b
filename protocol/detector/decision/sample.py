"""What statistics are computed from.

A permutation test looks at the real snapshot and at each redraw of it. These are the *rows*: row 0 is real. A sample
has an *entry* for each time that one of its nodes reports in some row.

A node makes a sample of itself alone, and the array engine makes one of the whole network. Statistics cannot tell the
two apart, so each is written once and serves both engines.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from protocol.addresses import AddressSet
from protocol.detector.decision.clusters import EXPECTED_UNITS, SKETCH_SIZE, Cluster, sketch_of
from protocol.detector.decision.exposure import exposure_of
from protocol.detector.decision.scores import Score, score_of
from protocol.detector.discovery.neighbourhoods import Scope
from protocol.machine import ContractError

Table = NDArray[np.int64]
Reals = NDArray[np.float64]
NumberT = TypeVar("NumberT", np.int64, np.float64)

DEGREES_NOT_ASKED_FOR = "statistics that read the exposure must have needs_degrees = True"


class Sample(Protocol):
    """Arrays are indexed by entry. `near`, `sizes` and `expected` are indexed by entry and then by shell."""

    @property
    def nodes(self) -> int:
        """How many nodes it speaks for."""

    @property
    def reporters_in_census(self) -> int:
        """In the whole network, which is the same in every row."""

    @property
    def real(self) -> Sequence[int]:
        """The entries of row 0."""

    @property
    def near(self) -> Table:
        """The other nodes in the neighbourhood that report in the same row."""

    @property
    def sizes(self) -> Table:
        """The other nodes in the neighbourhood."""

    @property
    def expected(self) -> Reals:
        """How many of those a redraw makes report, on average."""

    @property
    def exposure(self) -> Table:
        """One number for each entry: see `exposure.py`. It needs `Statistics.needs_degrees`."""

    @property
    def rows(self) -> Table:
        """The rows that the methods `..._by_row` give values for, in order."""

    def sum_by_row(self, values: NDArray[NumberT]) -> NDArray[NumberT]:
        """`values` has a number, or several, for each entry. The sums are exact."""

    def max_by_row(self, values: Table) -> Table:
        """`values` has one number for each entry, and none is negative."""

    def count_by_row(self, shells: Table, minimums: Table) -> Table:
        """A column for each pair of a shell and a minimum: the entries with at least that many reporters there."""

    def apply(self, score: Score) -> Reals:
        """A rule's score for each entry."""

    def address_of(self, entry: int) -> int: ...

    def cluster(self, entry: int, shell: int, score: int) -> Cluster:
        """Describes one neighbourhood of an entry of row 0."""


@dataclass(slots=True)
class NodeSample:
    """One node's. It has one entry for each of `rows`, so sums by row leave values as they are."""

    address: int
    name: int
    scope: Scope
    members: list[AddressSet]  # of each of its neighbourhoods
    real_reporters: AddressSet  # all that it knows of
    reporters_in_census: int
    rows: Table
    near: Table
    expected: Reals
    neighbour_degrees: tuple[int, ...] | None  # None if the statistics have not asked for them
    nodes = 1

    @property
    def real(self) -> Sequence[int]:
        return [0] if self.rows[0] == 0 else []

    @property
    def sizes(self) -> Table:
        return np.full(self.near.shape, list(map(len, self.members)))

    @property
    def exposure(self) -> Table:
        if self.neighbour_degrees is None:
            raise ContractError(DEGREES_NOT_ASKED_FOR)
        return np.full(len(self.rows), exposure_of(self.neighbour_degrees))

    def sum_by_row(self, values: NDArray[NumberT]) -> NDArray[NumberT]:
        return values

    def max_by_row(self, values: Table) -> Table:
        return values

    def count_by_row(self, shells: Table, minimums: Table) -> Table:
        return (self.near[:, shells] >= minimums).astype(np.int64)

    def apply(self, score: Score) -> Reals:
        sizes = list(map(len, self.members))
        return np.array([score_of(score, near, sizes) for near in self.near.tolist()])

    def address_of(self, entry: int) -> int:
        return self.address

    def cluster(self, entry: int, shell: int, score: int) -> Cluster:
        lowest_near = (self.real_reporters & self.members[shell])[:SKETCH_SIZE]
        return cluster_of(self, entry, shell, score, self.scope, [self.name, *lowest_near])


def cluster_of(
    sample: Sample, entry: int, shell: int, score: int, scope: Scope, reporters: list[int]
) -> Cluster:
    """`reporters` are the names of those in it, the centre included. The lowest few are enough."""
    if scope.nearest:
        raise ValueError(
            "a cluster has a radius, so its neighbourhood must be a ball or be sized by a budget"
        )
    return Cluster(
        score,
        centre=sample.address_of(entry),
        radius=scope.sizes[shell],
        reporters=int(sample.near[entry, shell]),
        expected=round(float(sample.expected[entry, shell]) * EXPECTED_UNITS),
        sketch=sketch_of(reporters),
    )


def count_hotspots(sample: Sample, is_hotspot: NDArray[np.bool_]) -> tuple[int, int]:
    """Those of the real snapshot, and those of all redraws together."""
    real = sum([bool(is_hotspot[entry]) for entry in sample.real])
    return real, int(np.count_nonzero(is_hotspot)) - real
