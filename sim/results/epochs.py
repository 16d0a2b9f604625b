"""What the monitor returns for each epoch, and its wording."""

from dataclasses import dataclass, field
from typing import Any

from sim.base.errors import counted
from sim.base.output import shown_fields
from sim.results.costs import Cost
from sim.results.records import Knowledge, Place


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
    learning: bool = False  # whether that is because it only taught the background
    infected: int | None
    notes: tuple[str, ...]
    cost: Cost | None
    link_changes: int = 0
    knowledge: Knowledge | None = None  # under --measure-knowledge
    reporters: tuple[str, ...] = field(repr=False)
    # Each link that came or went, by its ends' numbers in the network. It is kept only for a page.
    changed_links: tuple[tuple[int, int, bool], ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """All but `reporters` and `changed_links`, as `--json` prints it."""
        return shown_fields(self)


class MonitorSummary:
    """Running totals of the monitor's epochs, for a summary at the end. Its size does not grow with them."""

    def __init__(self) -> None:
        self.epochs = self.alarms = self.unanswered = self.reports = self.bytes = self.messages = 0
        self.first: Epoch | None = None  # the first epoch with an alarm
        self.reports_by_first = 0
        self.learning = 0  # epochs

    def add(self, epoch: Epoch) -> None:
        self.epochs += 1
        self.reports += epoch.reports
        if epoch.learning:
            self.learning += 1
        elif epoch.reason is not None:
            self.unanswered += 1
        if epoch.cost:
            self.bytes += epoch.cost.bytes
            self.messages += epoch.cost.messages
        if epoch.alarm:
            self.alarms += 1
            if not self.first:
                self.first = epoch
                self.reports_by_first = self.reports

    def lines(self) -> list[str]:
        """The summary in words. Its last line describes the first alarm, or says that there was none."""
        lines = [
            f"{counted(self.epochs, 'epoch')}, {counted(self.reports, 'report')}, {counted(self.alarms, 'alarm')}."
        ]
        if self.learning:
            lines.append(f"The first {counted(self.learning, 'epoch')} only taught the background.")
        if self.unanswered:
            lines.append(f"Too few answered in {counted(self.unanswered, 'epoch')}, which added no evidence.")
        first = self.first
        if not first:
            return [*lines, "No alarm."]
        place = first.where[0]
        start = "" if first.start == first.epoch else f" ({first.start})"
        return [
            *lines,
            f"First alarm: epoch {first.epoch}{start}, after {counted(self.reports_by_first, 'report')}, around "
            f"{place.node}, with {counted(place.reporters, 'recent reporter')} within {counted(place.radius, 'hop')} "
            f"where {place.expected:,.1f} are expected.",
        ]
