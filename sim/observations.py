"""The snapshots that a run's settings ask for: the user's own reports, or a simulated one."""

from dataclasses import dataclass
from functools import cached_property

from sim.errors import InputError, blaming, did_you_mean, quoted
from sim.files.labels import appearance
from sim.files.output import spreadsheet_safe
from sim.files.reports import ReportOptions, Reports, parse_status, read_reports
from sim.files.source import display_name, read_source
from sim.methods.sampling import bias_of, outbreak_of
from sim.networks.network import Network
from sim.outbreaks.snapshots import Snapshot, epidemic_snapshot, mask_of, null_snapshot
from sim.seeds import stream
from sim.settings import Settings
from sim.world import World

_UNKNOWN_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Observation:
    """A snapshot and where it came from."""

    snapshot: Snapshot
    truth: str | None = None
    path: str | None = None
    left_out: int = 0  # reporters outside the simulated component
    notes: tuple[str, ...] = ()


def observations(world: World, settings: Settings) -> list[Observation]:
    """All are read before any is run, so that a bad file costs no waiting."""
    finder = _Finder(world.whole)
    if settings.reports:
        return [_from_file(world, finder, path, settings) for path in settings.reports]
    if settings.reporters is not None:
        return [_observed(world, finder, Reports(dict.fromkeys(settings.reporters, True)), settings)]
    if settings.report_attribute:
        if world.whole.statuses is None:
            raise InputError(f"--report-attribute: no node has an attribute {settings.report_attribute!r}")
        with blaming(f"--report-attribute {settings.report_attribute}"):
            statuses = {label: parse_status(value, label) for label, value in world.whole.statuses.items()}
        note = f"attribute {settings.report_attribute!r}, which {len(statuses):,} nodes have"
        return [_observed(world, finder, Reports(statuses, [note]), settings)]
    truth, rng = settings.truth or "epidemic", stream(settings.seed, "snapshot")
    if truth == "epidemic":
        return [Observation(epidemic_snapshot(world.true, outbreak_of(settings), rng), truth)]
    return [Observation(null_snapshot(world.true, outbreak_of(settings), rng, bias_of(settings)), truth)]


@dataclass(frozen=True)
class _Finder:
    """Finds a node by its label, allowing only for differences that cannot be seen or that we wrote ourselves."""

    network: Network

    def find(self, typed: str) -> str | None:
        return typed if typed in self.network.index else self._by_appearance.get(appearance(typed))

    def knows(self, typed: str) -> bool:
        return self.find(typed) is not None or any(typed in names for names in self.network.aliases.values())

    @cached_property
    def _by_appearance(self) -> dict[str, str | None]:
        labels: dict[str, str | None] = {}
        for label in self.network.labels:
            for key in () if label.isdecimal() else {appearance(label), spreadsheet_safe(label)}:
                labels[key] = None if key in labels else label
        return labels


def _from_file(world: World, finder: _Finder, path: str, settings: Settings) -> Observation:
    options = ReportOptions(settings.node_column, settings.status_column, settings.encoding)
    with blaming(display_name(path)):
        return _observed(
            world, finder, read_reports(read_source(path), finder.knows, options), settings, path
        )


def _observed(
    world: World, finder: _Finder, reports: Reports, settings: Settings, path: str | None = None
) -> Observation:
    notes = list(reports.notes)
    labels = {typed: finder.find(typed) for typed in reports.statuses}
    for name, aliases in world.whole.aliases.items():
        if None in labels.values() and labels.keys() <= aliases.keys():
            labels = {typed: aliases[typed] for typed in labels}
            notes.append(f"matched to nodes by their {name}")
    if unknown := [typed for typed, label in labels.items() if label is None]:
        if not settings.skip_unknown:
            shown = ", ".join(
                quoted(typed) + did_you_mean(typed, world.whole.labels) for typed in unknown[:_UNKNOWN_SHOWN]
            )
            raise InputError(
                f"{len(unknown):,} of {len(labels):,} labels are not in the network: {shown}"
                f"{', ...' if unknown[_UNKNOWN_SHOWN:] else ''}. To go on without them, give --skip-unknown"
            )
        notes.append(f"unknown labels skipped: {len(unknown):,} of {len(labels):,}")
    reporters = {label for typed, label in labels.items() if label is not None and reports.statuses[typed]}
    inside = [world.true.index[label] for label in reporters if label in world.true.index]
    snapshot = Snapshot(mask_of(world.true.size, inside))
    return Observation(
        snapshot, None, path, len(reporters) - len(inside), tuple(f"reports: {note}" for note in notes)
    )
