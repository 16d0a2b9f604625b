"""What a run returns. Attribute names are the keys of `run --json`."""

from dataclasses import asdict, dataclass, field, fields, is_dataclass
from typing import Any, Literal

from protocol.deployment import Deployment
from protocol.neighbourhood import Scope
from protocol.survey.decision import ThresholdTest
from protocol.survey.statistics import Level
from sim.errors import InputError, counted
from sim.results.notebook import summary_html
from sim.results.wording import circumstances, cost_table, findings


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
class Delivery:
    """What became of the messages: those sent plus those `duplicated` equal the other three together."""

    delivered: int
    dropped: int
    duplicated: int
    in_flight: int


@dataclass(frozen=True)
class Radio:
    """The cost if one transmission reaches all neighbours."""

    transmissions: int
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
    delivery: Delivery
    waves: int  # trees built; more than one means repairs
    radio: Radio | None
    energy: float  # microjoules, over all nodes


@dataclass(frozen=True)
class Rule:
    """The rule behind `hotspots`. One of `radius` and `nearest` is None."""

    radius: int | None
    nearest: int | None
    min_reporters: int

    def __str__(self) -> str:
        where = (
            f"within {counted(self.radius, 'hop')}"
            if self.radius
            else f"among its {counted(self.nearest or 0, 'nearest node')}"
        )
        return f"at least {counted(self.min_reporters, 'other reporter')} {where}"

    @staticmethod
    def of(scope: Scope, level: Level) -> "Rule":
        size = scope.sizes[level.shell]
        return Rule(None, size, level.minimum) if scope.nearest else Rule(size, None, level.minimum)

    @staticmethod
    def fixed_by(deployment: Deployment) -> "Rule | None":
        """None if the test chooses among several rules."""
        test = deployment.test
        minimums = (test.minimum,) if isinstance(test, ThresholdTest) else test.minimums or ()
        return Rule.of(deployment.scope, Level(0, minimums[0])) if len(minimums) == 1 else None


@dataclass(frozen=True)
class Hotspot:
    node: str
    reporters_near: int


@dataclass(frozen=True)
class LeftOut:
    """What lies outside the simulated component."""

    nodes: int
    reporters: int


@dataclass(frozen=True)
class PerfectLinks:
    """The same run without its faults. Only the simulator can know this."""

    verdict: str
    hotspots: int
    reporters: int
    p_value: float | None
    messages: int
    bytes: int
    rounds: float


@dataclass(frozen=True)
class Wait:
    node: str
    waiting_for: list[str]


@dataclass(frozen=True, kw_only=True)
class Result:
    """The sink's verdict, what it cost, and what happened at each node."""

    verdict: str
    reason: str | None  # why the verdict is inconclusive
    hotspots: int
    reporters: int
    nodes_counted: int
    threshold: float | None
    p_value: float | None
    complete: bool
    test: str
    rule: Rule
    details: dict[str, Any]  # particular to the test
    strongest: tuple[Hotspot, ...]
    nodes: int
    edges: int
    left_out: LeftOut
    sink: str
    truth: str | None  # the kind of snapshot, if it was simulated
    reports: str | None  # the file of reports, if there was one
    seed: int
    notes: tuple[str, ...]
    cost: Cost | None
    perfect_links: PerfectLinks | None  # only if messages could be lost or duplicated
    waiting: tuple[Wait, ...]  # only if the time limit was reached
    per_node: dict[str, list[Any]] = field(repr=False)  # columns, with a row for each node

    def to_dict(self) -> dict[str, Any]:
        """All but `per_node`, as `run --json` prints it."""
        return {item.name: _plain(getattr(self, item.name)) for item in fields(self) if item.repr}

    def to_pandas(self, table: Literal["nodes", "phases"] = "nodes") -> Any:
        """The node table, or the cost by phase, as a DataFrame. This needs pandas."""
        import pandas as pd

        if table == "nodes":
            return pd.DataFrame(self.per_node).convert_dtypes()
        if table != "phases" or not self.cost:
            raise InputError("the tables are 'nodes' and, on the SimPy engine, 'phases'")
        return pd.DataFrame([{"phase": name, **asdict(cost)} for name, cost in self.cost.phases.items()])

    def _repr_html_(self) -> str:
        lines = [*findings(self), *circumstances(self)]
        return summary_html(f"Verdict: {self.verdict}", lines, cost_table(self.cost) if self.cost else [])


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
