"""At the sink: from an epoch's counts to a p-value, and from epoch to epoch to an alarm.

docs/monitor.md has the argument. In short, risks depend on the past alone, so with no spread the new reporters of a
class are a uniform sample of it, whatever their number. That gives an exact p-value, and a bet whose mean is at most 1.
The *evidence* is the Shiryaev-Roberts sum of those bets. An alarm sets it back to 0.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.detector.decision.clusters import Cluster, RankedCluster, ranked
from protocol.detector.decision.sample import Table
from protocol.detector.decision.statistics import degree_spread
from protocol.detector.deployment import Deployment
from protocol.detector.monitor.background import discount
from protocol.detector.monitor.messages import CellCounts, MonitorCensus, Poll, RiskCounts
from protocol.detector.monitor.risk import FADING, RATE_UNITS, RISKS, STRENGTHS, WEIGHTS, split_cell
from protocol.detector.monitor.sequential import SequentialTest

# The sink bets on two guesses at how many of n reports are true: a faint outbreak, and a plain one.
_TRUE_REPORTS = np.array([[0.66], [3.0]])  # in units of sqrt(n)
_MAX_TRUE_SHARE = np.array([[0.4], [0.8]])
_PRIOR = np.array([0.85, 0.15])  # the weight of each guess in the evidence

_ODDS = WEIGHTS**1.5  # of a true report, by risk
_POINTS = np.arange(RISKS) ** 2  # by risk; the p-value ranks the sum of the reporters' points
_WORTH_NAMING = 0.05  # the p-value of a cluster besides the first
_MAX_LOG_GAIN = 200.0  # which only lowers the evidence, and keeps it finite


@dataclass(frozen=True, slots=True)
class EpochVerdict:
    """What the sink made of one epoch."""

    epoch: int
    nodes: int  # that answered
    evidence: float
    p_value: float | None = None
    alarm: bool = False
    where: tuple[RankedCluster, ...] = ()
    reason: str | None = None  # why it added no evidence
    waves: int = 1


class _PastEpoch(NamedTuple):
    epoch: int
    reports: int
    strength: int  # of all those reports


class ShiryaevRoberts:
    def __init__(self, deployment: Deployment[SequentialTest]) -> None:
        self._deployment = deployment
        self._sums = np.zeros(len(_PRIOR))  # one for each guess
        self._past: deque[_PastEpoch] = deque(maxlen=len(FADING))

    def poll(self, epoch: int, census: MonitorCensus) -> Poll:
        recent = [past for past in self._past if epoch - past.epoch <= len(FADING)]
        faded_strength = sum(FADING[epoch - past.epoch - 1] * past.strength for past in recent)
        spread = degree_spread(census.nodes, census.degrees, census.squared_degrees)
        return Poll(
            epoch,
            mean_pressure=faded_strength * census.nearness // census.nodes**2,
            exposure_weight=round(16 * math.log(spread)),
            rate=sum(past.reports for past in recent) * RATE_UNITS // census.nodes,
        )

    def judge(
        self, epoch: int, counts: RiskCounts, clusters: Callable[[], Iterable[Cluster]]
    ) -> EpochVerdict:
        """`clusters` is called only for an alarm."""
        deployment, test = self._deployment, self._deployment.test
        nodes, reporters = _tables(counts)
        reporters_by_risk = reporters.sum(axis=0)
        self._past.append(_PastEpoch(epoch, int(reporters.sum()), int(reporters_by_risk @ STRENGTHS)))

        answered = counts.regulars + sum(count for _, count in counts.nodes)
        if epoch < test.learn:
            return EpochVerdict(epoch, answered, self._evidence, reason="learning the background")
        if answered < max(deployment.min_coverage * deployment.size, 1):
            reason = f"only {answered:,} of {deployment.size:,} nodes answered, which is too few"
            return EpochVerdict(epoch, answered, self._evidence, reason=reason)

        redrawn = _redraw(nodes, reporters, test.redraws, np.random.default_rng([deployment.seed, epoch]))
        as_extreme = int((redrawn @ _POINTS >= reporters_by_risk @ _POINTS).sum())
        p_value = (1 + as_extreme) / (1 + test.redraws)
        if len(nodes):
            stake, gain = _bets(nodes, reporters)
            self._sums = (self._sums + stake) * gain * discount(test.learn)
        evidence = self._evidence
        if evidence < test.false_alarm_every:
            return EpochVerdict(epoch, answered, evidence, p_value)

        self._sums = np.zeros(len(_PRIOR))
        highest_risks = ((redrawn > 0) * np.arange(RISKS)).max(axis=1)
        first, *others = ranked(clusters(), highest_risks)
        where = first, *(other for other in others if other.p_value <= _WORTH_NAMING)
        return EpochVerdict(epoch, answered, evidence, p_value, alarm=True, where=where)

    @property
    def _evidence(self) -> float:
        return float(_PRIOR @ self._sums)


def _tables(counts: RiskCounts) -> tuple[Table, Table]:
    """The nodes and the reporters, with a row for each class that has a reporter, and a column for each risk."""
    classes = sorted({split_cell(cell)[0] for cell, _ in counts.reporters})
    row_of = {node_class: row for row, node_class in enumerate(classes)}

    def table_of(cells: CellCounts) -> Table:
        table = np.zeros((len(classes), RISKS), dtype=np.int64)
        for cell, count in cells:
            node_class, risk = split_cell(cell)
            if node_class in row_of:
                table[row_of[node_class], risk] = count
        return table

    return table_of(counts.nodes), table_of(counts.reporters)


def _redraw(nodes: Table, reporters: Table, redraws: int, rng: np.random.Generator) -> Table:
    """A row for each redraw, with its reporters at each risk."""
    redrawn = np.zeros((redraws, RISKS), dtype=np.int64)
    for by_risk, wanted in zip(nodes, reporters.sum(axis=1).tolist(), strict=True):
        used = np.flatnonzero(by_risk)
        is_small = wanted < 200 and by_risk.sum() < 100_000
        method: Literal["count", "marginals"] = "count" if is_small else "marginals"
        redrawn[:, used] += rng.multivariate_hypergeometric(by_risk[used], wanted, redraws, method)
    return redrawn


def _bets(nodes: Table, reporters: Table) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each guess, the fresh stake and the factor that it gains.

    The factors of a class's nodes have mean 1, so by Maclaurin's inequality their product over a uniform sample has
    a mean of at most 1. An epoch that can tell little gets a small stake, so that mere time raises no alarm.
    """
    shares = nodes / nodes.sum(axis=1, keepdims=True)
    surplus = _ODDS / (shares @ _ODDS)[:, None] - 1
    true_share = np.minimum(_TRUE_REPORTS / math.sqrt(reporters.sum()), _MAX_TRUE_SHARE)
    log_factors = np.log1p(true_share * surplus.ravel())
    expected_reporters = shares * reporters.sum(axis=1, keepdims=True)
    variance = log_factors**2 @ expected_reporters.ravel()
    stake = np.minimum(1, 4 * variance)
    gain = np.exp(np.minimum(log_factors @ reporters.ravel(), _MAX_LOG_GAIN))
    return stake, gain
