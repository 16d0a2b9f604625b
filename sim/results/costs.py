"""What a run costs. Attribute names are the keys of `cost` in `run --json`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PhaseCost:
    """`rounds` runs from the phase's first send to its last arrival. Phases overlap."""

    messages: int
    bytes: int
    rounds: float


@dataclass(frozen=True)
class NodeLoad:
    node: str
    messages: int
    bytes: int


@dataclass(frozen=True)
class LinkLoad:
    sender: str
    receiver: str
    messages: int
    bytes: int


@dataclass(frozen=True)
class DeliveryCounts:
    """What became of the messages: those sent plus those `duplicated` equal those delivered, dropped or in flight."""

    delivered: int
    dropped: int
    duplicated: int
    in_flight: int
    rejected: int  # on real sockets: datagrams from a stranger, or that could not be read


@dataclass(frozen=True)
class Radio:
    """The cost if one transmission reaches all neighbours."""

    transmissions: int
    bytes: int
    collisions: int  # these three are 0 without a shared medium
    backoffs: int
    abandoned: int


@dataclass(frozen=True)
class Cost:
    """A message is one transmission over one link in one direction. `rounds` is the time of the verdict."""

    messages: int
    bytes: int
    rounds: float
    phases: dict[str, PhaseCost]
    largest_message: int  # in bytes
    busiest_node: NodeLoad  # by bytes sent
    busiest_link: LinkLoad | None
    most_remembered: int  # the most other nodes in any node's table
    delivery: DeliveryCounts
    waves: int  # one, and one more for each repair
    radio: Radio | None
    energy: float  # microjoules, over all nodes
