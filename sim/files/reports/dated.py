"""Reading dated reports, from a whole table or line by line as they come."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sim.base.errors import InputError, counted, errors_prefixed, quoted
from sim.files.reports.matcher import LabelMatcher
from sim.files.reports.nodes import table_grid
from sim.files.reports.observations import matched
from sim.files.reports.roles import Known, dated_columns, meanings
from sim.files.reports.sources import ReportOptions, report_table
from sim.files.reports.timestamps import Clock, Epochs, clock_for
from sim.files.source import display_name, read_source
from sim.files.tables.columns import Column
from sim.files.tables.header import MAX_TITLE_LINES
from sim.files.tables.rows import text_grid
from sim.files.tables.separators import COMMENT_MARKS, sample_lines, sniff
from sim.files.tables.table import Table
from sim.files.tables.vocabulary import is_missing, is_number, is_timestamp
from sim.files.text import arriving_lines
from sim.networks.world import World
from sim.outbreaks.streams import Batch


@dataclass(frozen=True)
class DatedOptions:
    reports: ReportOptions
    time_column: str | None = None
    date_order: str | None = None
    every: str | None = None
    skip_unknown: bool = False


class _Entry(NamedTuple):
    line: int | None
    label: str
    time: str
    counts: bool = True  # by its status


class _Layout(NamedTuple):
    node: Column
    time: Column
    status: Column | None

    def entries(self, table: Table, wanted: tuple[str, ...], notes: list[str]) -> list[_Entry]:
        lines, labels = [line for line, _ in table.sample], table.column(self.node.place)
        for (line, row), label in zip(table.sample, labels, strict=True):
            if not label or len(row) > table.width:
                raise InputError(f"expected a node and its time, but found {quoted(' '.join(row))}", line)
        statuses: list[bool | None] = [True] * len(lines)
        if self.status:
            statuses = meanings(
                replace(self.status, cells=table.column(self.status.place)), labels, wanted, notes, lines
            )
        return list(map(_Entry, lines, labels, table.column(self.time.place), map(bool, statuses)))


def from_table(world: World, path: str, options: DatedOptions) -> Iterator[Batch]:
    with errors_prefixed(display_name(path)):
        if path == "-":
            yield from _as_they_come(world, options)
            return
        matcher, notes = LabelMatcher(world.whole), list[str]()
        wanted = (options.time_column,) if options.time_column else ()
        grid = table_grid(read_source(path), matcher.knows, wanted, options.reports.encoding, notes)
        table = report_table(grid, matcher.knows, options.reports)
        if not table.sample:
            raise InputError("it holds no dated reports")
        entries = _layout(table, matcher.knows, options, notes).entries(
            table, options.reports.status_values, notes
        )
        yield from _in_order(world, entries, options, notes)


def from_attribute(world: World, name: str, options: DatedOptions) -> Iterator[Batch]:
    cells = world.whole.attribute(name, "--report-attribute")
    with errors_prefixed(f"--report-attribute {name}"):
        yield from _in_order(
            world, [_Entry(None, label, cell.strip()) for label, cell in cells.items()], options, []
        )


def _layout(table: Table, known: Known, options: DatedOptions, notes: list[str]) -> _Layout:
    own = options.reports
    layout = _Layout(
        *dated_columns(
            table, known, own.node_column, options.time_column, own.status_column, own.status_values
        )
    )
    status = f", status in column {layout.status.title}" if layout.status else ""
    notes += [
        f"{table.grid.origin}, nodes in column {layout.node.title}, times in column {layout.time.title}{status}"
    ]
    notes += table.notes
    return layout


def _time(clock: Clock, entry: _Entry) -> Fraction:
    try:
        return clock.read(entry.time)
    except InputError as error:
        raise InputError(str(error), entry.line) from None


def _in_order(
    world: World, entries: list[_Entry], options: DatedOptions, notes: list[str]
) -> Iterator[Batch]:
    timed = [entry for entry in entries if not is_missing(entry.time)]
    if not timed:
        raise InputError("no row has a time")
    if len(timed) < len(entries):
        notes.append(f"rows with no time, taken as no report: {len(entries) - len(timed):,}")
    firsts = {entry.time: entry for entry in reversed(timed)}
    clock = clock_for([entry.time for entry in timed], options.date_order, options.every)
    times = {cell: _time(clock, entry) for cell, entry in firsts.items()}
    epochs = Epochs(clock, options.every, min(times.values()))
    numbers = {cell: epochs.holding(time) for cell, time in times.items()}
    labels = matched(
        world, LabelMatcher(world.whole), {entry.label: True for entry in timed}, options.skip_unknown, notes
    )
    by_epoch, outside = defaultdict[int, list[str]](list), 0
    for entry in timed:
        if entry.counts and (label := labels[entry.label]) is not None:
            by_epoch[numbers[entry.time]].append(label)
            outside += label not in world.true.index
    notes += _left_out(outside)
    for epoch in range(max(numbers.values()) + 1):
        yield _batch(world, epochs.start_of(epoch), by_epoch.pop(epoch, []), notes)


def _as_they_come(world: World, options: DatedOptions) -> Iterator[Batch]:
    """An epoch closes when a row of a later one comes, or the input ends."""
    matcher, notes, labels = LabelMatcher(world.whole), list[str](), set[str]()
    clock, epochs, epoch, late = None, None, 0, list[_Entry]()

    def closed(epochs: Epochs) -> Batch:
        if late:
            first = f"line {late[0].line}: {quoted(late[0].label)} at {late[0].time}"
            notes.append(
                f"{counted(len(late), 'late row')} left out, for an epoch that had closed, such as {first}"
            )
        notes.extend(_left_out(sum(label not in world.true.index for label in labels)))
        batch = _batch(world, epochs.start_of(epoch), labels, notes)
        labels.clear()
        late.clear()
        return batch

    for entry in _arriving_entries(matcher.knows, options, notes):
        if is_missing(entry.time):
            continue
        clock = clock or clock_for([entry.time], options.date_order, options.every)
        time = _time(clock, entry)
        epochs = epochs or Epochs(clock, options.every, time)
        if (own := epochs.holding(time)) < epoch:
            late.append(entry)
            continue
        while epoch < own:
            yield closed(epochs)
            epoch += 1
        label = matched(world, matcher, {entry.label: True}, options.skip_unknown, notes)[entry.label]
        if entry.counts and label is not None:
            labels.add(label)
    if epochs is None:
        raise InputError("it holds no dated reports")
    yield closed(epochs)


def _arriving_entries(known: Known, options: DatedOptions, notes: list[str]) -> Iterator[_Entry]:
    """The columns are settled by the lines up to the first row that has a time."""
    lines, text = enumerate(arriving_lines(sys.stdin.buffer, options.reports.encoding), start=1), ""
    table = None
    for number, line in lines:
        text += line
        table = report_table(text_grid(text, None), known, options.reports)
        cells = table.sample[-1][1] if table.sample else []
        timed = any(is_timestamp(cell) or is_number(cell) for cell in cells[1:]) or any(
            map(is_timestamp, cells)
        )
        if number > MAX_TITLE_LINES or timed or (len(cells) > 1 and any(map(known, cells[1:]))):
            break
    if table is None or not table.sample:
        return
    layout, separator = _layout(table, known, options, notes), sniff(sample_lines(text))
    wanted, header = options.reports.status_values, table.header
    yield from layout.entries(table, wanted, [])
    for number, line in lines:
        rows = [(number, cells) for _, cells in text_grid(line, separator).rows() if cells != header]
        if rows and (known(rows[0][1][0]) or not line.startswith(COMMENT_MARKS)):
            yield from layout.entries(replace(table, sample=rows), wanted, [])


def _left_out(count: int) -> list[str]:
    if not count:
        return []
    return [f"{counted(count, 'report')} outside the largest component played no part; give --component all"]


def _batch(world: World, start: float | str, labels: Iterable[str], notes: list[str]) -> Batch:
    """One epoch's reports. The notes so far move into the batch, which empties `notes`."""
    index, told = world.true.index, tuple(f"reports: {note}" for note in dict.fromkeys(notes))
    notes.clear()
    return Batch(
        start, np.array(sorted({index[label] for label in labels if label in index}), dtype=np.int64), told
    )
