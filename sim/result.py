"""What a run returns. Attribute names are the keys of `run --json`."""

from dataclasses import asdict, dataclass, field, fields, is_dataclass
from typing import Any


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


@dataclass(frozen=True)
class Rule:
    """The rule behind `hotspots`. One of `radius` and `nearest` is None."""

    radius: int | None
    nearest: int | None
    min_reporters: int


@dataclass(frozen=True)
class LeftOut:
    """What lies outside the simulated component."""

    nodes: int
    reporters: int


@dataclass(frozen=True, kw_only=True)
class Result:
    """The sink's verdict, what it cost, and what happened at each node."""

    verdict: str
    hotspots: int
    reporters: int
    nodes_counted: int
    threshold: float | None
    p_value: float | None
    complete: bool
    rule: Rule
    nodes: int
    edges: int
    left_out: LeftOut
    sink: str
    truth: str | None  # the kind of snapshot, if it was simulated
    reports: str | None  # the file of reports, if there was one
    seed: int
    notes: tuple[str, ...]
    cost: Cost | None
    per_node: dict[str, list[Any]] = field(repr=False)  # columns, with a row for each node

    def to_dict(self) -> dict[str, Any]:
        """All but `per_node`, as `run --json` prints it."""
        return {item.name: _plain(getattr(self, item.name)) for item in fields(self) if item.repr}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
