"""How a table of reports would be read, without running anything."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from sim.base.errors import InputError, counted, errors_prefixed
from sim.files.reports import dated, observations
from sim.files.reports.matcher import LabelMatcher
from sim.files.reports.node_column import node_column
from sim.files.reports.options import TableOptions
from sim.files.reports.sources import read_table
from sim.files.reports.time_columns import long_form
from sim.files.source import Source, display_name, read_source
from sim.networks.network import Network, build_network
from sim.networks.world import World
from sim.settings.effective import EffectiveSettings, resolve
from sim.settings.model import Settings
from sim.settings.world import report_options, world_for


@dataclass(frozen=True)
class Preview:
    """What one command makes of one file."""

    path: str
    command: str
    reports: int | None = None
    epochs: int | None = None  # for monitor
    summary: str = ""
    notes: tuple[str, ...] = ()
    error: str | None = None  # if the command would stop


def preview(
    settings: Settings, commands: Collection[str] = ("run", "monitor")
) -> tuple[Network | None, list[Preview]]:
    """The network, if one was given, and each file as each of these commands reads it."""
    effective = resolve(settings, "graph")
    world = world_for(effective) if "graph" in effective.given else None
    previews = []
    for path in settings.reports:
        with errors_prefixed(display_name(path)):
            source = read_source(path)
            own_world = world or _world_of_labels(source, effective)
        previews += [
            _tried(_READERS[command], command, path, source, own_world, effective) for command in commands
        ]
    return world.whole if world else None, previews


def _world_of_labels(source: Source, settings: EffectiveSettings) -> World:
    """Without a network, every label in the table is taken to be a node."""
    options = report_options(settings, "snapshot")

    def known(cell: str) -> bool:
        return False

    table = long_form(read_table(source, known, options), known, options)
    labels = list(filter(None, dict.fromkeys(node_column(table, table.columns, known, options).cells)))
    if not labels:
        raise InputError("it lists no nodes")
    return world_for(settings.with_values(graph=build_network(labels, []), component="all"))


def _as_snapshot(path: str, source: Source, world: World, options: TableOptions) -> Preview:
    observation = observations.from_source(world, LabelMatcher(world.whole), source, options)
    reporters = int(observation.snapshot.reporting.sum())
    summary = f"{reporters:,} of {counted(world.true.size, 'node')} report"
    if observation.left_out:
        summary += f", and {observation.left_out:,} outside the largest component"
    return Preview(path, "run", reporters, None, summary, observation.notes)


def _as_dated(path: str, source: Source, world: World, options: TableOptions) -> Preview:
    batches = list(dated.from_source(world, LabelMatcher(world.whole), source, options))
    reports = sum(len(batch.reporters) for batch in batches)
    span = f"the first from {batches[0].start} and the last from {batches[-1].start}"
    summary = f"{counted(reports, 'report')} in {counted(len(batches), 'epoch')}, {span}"
    notes = tuple(note for batch in batches for note in batch.notes)
    return Preview(path, "monitor", reports, len(batches), summary, notes)


Reader = Callable[[str, Source, World, TableOptions], Preview]
_READERS: dict[str, Reader] = {"run": _as_snapshot, "monitor": _as_dated}


def _tried(
    read: Reader, command: str, path: str, source: Source, world: World, settings: EffectiveSettings
) -> Preview:
    options = report_options(settings, "dated" if command == "monitor" else "snapshot", world.whole)
    try:
        with errors_prefixed(display_name(path)):
            return read(path, source, world, options)
    except InputError as error:
        return Preview(path, command, error=str(error))
