"""From the user's own reports to a snapshot."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sim.base.arrays import Floats, Mask
from sim.base.errors import InputError, errors_prefixed, quoted
from sim.files.reports.far_times import without_placeholders
from sim.files.reports.matcher import LabelMatcher
from sim.files.reports.options import TableOptions
from sim.files.reports.roles import Roles, assign_roles
from sim.files.reports.rows import RowReader, Rows, are_nearly_all, looked_up, read_time
from sim.files.reports.sources import attribute_table, read_table
from sim.files.reports.table import NodeTable, table_of
from sim.files.reports.time_columns import joined, long_form
from sim.files.reports.times import clock_for
from sim.files.source import Source, display_name, read_source
from sim.networks.world import World
from sim.outbreaks.snapshots import Observation, Snapshot


def from_files(world: World, paths: Iterable[str], options: TableOptions) -> list[Observation]:
    """Reads every file before any is run, so that a bad file is found at once."""
    matcher = LabelMatcher(world.whole)
    found = []
    for path in paths:
        with errors_prefixed(display_name(path)):
            found.append(replace(from_source(world, matcher, read_source(path), options), path=path))
    return found


def from_source(world: World, matcher: LabelMatcher, source: Source, options: TableOptions) -> Observation:
    table = long_form(read_table(source, matcher.knows, options), matcher.knows, options)
    if not table.lines:
        return Observation(Snapshot(np.zeros(world.true.size, np.bool_)), notes=("reports: it has no rows",))
    if len(table.columns) == 1 and len(table.lines) > 2 and table.columns[0].distinct == {"0", "1"}:
        # In a network numbered from 0, these would pass for reports from nodes 0 and 1.
        raise InputError("these are statuses without their nodes; add a column of labels", table.lines[0])
    roles = assign_roles(table, matcher.knows, options)
    return _observed(world, matcher, table, roles, options, roles.notes(table))


def from_labels(world: World, labels: Sequence[str], options: TableOptions) -> Observation:
    matcher = LabelMatcher(world.whole)
    are_files = all(map(os.path.isfile, labels))  # `Path.is_file` raises an error for a very long label
    if labels and are_files and not any(map(matcher.knows, labels)):
        raise InputError(
            f"--reporters takes labels, but {quoted(labels[0])} is a file; give it with --reports"
        )
    table = table_of([""], ((0, [label]) for label in labels), "")
    return _observed(world, matcher, table, Roles(table.columns[0]), options, [])


def from_attribute(world: World, name: str, options: TableOptions) -> Observation:
    table = attribute_table(world.whole, name)
    node, values = table.columns
    roles = Roles(node, count=values) if options.expects_counts else Roles(node, status=values)
    with errors_prefixed(f"--report-attribute {name}"):
        if options.expects_counts and options.status_values:
            raise InputError(
                "it holds either counts or statuses, so --status-values has no part beside a limit"
            )
        return _observed(world, LabelMatcher(world.whole), table, roles, options, [table.origin])


def _observed(
    world: World,
    matcher: LabelMatcher,
    table: NodeTable,
    roles: Roles,
    options: TableOptions,
    notes: list[str],
) -> Observation:
    reader = RowReader(world, matcher, roles, options)
    notes += reader.notes()
    times = _times(table, roles, options, notes)
    has_time = ~np.isnan(times)
    if not has_time.all():
        notes.append(f"rows with no time, taken as no report: {(~has_time).sum():,}")
    rows = reader.read(table, has_time, times, times, notes)
    reporting = _by_node(world, table, roles, rows, times, options.retests)
    is_simulated = world.simulated_as >= 0
    size = world.true.size
    notes += reader.notes_on_share(
        int(reporting[is_simulated].sum()), size, lambda nodes, _: are_nearly_all(len(np.unique(nodes)), size)
    )
    notes += reader.notes_on_limits()
    return Observation(
        Snapshot(reporting[is_simulated]),
        left_out=int(reporting[~is_simulated].sum()),
        notes=tuple(f"reports: {note}" for note in dict.fromkeys(notes)),
    )


def _times(table: NodeTable, roles: Roles, options: TableOptions, notes: list[str]) -> Floats:
    """Each row's time, or NaN if it has none. They are 0 where their order does not matter."""
    if not roles.time:
        return np.zeros(len(table.lines))
    column = without_placeholders(table, joined(roles.time), roles.node, options, notes)
    times = dict.fromkeys(column.tally, 0.0)
    if not roles.node.is_key:
        clock = clock_for(column, options, notes)
        for cell in times:
            local, offset = read_time(clock, cell, table, column)
            times[cell] = float(local - (offset or 0))
    return looked_up(column, times, np.nan)


def _by_node(
    world: World, table: NodeTable, roles: Roles, rows: Rows, times: Floats, retests: str | None
) -> Mask:
    """Whether each node of the whole network reports. A missing status never overrules another row's."""
    reporting = np.zeros(world.whole.size, np.bool_)
    speaking = np.flatnonzero((rows.nodes >= 0) & ~rows.is_silent)
    if retests == "latest":
        newest_first = speaking[np.argsort(times[speaking], kind="stable")][::-1]
        nodes, places = np.unique(rows.nodes[newest_first], return_index=True)
        reporting[nodes] = rows.reports[newest_first[places]]
        return reporting
    reporting[rows.nodes[rows.reports]] = True
    denials = speaking[reporting[rows.nodes[speaking]] & ~rows.reports[speaking]]
    if len(denials) and retests is None:
        own = speaking[rows.nodes[speaking] == rows.nodes[denials[0]]]
        row = own[rows.reports[own] != rows.reports[own[0]]][0]
        label = quoted(roles.node.cells[row])
        if roles.count and times[row] != times[own[0]]:
            raise InputError(
                f"{label} reports in some periods and not in others, but run judges one snapshot. To follow "
                "the counts through time, use hotspot-sim monitor. For one verdict, keep one period's rows, "
                "or give --retests any (a node reports if it does in any period) or --retests latest (if it "
                "does in its last period)",
                table.lines[row],
            )
        cause = f"{label} is listed both as reporting and as not reporting"
        raise InputError(f"{cause}; give --retests any or --retests latest", table.lines[row])
    return reporting
