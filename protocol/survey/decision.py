"""The tests that the sink can apply, and its decision."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.addresses import NOBODY, AddressSet
from protocol.messages import Census
from protocol.survey.statistics import Family, Level, Table

# Hotspot counts are many and coarse. They must beat a smooth statistic by this many standard deviations.
_HOTSPOT_HANDICAP = 1.0


class Bar(NamedTuple):
    """The threshold for one snapshot and, if it cannot be trusted there, why."""

    threshold: float
    doubt: str | None = None


@dataclass(frozen=True, slots=True)
class ThresholdTest:
    minimum: int
    bar: Callable[[int, int], Bar]  # from the numbers of reporters and of nodes that were counted


@dataclass(frozen=True, slots=True)
class PermutationTest:
    minimums: tuple[int, ...] | None  # one for each neighbourhood, or None for the broad family
    by_degree: bool
    redraws: int
    level: float
    seed: int  # the sink's source of randomness


@dataclass(frozen=True, slots=True)
class Evidence:
    """How the real snapshot compares with its redraws."""

    scores: tuple[float, ...]  # the combined statistic: first the real one, then each redraw's
    leader: str  # the kind of statistic that stood out most: hotspots, excess or exposure
    leader_shell: int
    expected_hotspots: float
    degree_ratio: float  # the reporters' mean degree over everyone's


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the sink concluded, and the counts that reached it."""

    outcome: str
    nodes: int
    reporters: int
    hotspots: int
    rule: Level  # what `hotspots` counts
    threshold: float | None = None
    p_value: float | None = None
    evidence: Evidence | None = None
    reason: str | None = None  # why it is inconclusive
    complete: bool = True
    members: AddressSet = NOBODY  # who was counted, if the answers said
    wave: int = 1


def decide_by_threshold(test: ThresholdTest, nodes: int, reporters: int, hotspots: int) -> Verdict:
    threshold, doubt = test.bar(reporters, nodes)
    outcome = "inconclusive" if doubt else "epidemic" if hotspots > threshold else "uniform"
    return Verdict(outcome, nodes, reporters, hotspots, Level(0, test.minimum), threshold, reason=doubt)


def decide_by_redraws(
    test: PermutationTest, family: Family, census: Census, nodes: int, reporters: int, sums: Table
) -> Verdict:
    """`sums` has a column for each statistic, and a row for the real snapshot and then for each redraw.

    Every row is scored by one formula, which ends in the largest standardised statistic. If nothing
    spreads, the rows are exchangeable, so the real row's rank is an exact p-value that already pays for the
    choice of statistic (Westfall and Young's max-T).
    """
    standard = _standardised(sums)
    counts = len(family.levels)
    if family.broad:
        standard[:, :counts] -= _HOTSPOT_HANDICAP
    scores = standard.max(axis=1)
    p_value = float(np.mean(scores >= scores[0]))
    best = int(np.where(sums[0, :counts] > 0, standard[0, :counts], -np.inf).argmax())
    leader = int(standard[0].argmax())
    evidence = Evidence(
        scores=tuple(scores.tolist()),
        leader="hotspots" if leader < counts else "exposure" if leader == sums.shape[1] - 1 else "excess",
        leader_shell=family.levels[leader].shell if leader < counts else leader - counts,
        expected_hotspots=float(sums[1:, best].mean()),
        degree_ratio=_degree_ratio(census),
    )
    outcome = "epidemic" if p_value <= test.level else "uniform"
    return Verdict(
        outcome, nodes, reporters, int(sums[0, best]), family.levels[best], None, p_value, evidence
    )


def _standardised(sums: Table) -> NDArray[np.float64]:
    # The 1 keeps a count that is nearly always zero from looking extreme whenever it is one.
    return np.asarray((sums - sums.mean(axis=0)) / np.sqrt(sums.var(axis=0) + 1))


def _degree_ratio(census: Census) -> float:
    reporters = sum(stratum.reporters for stratum in census.strata)
    members = sum(len(stratum.members) for stratum in census.strata)
    return (
        census.reporter_degrees * members / (reporters * census.degrees)
        if reporters * census.degrees
        else 1.0
    )
