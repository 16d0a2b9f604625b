"""What an aggregator is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from protocol.detector.decision.threshold import Tally
from protocol.machine import Machine

Own = Callable[[], Tally]  # a node's own part, from whatever it has learned by now


@dataclass(frozen=True, slots=True)
class Timetable:
    """An aggregator goes by the clock, so the operator must know roughly how deep the network is."""

    kind: str  # multipath or gossip
    depth: int  # the hops from the sink to the furthest node
    tick: float  # enough for a message to cross a link
    scatter: float  # the share of a tick over which nodes spread their sending, on a shared medium
    step: float  # allowed for each step of discovery
    late: float  # by when all nodes have started
    sketch_size: int


class Count(NamedTuple):
    value: float
    error: float  # a standard error


class Estimate(NamedTuple):
    nodes: Count
    reporters: Count
    hotspots: Count


class Aggregator(Machine, Protocol):
    """The sink's is started once discovery has had its time, and its `Output` is an `Estimate`."""

    def estimate(self) -> Estimate | None:
        """As things stand."""
