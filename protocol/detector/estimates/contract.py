"""What an aggregator is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from protocol.machine import Machine, Me


@dataclass(frozen=True, slots=True)
class Timetable:
    """An aggregator goes by the clock, so the operator must know roughly how deep the network is."""

    depth: int  # the hops from the sink to the furthest node
    tick: float  # enough for a message to cross a link
    burst: float  # the mean length of a burst of loss; 0 if losses are independent
    loss: float  # on the worst link
    jitter: float  # the share of a tick over which nodes spread their sending, on a shared medium
    discovery_step: float  # the time allowed for each step of discovery
    latest_start: float  # by when all nodes have started
    sketch_size: int


class Bits(NamedTuple):
    """What one node adds to the counts, besides itself."""

    reporting: bool
    hotspot: bool
    unsure: bool  # whether gossip that it missed might have changed its hotspot bit


class Count(NamedTuple):
    value: float
    error: float  # a standard error


class Estimate(NamedTuple):
    nodes: Count
    reporters: Count
    hotspots: Count
    unsure: Count


class Aggregator(Machine, Protocol):
    """Only the sink's is started, once discovery has had its time. The others wake when they hear from it.

    The sink's gives one `Output`, an `Estimate`.
    """

    @property
    def kinds(self) -> tuple[type, ...]:
        """Those of its messages. It receives no others."""

    def estimate(self) -> Estimate | None:
        """As things stand."""


# The last argument gives the node's bits, from whatever it has learned by the first time that it is called.
MakeAggregator = Callable[[Me, Timetable, Callable[[], Bits]], Aggregator]
