"""The statistics that several tests use.

Their values are whole numbers, so their sums are the same in any order, over any tree.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from protocol.detector.decision.sample import Reals, Sample, Table

EXCESS_UNITS = 16


@dataclass(frozen=True)
class Statistic:
    """Something to add up over the reporters of each row. It should be high if something spreads."""

    name: str
    values: Callable[[Sample], Table]  # for each entry; whole numbers, and not negative
    per_neighbourhood: bool = False  # whether an entry has a value for each neighbourhood, or only one


def excess(sample: Sample) -> Table:
    """The squared surprise at the number of reporters near, where there are more than expected.

    This finds clusters, as on grids and sparse graphs.
    """
    expected = sample.expected
    surplus = np.maximum(sample.near - expected, 0)
    return np.asarray(np.rint(EXCESS_UNITS * surplus**2 / (expected + 1)), dtype=np.int64)


def exposure(sample: Sample) -> Table:
    """How well connected a reporter's neighbours are, which tracks its chance of early infection.

    This finds epidemics on networks with hubs, which spread too thinly to form clusters.
    """
    return sample.exposure


def degree_spread(nodes: int, degrees: int, squared_degrees: int) -> float:
    """The mean square of the degrees over their squared mean, from their sums. It is 1 if all are equal."""
    return squared_degrees * nodes / degrees**2 if degrees else 1


def standardised(sums: Table) -> Reals:
    """Each column in standard deviations from its mean over the rows."""
    # The 1 keeps a count that is nearly always zero from looking extreme whenever it is one.
    return np.asarray((sums - sums.mean(axis=0)) / np.sqrt(sums.var(axis=0) + 1))
