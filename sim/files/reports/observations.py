"""From the user's own reports to a snapshot: finding each label's node."""

from collections.abc import Iterable, Sequence

from sim.base.errors import InputError, did_you_mean, errors_prefixed, quoted
from sim.files.reports.matcher import LabelMatcher
from sim.files.reports.sources import ReportOptions, Reports, read_reports, statuses_in
from sim.files.source import display_name, read_source
from sim.networks.world import World
from sim.outbreaks.snapshots import Observation, Snapshot, mask_of

_UNKNOWN_SHOWN = 5


def from_files(
    world: World, paths: Iterable[str], options: ReportOptions, *, skip_unknown: bool
) -> list[Observation]:
    """Reads every file before any is run, so that a bad file is found at once."""
    matcher = LabelMatcher(world.whole)
    found = []
    for path in paths:
        with errors_prefixed(display_name(path)):
            reports = read_reports(read_source(path), matcher.knows, options)
            found.append(_observed(world, matcher, reports, skip_unknown, path))
    return found


def from_labels(world: World, labels: Iterable[str], *, skip_unknown: bool) -> Observation:
    return _observed(world, LabelMatcher(world.whole), Reports(dict.fromkeys(labels, True)), skip_unknown)


def from_attribute(world: World, name: str, wanted: Sequence[str]) -> Observation:
    cells = world.whole.attribute(name, "--report-attribute")
    with errors_prefixed(f"--report-attribute {name}"):
        notes = [f"attribute {name!r}, which {len(cells):,} nodes have"]
        statuses = statuses_in(cells, name, wanted, notes)
    return _observed(world, LabelMatcher(world.whole), Reports(statuses, notes), skip_unknown=False)


def matched(
    world: World, matcher: LabelMatcher, statuses: dict[str, bool], skip_unknown: bool, notes: list[str]
) -> dict[str, str | None]:
    """The network's label for each one that was typed, or None if it is skipped."""
    labels = {typed: matcher.find(typed) for typed in statuses}
    for name, aliases in world.whole.aliases.items():
        if None in labels.values() and labels.keys() <= aliases.keys():
            labels = {typed: aliases[typed] for typed in labels}
            notes.append(f"matched to nodes by their {name}")
            break
        # Ids are often a program's own, and the user knows the nodes by another attribute.
        if "id" not in world.whole.aliases and labels.keys() <= aliases.keys():
            reporting = {typed for typed, reports_it in statuses.items() if reports_it}
            if set(map(aliases.get, reporting)) != set(map(labels.get, reporting)):
                raise InputError(
                    f"these labels are the ids of some nodes and the {name}s of others; "
                    f"give --label-attribute id or --label-attribute {name}"
                )
    if unknown := [typed for typed, label in labels.items() if label is None]:
        if not skip_unknown:
            shown = ", ".join(
                quoted(typed) + did_you_mean(typed, world.whole.labels) for typed in unknown[:_UNKNOWN_SHOWN]
            )
            more = ", ..." if len(unknown) > _UNKNOWN_SHOWN else ""
            raise InputError(
                f"{len(unknown):,} of {len(labels):,} labels are not in the network: {shown}{more}. "
                "If they have no contacts, declare them with --nodes FILE and keep them with --component all. "
                "To go on without them, give --skip-unknown"
            )
        notes.append(f"unknown labels skipped: {len(unknown):,} of {len(labels):,}")
    return labels


def _observed(
    world: World, matcher: LabelMatcher, reports: Reports, skip_unknown: bool, path: str | None = None
) -> Observation:
    notes = list(reports.notes)
    labels = matched(world, matcher, reports.statuses, skip_unknown, notes)
    reporters = {label for typed, label in labels.items() if label is not None and reports.statuses[typed]}
    inside = [world.true.index[label] for label in reporters if label in world.true.index]
    snapshot = Snapshot(mask_of(world.true.size, inside))
    return Observation(
        snapshot,
        path=path,
        left_out=len(reporters) - len(inside),
        notes=tuple(f"reports: {note}" for note in notes),
    )
