"""The paper's test, in one pass: a `Tally` goes up, and the sink compares its hotspots with a threshold."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from protocol.declaring import Message, built_in
from protocol.detector.components import Node, Reading
from protocol.detector.decision.contract import WIDEST, HotspotRule, Verdict
from protocol.detector.decision.options import DecisionOptions, ThresholdFunction
from protocol.detector.decision.scores import score_of
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.messages import Ring
from protocol.detector.discovery.neighbourhoods import ByHops, Scope, neighbourhoods, reporters_near
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.plan import DiscoveryOptions, Plan

_DEFAULT_RADIUS = 2


@built_in(5, "convergecast")
class Tally(Message):
    """The counts of the sender's subtree."""

    nodes: int
    reporters: int
    hotspots: int


# Most tallies are alike, and finding one costs less than making and sizing it.
_shared_tally = lru_cache(maxsize=1024)(Tally)
_NOT_REPORTING = Tally(1, 0, 0)


@dataclass(frozen=True)
class ThresholdTest:
    scope: Scope
    rule: HotspotRule
    threshold: ThresholdFunction
    passes = 1
    needs_ranks = False
    chooses_rule = False
    finds_clusters = False

    @property
    def is_monotone(self) -> bool:
        """Whether a hotspot stays one, whatever more it hears."""
        return not self.scope.nearest and self.rule.score is None

    def plan(self, options: DiscoveryOptions) -> Plan:
        return ByHops(self.scope).plan(options, degrees=False, minimum=self.rule.minimum)

    def needs_discovery(self, question: None) -> bool:
        return True

    def answer(self, node: Node, question: None) -> Tally:
        node.has_bit = True
        if not node.reporting:
            return _NOT_REPORTING
        node.reading = self.read(
            node.address, node.discovery.table.rings.values(), node.deployment.noise, node.claim
        )
        return _shared_tally(1, 1, int(self.rule.holds_for(node.reading)))

    def merge(self, parts: Sequence[Tally], question: None) -> Tally:
        nodes = reporters = hotspots = 0
        for tally in parts:
            nodes += tally.nodes
            reporters += tally.reporters
            hotspots += tally.hotspots
        return _shared_tally(nodes, reporters, hotspots)

    def conclude(self, deployment: Deployment[object], totals: Sequence[Tally]) -> Verdict:
        (total,) = totals
        return self.decide(total.nodes, total.reporters, total.hotspots)

    def read(
        self,
        reporter: int,
        rings: Iterable[Ring],
        noise: DistanceNoise | None,
        claim: Callable[[list[int]], Sequence[int]] = list,
    ) -> Reading:
        """What a reporter finds in the rings of its table."""
        near = claim(reporters_near(reporter, rings, self.scope, noise))
        if not callable(self.rule.score):
            return Reading(near)
        sizes = [len(ball) for ball in neighbourhoods(reporter, rings, self.scope, noise)]
        return Reading(near, score_of(self.rule.score, near, sizes))

    def decide(self, nodes: int, reporters: int, hotspots: int) -> Verdict:
        threshold, doubt = self.threshold(reporters, nodes)
        outcome = "epidemic" if hotspots > threshold else "uniform"
        if doubt:
            outcome = "inconclusive"
        return Verdict(outcome, nodes, reporters, hotspots, self.rule, reason=doubt, threshold=threshold)


def threshold_test(options: DecisionOptions) -> ThresholdTest:
    radius = options.radius or _DEFAULT_RADIUS
    if options.score:  # it is given a count for each distance
        scope, rule = Scope(tuple(range(1, radius + 1))), HotspotRule(WIDEST, 0, options.score)
    else:
        scope = options.scope((radius,))
        rule = HotspotRule(WIDEST, options.min_reporters or (scope.widest if scope.nearest else 1))
    return ThresholdTest(scope, rule, options.threshold)
