"""The paper's test: a `Tally` goes up, and the sink compares its hotspots with a threshold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from protocol.declaring import Message, built_in
from protocol.detector.decision.contract import HotspotRule, Verdict
from protocol.detector.decision.scores import Score, score_of
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.messages import Ring
from protocol.detector.discovery.neighbourhoods import neighbourhoods, reporters_near
from protocol.detector.parts import Node, Reading


@built_in(5, "convergecast")
class Tally(Message):
    """The counts of the sender's subtree."""

    nodes: int
    reporters: int
    hotspots: int


_shared_tally = lru_cache(maxsize=1024)(Tally)
_SILENT = Tally(1, 0, 0)


class Threshold(NamedTuple):
    """The threshold for one snapshot and, if it cannot be trusted there, why."""

    threshold: float
    doubt: str | None = None


@dataclass(frozen=True)
class FixedThreshold:
    threshold: float

    def __call__(self, reporters: int, nodes: int) -> Threshold:
        return Threshold(self.threshold)


@dataclass(frozen=True)
class ThresholdTest:
    minimum: int
    bar: Callable[[int, int], Threshold]  # from the numbers of reporters and of nodes that were counted
    score: Score | None = None  # if given, it takes the place of the minimum
    passes = 1
    stratified = False

    @property
    def rule(self) -> HotspotRule:
        return HotspotRule(-1, 0 if self.score else self.minimum)

    def needs_discovery(self, question: Any) -> bool:
        return True

    def answer(self, node: Node, question: Any) -> Tally:
        node.scored = True
        if not node.reporting:
            return _SILENT
        node.reading = self.read(
            node.address, node.discovery.table.rings.values(), node.deployment, node.claim
        )
        return _shared_tally(1, 1, int(is_hotspot(node.reading, self.rule)))

    def merge(self, parts: Any, question: Any) -> Message:
        nodes = reporters = hotspots = 0
        for tally in parts:
            nodes += tally.nodes
            reporters += tally.reporters
            hotspots += tally.hotspots
        return _shared_tally(nodes, reporters, hotspots)

    def conclude(self, deployment: Deployment[object], totals: Any) -> Verdict:
        return self.decide(totals[0].nodes, totals[0].reporters, totals[0].hotspots)

    def read(
        self, observer: int, rings: Iterable[Ring], deployment: Deployment[object], claim: Any = list
    ) -> Reading:
        near = claim(reporters_near(observer, rings, deployment.scope, deployment.noise))
        if not self.score:
            return Reading(near)
        balls = neighbourhoods(observer, rings, deployment.scope, deployment.noise)
        return Reading(near, score_of(self.score, near, list(map(len, balls))))

    def decide(self, nodes: int, reporters: int, hotspots: int) -> Verdict:
        threshold, doubt = self.bar(reporters, nodes)
        outcome = "inconclusive" if doubt else "epidemic" if hotspots > threshold else "uniform"
        return Verdict(outcome, nodes, reporters, hotspots, self.rule, threshold, reason=doubt)


def is_hotspot(reading: Reading, rule: HotspotRule) -> bool:
    return reading.near[rule.shell] >= rule.minimum if reading.score is None else reading.score > rule.minimum
