"""Aggregation by the clock: discovery gets a fixed time, and an aggregator then estimates the counts.

States. A node closes each step of discovery when its time is up, with whatever it has. After the last step the sink
starts its aggregator, whose messages wake the others. The sink decides when its aggregator gives an estimate, or at its
deadline.

Messages. Those of the aggregator, `multipath.py` or `averaging.py`. None is acknowledged.

Invariants. No node waits for a peer, so there is no failure detector. A verdict is never `complete`. It is inconclusive
unless the estimate is clear of the threshold, and of the minimum coverage, by two errors.

The error of the hotspots is how far they may be from those on perfect links. It has three parts:

1. The aggregator's own standard error.
2. That for the nodes which were not heard. They go missing by regions, as hotspots come, so they count as one draw.
3. Half of the *unsure* reporters, whose bit might differ had they heard all gossip. So two errors cover them all.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from protocol.detector.components import Node, Status
from protocol.detector.decision.contract import Verdict, too_few_counted
from protocol.detector.decision.threshold import ThresholdTest
from protocol.detector.deployment import Deployment
from protocol.detector.estimates.contract import Bits, Count, Estimate, MakeAggregator, Timetable
from protocol.machine import ContractError, Delivery, Effect, LinkChanged, Me, Output, Timer

_CLEAR_BY = 2  # errors
_NO_ESTIMATE = Estimate(*[Count(0, 0)] * 4)


class _StepEnds(NamedTuple):
    step: int  # of discovery


class _Deadline(NamedTuple):
    """The sink must decide now."""


class ClockedAggregation:
    __slots__ = ("_aggregator", "_bits", "_deployment", "_is_sink", "_node", "_timetable", "outcome")

    def __init__(self, make_aggregator: MakeAggregator, me: Me) -> None:
        self._deployment: Deployment[ThresholdTest] = me.deployment
        self._timetable: Timetable = me.deployment.timetable
        self._is_sink = me.is_sink
        self._aggregator = make_aggregator(me, self._timetable, self._own_bits)
        self._bits: Bits | None = None
        self.outcome: str | None = None

    def start(self, node: Node) -> list[Effect]:
        self._node = node  # the aggregator may ask for its bits at any time
        timers: list[Effect] = [
            Timer(self._timetable.latest_start + self._timetable.discovery_step, _StepEnds(1))
        ]
        if self._is_sink and self._deployment.deadline is not None:
            timers.append(Timer(self._deployment.deadline, _Deadline()))
        return timers

    def receive(self, node: Node, inbox: Sequence[Delivery]) -> list[Effect]:
        own = [delivery for delivery in inbox if type(delivery[1]) in self._aggregator.kinds]
        return self._with_verdict(self._aggregator.receive(own)) if own else []

    def expire(self, node: Node, token: object) -> list[Effect]:
        if self.outcome:
            return []
        if isinstance(token, _Deadline):
            return [self._decide(self._aggregator.estimate(), limit="deadline")]
        if isinstance(token, _StepEnds):
            return self._end_step(node, token.step)
        return self._with_verdict(self._aggregator.expire(token))

    def peer_lost(self, node: Node, peer: int) -> list[Effect]:
        return []  # nothing is gained by closing a step of discovery before its time, and the peer may come back

    def peer_back(self, peer: int, *, restarted: bool) -> list[Effect]:
        return []

    def link_changed(self, peer: int, change: LinkChanged) -> None:
        raise ContractError("an aggregator keeps the peers that it started with, so its links cannot change")

    def proceed(self, node: Node, inbox: Sequence[Delivery]) -> list[Effect]:
        return []

    def status(self) -> Status:
        """Just after a failure a node's estimate may be wild. One that cannot be true is withheld."""
        estimate = self._aggregator.estimate()
        is_possible = estimate and round(estimate.hotspots.value) <= self._deployment.size
        return Status(estimate=estimate if is_possible else None)

    def _end_step(self, node: Node, step: int) -> list[Effect]:
        effects: list[Effect] = [*node.discovery.advance(node.absent, overdue=step)]
        if step < self._deployment.discovery.steps:
            effects.append(Timer(self._timetable.discovery_step, _StepEnds(step + 1)))
        elif self._is_sink:
            effects += self._with_verdict(self._aggregator.start())
        return effects

    def _own_bits(self) -> Bits:
        if self._bits is None:
            test, discovery = self._deployment.test, self._node.discovery
            tally = test.answer(self._node, None)
            reporting, hotspot = bool(tally.reporters), bool(tally.hotspots)
            missed_gossip = discovery.partial or not discovery.done
            could_change = reporting and not (hotspot and test.is_monotone)
            self._bits = Bits(reporting, hotspot, unsure=missed_gossip and could_change)
        return self._bits

    def _with_verdict(self, effects: list[Effect]) -> list[Effect]:
        """The aggregator's effects, with a verdict in place of its estimate."""
        return [self._decide(effect.value) if type(effect) is Output else effect for effect in effects]

    def _decide(self, estimate: Estimate | None, limit: str | None = None) -> Output:
        verdict = _verdict_on(estimate or _NO_ESTIMATE, self._deployment)
        self.outcome = verdict.outcome
        return Output(replace(verdict, limit=limit))


