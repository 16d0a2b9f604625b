"""From a rule and a test to the settings that every node is given."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from protocol.detector.decision.central import CentralTest
from protocol.detector.decision.clusters import EXPECTED_UNITS, Cluster
from protocol.detector.decision.contract import HotspotRule, SnapshotTest
from protocol.detector.decision.lean import LeanTest
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.decision.scores import SCORES
from protocol.detector.decision.threshold import ThresholdTest
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.neighbourhoods import ByBudget, ByHops, Scope
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.plan import DiscoveryOptions, Mode
from protocol.detector.monitor.sequential import SequentialTest
from sim.base.code import name_of
from sim.detector.corruption import Corruption
from sim.networks.world import World
from sim.results.records import LeanRule, Place, Rule, ScoreRule


@dataclass(frozen=True)
class DetectorConfig:
    """The part of a deployment that does not depend on its test."""

    size: int
    mode: Mode = "full"
    noise: DistanceNoise | None = None
    corruption: Corruption | None = None
    announce: bool = False
    min_coverage: float = 0
    memory_limit: float | None = None  # in gigabytes

    def deployment(self, scope: Scope, test: Any) -> Deployment[Any]:
        shifts = (error.shift if error else 0 for error in (self.noise, self.corruption))
        options = DiscoveryOptions(self.size, self.mode, *shifts)
        if self.mode == "central":
            test = CentralTest(test.minimum, test.bar, test.score)
            plan = replace(ByHops(scope).plan(options, degrees=False), steps=0, enough=None, true_hops=True)
        elif isinstance(test, SequentialTest):
            plan = test.plan(options)
        elif isinstance(test, LeanTest):
            plan = ByBudget(test.budget).plan(options, degrees=True)
        else:
            minimum = test.minimum if isinstance(test, ThresholdTest) else 0
            degrees = isinstance(test, PermutationTest) and not test.minimums
            plan = ByHops(scope).plan(options, degrees=degrees, minimum=minimum)
        needs_ranks = isinstance(test, LeanTest) and test.stratified
        return Deployment(
            self.size,
            scope,
            test,
            plan,
            self.noise,
            self.announce,
            min_coverage=self.min_coverage,
            needs_ranks=needs_ranks,
        )


def rule_of(scope: Scope, level: HotspotRule, test: SnapshotTest | None = None) -> Rule:
    size = scope.sizes[level.shell]
    if isinstance(test, LeanTest):
        return LeanRule(None, size, 0, "excess")
    if score := getattr(test, "score", None):
        built_in = [name for name, known in SCORES.items() if known is score]
        return ScoreRule(size, None, 0, built_in[0] if built_in else name_of(score))
    return Rule(None, size, level.minimum) if scope.nearest else Rule(size, None, level.minimum)


def places_of(where: Iterable[tuple[Cluster, float]], world: World) -> tuple[Place, ...]:
    return tuple(
        Place(
            world.label_at(found.centre),
            found.radius,
            found.reporters,
            found.expected / EXPECTED_UNITS,
            p_value,
        )
        for found, p_value in where
    )
