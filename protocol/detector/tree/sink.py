"""The sink's side: which wave to start next, and when to decide.

A test takes one or more passes. In each, the sink keeps what every wave brings, and asks again only for the missing:

1. While any are missing, it sends at least one more wave, which knocks at the peers that were given up on.
2. That is a search near the damage, for as long as searches bring something, and otherwise a flood.
3. The pass ends when every missing node is known to have failed, or a flood has come back undisturbed, for then no
   live node is within reach. It also ends at the limits below, and when its share of the deadline is up.
"""

from dataclasses import replace
from typing import Any

from protocol.addresses import NOBODY, AddressSet, as_array, from_array, union
from protocol.declaring import Message
from protocol.detector.decision.contract import Verdict
from protocol.detector.deployment import Deployment
from protocol.detector.tree.messages import (
    DOWN_TREE,
    FLOOD,
    SEARCH,
    Answer,
    Explore,
    FullAnswer,
    FullInvitation,
    Invitation,
    Question,
)

MOST_WAVES = 64  # in one pass
_FRUITLESS_IF_ENOUGH, _FRUITLESS = 4, 16  # disturbed floods in a row that bring nothing
_WAVES_IN_A_BOOT = 1024
_SEARCH_HOPS = 3  # enough to get round a dead node in a square grid
_NODES_IN_A_SEARCH = 25  # about; with more damage than this leaves room for, a flood is as cheap
TICKS = 256  # in which the sink counts the time to its deadline


class Sink:
    def __init__(self, deployment: Deployment, boot: int) -> None:
        self._deployment = deployment
        self._turn = 2 * boot * _WAVES_IN_A_BOOT
        self._totals: list[Any] = []  # of the passes that have ended
        self._repairs = 0
        self._limit: str | None = None
        self._gaps = False
        self._suspects = NOBODY
        self._ticks = 0
        self._route = FLOOD
        self._begin_pass(None, AddressSet(range(deployment.size)))

    def first_call(self) -> Invitation:
        return self._call(FLOOD)

    def tick(self) -> bool:
        """Says whether the time for this pass is up."""
        self._ticks += 1
        return self._ticks_left <= 0

    def hear(self, total: Answer | FullAnswer) -> Invitation | Verdict:
        """Takes the whole of a wave."""
        if total.body is not None:
            self._parts.append(total.body)
            self._credits[self._turn] = total.members
        self._missing -= total.members
        self._suspects |= total.suspects
        self._gaps |= total.gaps
        self._waves += 1
        route = self._next_route(gained=bool(total.members), disturbed=total.disturbed)
        if route is None:
            return self._end_pass()
        self._repairs += 1
        return self._call(route)

    def _begin_pass(self, question: Message | None, wanted: AddressSet) -> None:
        self._question, self._missing = question, wanted
        self._parts: list[Message] = []
        self._credits: dict[int, AddressSet] = {}
        self._waves = self._fruitless = 0
        self._closed = False  # whether a flood has shown that nobody else is within reach

    @property
    def _ticks_left(self) -> int:
        return TICKS * (len(self._totals) + 1) // self._deployment.test.passes - self._ticks

    def _next_route(self, *, gained: bool, disturbed: bool) -> int | None:
        deployment, flooded = self._deployment, self._route == FLOOD
        if not self._missing or not deployment.lists_members:
            return None
        # Where nothing can be lost, only the deadline can have kept a node out.
        if deployment.deadline is not None and (self._ticks_left <= 1 or not deployment.link.timeout):
            self._limit = "deadline"
            return None
        if not deployment.link.reliable:
            return None
        enough = 1 - len(self._missing) / deployment.size >= deployment.min_coverage
        self._closed = not disturbed and (flooded or (self._closed and not gained))
        self._fruitless = 0 if gained else self._fruitless + flooded
        explained = self._missing <= self._suspects and (enough or self._fruitless > 0)
        if self._waves > 1 and (self._closed or explained):
            return None
        if self._waves == MOST_WAVES or self._fruitless >= (_FRUITLESS_IF_ENOUGH if enough else _FRUITLESS):
            self._limit = "waves"
            return None
        widespread = len(self._missing & self._suspects) > max(4, deployment.size / _NODES_IN_A_SEARCH)
        return SEARCH if gained and not widespread else FLOOD

    def _end_pass(self) -> Invitation | Verdict:
        deployment, test = self._deployment, self._deployment.test
        self._totals.append(test.merge(self._parts) if len(self._parts) > 1 else self._parts[0])
        result, counted = test.conclude(deployment, self._totals), union(list(self._credits.values()))
        if not isinstance(result, Verdict):
            self._begin_pass(result, counted)
            self._gaps = False
            return self._call(DOWN_TREE)
        complete = result.nodes == deployment.size and not self._gaps
        hurried = deployment.deadline is not None and self._gaps and not self._suspects
        limit = None if complete else self._limit or ("deadline" if hurried else None)
        verdict = replace(
            result, complete=complete, credits=self._credits, waves=1 + self._repairs, limit=limit
        )
        if result.nodes / deployment.size >= deployment.min_coverage:
            return verdict
        reason = (
            f"the sink heard from {result.nodes:,} of {deployment.size:,} nodes, "
            f"less than the minimum coverage of {deployment.min_coverage:g}"
        )
        return replace(verdict, outcome="inconclusive", reason=reason)

    def _call(self, route: int) -> Invitation:
        """An odd turn has a question."""
        self._route, question, deadline = route, self._question, self._deployment.deadline
        self._turn += 1 if (self._turn % 2 == 0) == (question is not None) else 2
        if not self._repairs and deadline is None and (route == DOWN_TREE) == (question is not None):
            return Explore(self._turn // 2) if question is None else Question(self._turn // 2, question)
        # It may be up to a tick later than it has counted.
        budget = (
            None
            if deadline is None
            else max(0, self._ticks_left - bool(self._waves or self._totals)) * deadline / TICKS
        )
        missing = from_array(as_array(self._missing))
        return FullInvitation(
            self._turn // 2, route, self._waves > 0, missing, _SEARCH_HOPS, 0, budget, 0, question
        )
