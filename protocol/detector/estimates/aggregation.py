"""A node that finds its bit as the detector does, and has it counted by an aggregator instead of the tree."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from protocol.detector.decision.contract import Verdict
from protocol.detector.decision.threshold import Tally
from protocol.detector.discovery.messages import Gossip
from protocol.detector.estimates.averaging import Averaging, Offer
from protocol.detector.estimates.contract import Aggregator, Count, Estimate, Timetable
from protocol.detector.estimates.multipath import Multipath, RingQuery, Sketches
from protocol.detector.node import Detector
from protocol.link.messages import PeerBack, PeerLost
from protocol.machine import Delivery, Effect, Me, Output, Subscribe, Timer

_ERRORS = 2  # a count must be this many standard errors from the threshold


class _Due(NamedTuple):
    step: int  # of discovery, which ends now; 0 for the deadline


class Estimator(Detector):
    __slots__ = ("_is_sink", "_own", "_timetable", "aggregator")

    def __init__(self, me: Me, timetable: Timetable) -> None:
        super().__init__(me)
        self._timetable, self._is_sink = timetable, me.is_sink
        self._own: Any = None
        kind = Multipath if timetable.kind == "multipath" else Averaging
        self.aggregator: Aggregator = kind(me, timetable, self._own_part)

    def start(self) -> list[Effect]:
        deadline = self.deployment.deadline if self._is_sink else None
        return [
            *([Subscribe()] if self.deployment.link.reliable else []),
            *self.discovery.start(self.address, reporting=self.reporting),
            Timer(self._timetable.late + self._timetable.step, _Due(1)),
            *([] if deadline is None else [Timer(deadline, _Due(0))]),
        ]

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        effects: list[Effect] = []
        if counting := [item for item in inbox if type(item[1]) in (Offer, RingQuery, Sketches)]:
            effects += self.aggregator.receive(counting)
        for sender, message in inbox if len(counting) < len(inbox) else ():
            if isinstance(message, Gossip):
                effects += self.discovery.hear([(sender, message)], self.absent)
            elif type(message) is PeerLost:
                self.absent |= {sender}
            elif type(message) is PeerBack:
                self.absent -= {sender}
                effects += self.discovery.repeat_for(sender, self.absent) if message.restarted else []
        return effects

    def expire(self, token: Any) -> list[Effect]:
        if self.outcome:
            return []
        if type(token) is not _Due:
            effects = self.aggregator.expire(token)
            return [self._decide(effect.value) if type(effect) is Output else effect for effect in effects]
        if not token.step:
            return [self._decide(self.aggregator.estimate(), "deadline")]
        sends = self.discovery.advance(self.absent, overdue=token.step)
        if token.step < self.deployment.discovery.steps:
            return [*sends, Timer(self._timetable.step, _Due(token.step + 1))]
        return [*sends, *(self.aggregator.start() if self._is_sink else [])]

    def _own_part(self) -> Tally:
        self._own = self._own or self.deployment.test.answer(self, None)
        own: Tally = self._own
        return own

    def _decide(self, estimate: Estimate | None, limit: str | None = None) -> Output:
        deployment = self.deployment
        test: Any = deployment.test
        estimate = estimate or Estimate(*[Count(0, 0)] * 3)
        nodes, _, hotspots = estimate
        verdict: Verdict = test.decide(*(min(round(count.value), deployment.size) for count in estimate))
        errors = {name: count.error for name, count in estimate._asdict().items()}
        verdict, reason = replace(verdict, complete=False, errors=errors, limit=limit), None
        if (
            nodes.value + _ERRORS * nodes.error < deployment.min_coverage * deployment.size - 0.5
            or not verdict.nodes
        ):
            reason = (
                f"the sink heard from about {verdict.nodes:,} of {deployment.size:,} nodes, "
                f"less than the minimum coverage of {deployment.min_coverage:g}"
            )
        elif nodes.error > nodes.value / 2:
            reason = "the estimates had not settled"
        elif abs(hotspots.value - math.floor(verdict.threshold or 0) - 0.5) < _ERRORS * hotspots.error:
            reason = (
                f"{hotspots.value:,.1f} hotspots, give or take {hotspots.error:,.1f}, "
                f"is too near the threshold of {verdict.threshold:g} to call"
            )
        verdict = replace(verdict, outcome="inconclusive", reason=reason) if reason else verdict
        self.outcome = verdict.outcome
        return Output(verdict)
