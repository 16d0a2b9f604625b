"""The protocol's rules and clusters, as results show them."""

from collections.abc import Iterable

from protocol.detector.decision.clusters import EXPECTED_UNITS, RankedCluster
from protocol.detector.decision.contract import HotspotRule
from protocol.detector.decision.scores import SCORES
from protocol.detector.discovery.neighbourhoods import Scope
from sim.base.code import name_of
from sim.networks.world import World
from sim.results.records import BudgetRule, BudgetScoreRule, ExcessRule, Place, Rule, ScoreRule


def rule_of(scope: Scope, rule: HotspotRule) -> Rule:
    size = scope.sizes[rule.shell]
    radius, nearest = (None, size) if scope.nearest or scope.by_budget else (size, None)
    if rule.score is None:
        plain = BudgetRule if scope.by_budget else Rule
        return plain(radius, nearest, rule.minimum)
    if rule.score == "excess":  # its wording says what an excess is, and its released minimum is 0
        return ExcessRule(radius, nearest, 0, "excess")
    built_in = [name for name, score in SCORES.items() if score is rule.score]
    scored = BudgetScoreRule if scope.by_budget else ScoreRule
    return scored(radius, nearest, rule.minimum, built_in[0] if built_in else name_of(rule.score))


def places_of(where: Iterable[RankedCluster], world: World) -> tuple[Place, ...]:
    return tuple(
        Place(
            world.label_at(cluster.centre),
            cluster.radius,
            cluster.reporters,
            cluster.expected / EXPECTED_UNITS,
            p_value,
        )
        for cluster, p_value in where
    )
