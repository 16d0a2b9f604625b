"""At the sink: from an epoch's levels to a p-value, and from epoch to epoch to an alarm.

docs/monitor.md has the argument. In short, levels depend on the past alone, so with no spread the new reporters of a
class are a uniform sample of it, whatever their number. That gives an exact p-value, and a bet whose mean is at most 1.
The evidence is the Shiryaev-Roberts sum of those bets.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from protocol.detector.decision.clusters import Cluster
from protocol.detector.decision.lean import apart
from protocol.detector.decision.statistics import Table
from protocol.detector.monitor.messages import MonitorCensus, Poll, RiskCounts
from protocol.detector.monitor.risk import FADING, LEVELS, RATE_UNITS, STRENGTHS, WEIGHTS

# Two guesses at how many of n reports are true, in units of sqrt(n): a faint outbreak, and a plain one.
_BOLDNESS = np.array([[0.66], [3.0]])
_MOST_SHARE = np.array([[0.4], [0.8]])
_TRUST = np.array([0.85, 0.15])
_ODDS = WEIGHTS**1.5
_POINTS = np.arange(LEVELS) ** 2
_WORTH_NAMING = 0.05  # the p-value of a cluster besides the first
_MOST_LOG = 200.0  # which only lowers the evidence, and keeps it finite


@dataclass(frozen=True, slots=True)
class EpochVerdict:
    """What the sink made of one epoch."""

    epoch: int
    nodes: int  # that answered
    evidence: float
    p_value: float | None = None
    alarm: bool = False
    where: tuple[tuple[Cluster, float], ...] = ()
    reason: str | None = None  # why it added no evidence
    waves: int = 1


@dataclass(frozen=True)
class AlarmRule:
    false_alarm_every: float
    redraws: int
    seed: int
    fewest_nodes: float  # that must answer
    size: int


class ShiryaevRoberts:
    def __init__(self, promise: AlarmRule) -> None:
        self._promise = promise
        self._sums = np.zeros(len(_TRUST))
        self._recent: deque[tuple[int, int, int]] = deque(
            maxlen=len(FADING)
        )  # epoch, reports, their strength

    def poll(self, epoch: int, roll: MonitorCensus) -> Poll:
        recent = [entry for entry in self._recent if epoch - entry[0] <= len(FADING)]
        strength = sum(FADING[epoch - then - 1] * total for then, _, total in recent)
        spread = roll.squares * roll.nodes / roll.degrees**2 if roll.degrees else 1
        rate = sum(reports for _, reports, _ in recent) * RATE_UNITS // roll.nodes
        return Poll(epoch, strength * roll.reach // roll.nodes**2, round(16 * math.log(spread)), rate)

    def judge(
        self, epoch: int, levels: RiskCounts, clusters: Callable[[], Iterable[Cluster]]
    ) -> EpochVerdict:
        promise, (nodes, reporters) = self._promise, _tables(levels)
        answered = levels.regulars + sum(count for _, count in levels.nodes)
        self._recent.append((epoch, int(reporters.sum()), int(reporters.sum(axis=0) @ STRENGTHS)))
        if answered < max(promise.fewest_nodes, 1):
            reason = f"only {answered:,} of {promise.size:,} nodes answered, which is too few"
            return EpochVerdict(epoch, answered, float(_TRUST @ self._sums), reason=reason)
        points, highest = _redrawn(
            nodes, reporters, promise.redraws, np.random.default_rng([promise.seed, epoch])
        )
        p_value = (1 + int((points >= reporters.sum(axis=0) @ _POINTS).sum())) / (1 + promise.redraws)
        if len(nodes):
            stake, gain = _bets(nodes, reporters)
            self._sums = (self._sums + stake) * gain
        evidence = float(_TRUST @ self._sums)
        if evidence < promise.false_alarm_every:
            return EpochVerdict(epoch, answered, evidence, p_value)
        self._sums = np.zeros(len(_TRUST))
        first, *others = (
            (cluster, (1 + int((highest >= cluster.score).sum())) / (1 + promise.redraws))
            for cluster in apart(clusters())
        )
        where = first, *(place for place in others if place[1] <= _WORTH_NAMING)
        return EpochVerdict(epoch, answered, evidence, p_value, True, where)


def _tables(levels: RiskCounts) -> tuple[Table, Table]:
    """The nodes and the reporters, with a row for each class that has a reporter, and a column for each level."""
    rows = {group: row for row, group in enumerate(sorted({key // LEVELS for key, _ in levels.reporters}))}
    tables = np.zeros((2, len(rows), LEVELS), dtype=np.int64)
    for table, counts in zip(tables, (levels.nodes, levels.reporters), strict=True):
        for key, count in counts:
            if key // LEVELS in rows:
                table[rows[key // LEVELS], key % LEVELS] = count
    return tables[0], tables[1]


def _redrawn(nodes: Table, reporters: Table, redraws: int, rng: np.random.Generator) -> tuple[Table, Table]:
    """The reporters' points, and their highest level, in each redraw."""
    drawn = np.zeros((redraws, LEVELS), dtype=np.int64)
    for counts, wanted in zip(nodes, reporters.sum(axis=1).tolist(), strict=True):
        used = np.flatnonzero(counts)
        method = "count" if wanted < 200 and counts.sum() < 100_000 else "marginals"
        drawn[:, used] += rng.multivariate_hypergeometric(counts[used], wanted, redraws, method)  # type: ignore[arg-type]
    return drawn @ _POINTS, ((drawn > 0) * np.arange(LEVELS)).max(axis=1)


def _bets(nodes: Table, reporters: Table) -> tuple[Table, Table]:
    """For each guess, the fresh stake and the factor that it gains.

    The factors of a class's nodes have mean 1, so by Maclaurin's inequality their product over a uniform sample has
    a mean of at most 1. An epoch that can tell little gets a small stake, so that mere time raises no alarm.
    """
    shares = nodes / nodes.sum(axis=1, keepdims=True)
    surplus = _ODDS / (shares @ _ODDS)[:, None] - 1
    true = np.minimum(_BOLDNESS / math.sqrt(reporters.sum()), _MOST_SHARE)
    logs = np.log1p(true * surplus.ravel())
    variance = logs**2 @ (shares * reporters.sum(axis=1, keepdims=True)).ravel()
    return np.minimum(1, 4 * variance), np.exp(np.minimum(logs @ reporters.ravel(), _MOST_LOG))
