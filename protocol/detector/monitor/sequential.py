"""The sequential test: a `MonitorCensus` goes up once, and then `RiskCounts` for each `Poll`."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from protocol.declaring import Message
from protocol.detector.decision.clusters import Cluster
from protocol.detector.decision.lean import LeanTest, strongest
from protocol.detector.monitor.messages import Counts, MonitorCensus, RiskCounts

CARRIED = 3


@dataclass(frozen=True)
class SequentialTest(LeanTest):
    """It has the lean test's neighbourhoods and strata. Its answers depend on the past, so the node makes them."""

    false_alarm_every: float
    passes = 1

    @property
    def stratified(self) -> bool:
        return False  # only the sink redraws, so no node needs its rank

    def needs_table(self, question: Any) -> bool:
        return question is None

    def answer(self, node: Any, question: Any) -> Message:
        part: Message = node.roll() if question is None else node.levels(question)
        return part

    def merge(self, parts: list[Any]) -> Message:
        if type(parts[0]) is MonitorCensus:
            return MonitorCensus(
                *(
                    sum(getattr(part, name) for part in parts)
                    for name in ("nodes", "degrees", "squares", "reach")
                )
            )
        return RiskCounts(
            _added(part.nodes for part in parts),
            _added(part.reporters for part in parts),
            sum(part.regulars for part in parts),
            leading([cluster for part in parts for cluster in part.clusters]),
        )


def leading(clusters: Iterable[Cluster]) -> tuple[Cluster, ...]:
    return strongest(clusters)[:CARRIED]


def _added(parts: Iterable[Counts]) -> Counts:
    total = Counter[int]()
    for counts in parts:
        for key, count in counts:
            total[key] += count
    return tuple(sorted(total.items()))