def _verdict_on(estimate: Estimate, deployment: Deployment[ThresholdTest]) -> Verdict:
    estimate = _allowing_for_unheard(estimate, deployment)
    nodes, reporters, hotspots, unsure = estimate
    counts = [min(round(count.value), deployment.size) for count in (nodes, reporters, hotspots)]
    errors = {
        "nodes": nodes.error,
        "reporters": reporters.error,
        "hotspots": hotspots.error + unsure.value / _CLEAR_BY,
    }
    verdict = replace(deployment.test.decide(*counts), complete=False, errors=errors)
    if doubt := _doubt(estimate, verdict, errors["hotspots"], deployment):
        return replace(verdict, outcome="inconclusive", reason=doubt)
    return verdict


def _allowing_for_unheard(estimate: Estimate, deployment: Deployment[object]) -> Estimate:
    nodes = estimate.nodes
    if deployment.link.timeout is None:  # so nothing can be lost
        return estimate
    unheard = max(abs(deployment.size - nodes.value), nodes.error)

    def widened(count: Count) -> Count:
        chance = (count.value + 1) / (nodes.value + 2)  # that the unheard belong to it, by Laplace's rule
        return Count(count.value, math.sqrt(count.error**2 + chance * unheard**2))

    return estimate._replace(reporters=widened(estimate.reporters), hotspots=widened(estimate.hotspots))


def _doubt(
    estimate: Estimate, verdict: Verdict, error: float, deployment: Deployment[ThresholdTest]
) -> str | None:
    """`error` is the whole of that of the hotspots."""
    nodes, hotspots = estimate.nodes, estimate.hotspots
    # True counts are whole numbers, so each boundary lies halfway between two of them.
    fewest_nodes = deployment.min_coverage * deployment.size - 0.5
    boundary = math.floor(verdict.threshold or 0) + 0.5
    if not verdict.nodes or nodes.value + _CLEAR_BY * nodes.error < fewest_nodes:
        return too_few_counted(f"about {verdict.nodes:,}", deployment)
    if nodes.error > nodes.value / 2:
        return "the estimates had not settled"
    if hotspots.value > boundary and deployment.test.is_monotone:
        error = hotspots.error  # since the unsure could only add to the count
    if abs(hotspots.value - boundary) >= _CLEAR_BY * error:
        return None
    reason = (
        f"{hotspots.value:,.1f} hotspots, give or take {error:,.1f}, "
        f"is too near the threshold of {verdict.threshold:g} to call"
    )
    if error > hotspots.error:
        unsure = f"about {estimate.unsure.value:,.0f} of the reporters"
        reason += f"; {unsure} missed gossip that might change their hotspot bit"
    return reason
