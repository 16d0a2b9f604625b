"""What a watch gives back for each epoch, and its wording."""

from dataclasses import dataclass, field
from typing import Any

from sim.base.errors import counted
from sim.base.output import shown_fields
from sim.results.costs import Cost
from sim.results.records import Place


@dataclass(frozen=True, kw_only=True)
class Epoch:
    """What `monitor` yields. Attribute names are the keys of `monitor --json`."""

    epoch: int
    start: float | str
    reports: int
    p_value: float | None
    evidence: float
    alarm: bool
    where: tuple[Place, ...]
    nodes_counted: int
    complete: bool
    reason: str | None  # why it added no evidence
    infected: int | None
    notes: tuple[str, ...]
    cost: Cost | None
    reporters: tuple[str, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """All but `reporters`, as `--json` prints it."""
        return shown_fields(self)


class MonitorSummary:
    """What is worth saying of a stream at its end. It does not grow with the stream."""

    def __init__(self) -> None:
        self.epochs = self.alarms = self.unanswered = self.reports = self.bytes = self.messages = 0
        self.first: Epoch | None = None
        self.reports_by_first = 0

    def add(self, epoch: Epoch) -> None:
        self.epochs += 1
        self.alarms += epoch.alarm
        self.unanswered += epoch.reason is not None
        self.reports += epoch.reports
        if epoch.cost:
            self.bytes, self.messages = self.bytes + epoch.cost.bytes, self.messages + epoch.cost.messages
        if epoch.alarm and not self.first:
            self.first, self.reports_by_first = epoch, self.reports

    def lines(self) -> list[str]:
        """They end with the first alarm."""
        lines = [
            f"{counted(self.epochs, 'epoch')}, {counted(self.reports, 'report')}, {counted(self.alarms, 'alarm')}."
        ]
        if self.unanswered:
            lines.append(f"Too few answered in {counted(self.unanswered, 'epoch')}, which added no evidence.")
        if not (first := self.first):
            return [*lines, "No alarm."]
        place, start = first.where[0], "" if first.start == first.epoch else f" ({first.start})"
        return [
            *lines,
            f"First alarm: epoch {first.epoch}{start}, after {counted(self.reports_by_first, 'report')}, around "
            f"{place.node}, with {counted(place.reporters, 'recent reporter')} within {counted(place.radius, 'hop')} "
            f"where {place.expected:,.1f} are expected.",
        ]
