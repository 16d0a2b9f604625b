"""What a run leaves behind, on either engine that passes messages, and when it is over."""

import math
from typing import Any, NamedTuple

from protocol.machine import Event
from sim.engines.ledger import Ledger
from sim.engines.node_factory import NodeFactory
from sim.links.conditions import Conditions

_STALLED = 30  # times the time up to the last real message, and to give up on a peer


class Goal(NamedTuple):
    """An `Output` from this address."""

    decider: int
    deadline: float = math.inf


class Outcome:
    def __init__(self, factory: NodeFactory) -> None:
        self.ledger = Ledger(factory.links)
        self.schedule = factory.conditions.failures.schedule(factory.conditions.world, factory.seed)
        self.outputs: dict[int, tuple[float, Any]] = {}  # each node's last, and when it was given
        self.down: set[int] = set()
        self.crashed: set[int] = set()  # at any time
        self.events: list[tuple[float, int, Event]] = []
        self.out_of_time = False
        self.notes: list[str] = []

    def run(self) -> None:
        raise NotImplementedError


def has_stalled(conditions: Conditions, now: float, worked_at: float, largest_message: int) -> bool:
    """Live nodes that wait for each other would go on probing for ever."""
    rules = conditions.rules
    queued = (rules.retries + 1) * largest_message / (rules.bandwidth or math.inf)
    return rules.reliable and now > _STALLED * (
        worked_at + rules.give_up_time + queued + conditions.failures.start_spread
    )


def with_slack(limit: float) -> float:
    """Sums of latencies round, and what is due at a limit must not fall just beyond it."""
    return min(limit * (1 + 1e-9), 1e300)
