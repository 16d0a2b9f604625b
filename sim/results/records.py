"""The fields of each kind of result. Attribute names are the keys of its JSON."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from sim.base.errors import counted
from sim.results.costs import Cost
from sim.results.rates import Rate

Columns = dict[str, list[Any]]  # the node table: each column by name, with a cell for each node


@dataclass(frozen=True)
class Rule:
    """The rule behind `hotspots`. One of `radius` and `nearest` is None."""

    radius: int | None
    nearest: int | None
    min_reporters: int

    def __str__(self) -> str:
        return f"at least {counted(self.min_reporters, 'other reporter')} {self._where()}"

    def _where(self) -> str:
        if self.radius:
            return f"within {counted(self.radius, 'hop')}"
        return f"among its {counted(self.nearest or 0, 'nearest node')}"


@dataclass(frozen=True)
class ScoreRule(Rule):
    """A hotspot's score is above `min_reporters`, which is 0 for a user's function."""

    score: str

    def __str__(self) -> str:
        return f"a score above {self.min_reporters}, by {self.score} on what lies {self._where()}"


@dataclass(frozen=True)
class BudgetRule(Rule):
    """`nearest` holds a budget."""

    def _where(self) -> str:
        return f"in its neighbourhood, under a budget of {self.nearest:,}"


@dataclass(frozen=True)
class BudgetScoreRule(BudgetRule, ScoreRule):
    pass


@dataclass(frozen=True)
class ExcessRule(ScoreRule):
    """The rule of the multiscale and lean tests. `nearest` holds the budget."""

    def __str__(self) -> str:
        return "about two standard deviations more reporters near it than expected (an excess above 4)"


@dataclass(frozen=True)
class Place:
    """A cluster: the other reporters within `radius` hops of a reporter. `p_value` allows for the search."""

    node: str
    radius: int
    reporters: int
    expected: float
    p_value: float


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
    other_redraws: bool = False  # whether it differs from a complete result only by its random draws


@dataclass(frozen=True)
class Knowledge:
    """The neighbourhoods that nodes perceive, against the true ones. Each is None if it would divide by zero."""

    precision: float | None  # the share of the perceived members that are true ones
    recall: float | None  # the share of the true members that are perceived
    distance_error: float | None  # the mean absolute error in hops, over the members that are both

    def __str__(self) -> str:
        shown = ["undefined" if value is None else f"{value:.3f}" for value in vars(self).values()]
        return "precision {}, recall {}, mean error in hops {}".format(*shown)


def mean_knowledge(scores: Sequence[Knowledge]) -> Knowledge | None:
    """The mean of each figure, where it is defined. None if there are no scores."""
    columns = zip(*(vars(own).values() for own in scores), strict=True)
    defined = [[value for value in column if value is not None] for column in columns]
    return Knowledge(*(fmean(values) if values else None for values in defined)) if scores else None


@dataclass(frozen=True)
class Wait:
    """A node that still needed messages from these peers when the run ended."""

    node: str
    waiting_for: list[str]


@dataclass(frozen=True)
class GiveUp:
    """The first time that a node stopped waiting for a peer."""

    node: str
    peer: str
    time: float


@dataclass(frozen=True)
class Trouble:
    """What stood in the way of a complete verdict."""

    down: tuple[str, ...]  # at the end
    restarted: tuple[str, ...]
    gave_up: tuple[GiveUp, ...]  # the first few
    give_ups: int  # how many there were in all
    dropped: int  # messages
    limit: str | None  # the one that was hit: deadline, waves or time limit
    link_changes: int = 0


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """The sink's verdict, what it cost, and what happened at each node."""

    verdict: str
    reason: str | None  # why the verdict is inconclusive
    hotspots: int
    reporters: int
    nodes_counted: int
    threshold: float | None
    p_value: float | None
    complete: bool
    estimate: bool = False  # whether the counts are not exact
    test: str
    rule: Rule
    details: dict[str, Any]  # particular to the test
    strongest: tuple[Hotspot, ...]
    where: tuple[Place, ...] | None = None  # only under the multiscale and lean tests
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
    waiting: tuple[Wait, ...]  # only if the run stalled or ran out of time
    trouble: Trouble | None = None  # only if the verdict is not complete
    link_changes: int = 0  # how many links came or went before the verdict
    knowledge: Knowledge | None = None  # under --measure-knowledge
    per_node: Columns = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class TrialsRecord:
    """Error rates over simulated snapshots.

    An inconclusive verdict is a miss if there was an epidemic, and never a false alarm.
    """

    trials: int
    false_alarms: Rate
    misses: Rate
    mean_error: Rate
    inconclusive: int
    reason: str | None  # the commonest reason for those
    test: str
    rule: Rule | None  # None where the test chooses anew for each snapshot
    engine: str
    nodes: int
    edges: int
    seed: int
    notes: tuple[str, ...]
    cost: dict[str, float] | None  # the mean messages, bytes and rounds of a run, with intervals
    coverage: float | None = None  # the mean share of the nodes that were counted, where messages are passed
    knowledge: Knowledge | None = None  # the means over all runs, under --measure-knowledge


@dataclass(frozen=True)
class Violation:
    time: float
    message: str
    kind: str  # of the property: always or eventually


@dataclass(frozen=True, kw_only=True)
class SimulationRecord:
    """What a user's machine gave at each node, and what that cost."""

    machine: str
    outputs: dict[str, Any]  # by label: the last output of each node that gave one
    down: tuple[str, ...]  # at the end
    finished: bool  # false if the time limit or a violation cut it short
    properties: tuple[str, ...] = ()  # the names of those that were to be checked
    violation: Violation | None = None  # the first
    undelivered: int = 0  # messages that reliable delivery had abandoned, once for each receiver
    unread_params: tuple[str, ...] = ()
    link_changes: int = 0  # how many links came or went before the end
    nodes: int
    edges: int
    left_out: LeftOut
    sink: str | None
    seed: int
    notes: tuple[str, ...]
    cost: Cost
    per_node: Columns = field(repr=False)
