"""The sink of a test on one snapshot: it runs the test's passes in turn, and then gives the verdict.

States. The first pass floods the network. After each pass the test gives either the next question, which goes down
the tree to the nodes that were counted, or the verdict. `collector.py` runs the waves of each pass.

Invariants. A verdict is `complete` only if every deployed node was counted, and none had a gap in its neighbourhood.
One that rests on less than the minimum coverage is inconclusive.
"""

from dataclasses import replace
from typing import NamedTuple, Protocol

from protocol.addresses import AddressSet, union
from protocol.declaring import Message
from protocol.detector.decision.contract import SnapshotTest, Verdict, too_few_counted
from protocol.detector.deployment import Deployment
from protocol.detector.tree.collector import Collector, DeadlineClock
from protocol.detector.tree.echo import merged
from protocol.detector.tree.messages import DOWN_TREE, FLOOD, Announce, AnyAnswer, Invitation

_WAVES_IN_A_BOOT = 1024  # so that a sink that has restarted numbers its waves above all its earlier ones


class Decision(NamedTuple):
    output: object
    announcement: Announce | None = None  # if this was the last word


class Sink(Protocol):
    """The component of the tree's root that says what to ask, and decides."""

    @property
    def clock(self) -> DeadlineClock | None: ...

    def start(self) -> Invitation | None:
        """The first wave, if there is one at once."""

    def hear(self, total: AnyAnswer) -> Invitation | Decision | None:
        """Takes the whole of a wave, and says what comes next."""


class SnapshotSink:
    def __init__(self, deployment: Deployment[SnapshotTest], boot: int) -> None:
        self._deployment = deployment
        self.clock = None
        if deployment.deadline is not None:
            self.clock = DeadlineClock(deployment.deadline, deployment.test.passes)
        self._collector = Collector(deployment, boot * _WAVES_IN_A_BOOT, self.clock)
        self._totals: list[Message | None] = []  # of the passes that have ended

    def start(self) -> Invitation:
        return self._collector.begin_pass(None, AddressSet(range(self._deployment.size)), FLOOD)

    def hear(self, total: AnyAnswer) -> Invitation | Decision:
        collector, test = self._collector, self._deployment.test
        if repair := collector.hear(total):
            return repair
        self._totals.append(merged(collector.parts, test, collector.question))
        conclusion = test.conclude(self._deployment, self._totals)
        if isinstance(conclusion, Verdict):
            verdict = self._qualified(conclusion)
            return Decision(verdict, Announce(verdict.outcome))
        counted = union(list(collector.counted_in.values()))
        return collector.begin_pass(conclusion, counted, DOWN_TREE)

    def _qualified(self, verdict: Verdict) -> Verdict:
        """The test's verdict, with what the sink knows of how well it is founded."""
        deployment, collector = self._deployment, self._collector
        complete = verdict.nodes == deployment.size and not collector.gaps
        limit = None if complete else collector.limit
        # With no failure to blame, a gap means that discovery was cut short.
        if self.clock and collector.gaps and not collector.failed:
            limit = limit or "deadline"
        verdict = replace(
            verdict,
            complete=complete,
            counted_in=collector.counted_in,
            waves=1 + collector.repairs,
            limit=limit,
        )
        if verdict.nodes / deployment.size >= deployment.min_coverage:
            return verdict
        return replace(
            verdict, outcome="inconclusive", reason=too_few_counted(f"{verdict.nodes:,}", deployment)
        )
