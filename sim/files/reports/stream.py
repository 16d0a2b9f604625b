"""Dated reports on standard input, which are read as they come.

1. Lines are held until they show the separator and the header.
2. Rows are held until there are two times, and no doubt that more rows could settle. They then settle the roles.
3. An epoch closes when a row of a later one comes. Whenever a row brings a new kind of value, the roles are assigned
   again. If they differ, the epochs so far were misread, and the command stops.
"""

import csv
import re
import sys
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

from sim.base.errors import InputError, TooFewRowsError, note
from sim.files.reports import dated
from sim.files.reports.dated import DatedReader
from sim.files.reports.far_times import could_mean_never, placeholders
from sim.files.reports.matcher import Known, LabelMatcher
from sim.files.reports.names import names_description
from sim.files.reports.options import NO_COLUMN, TableOptions
from sim.files.reports.roles import Roles, assign_roles
from sim.files.reports.sources import data_rows, grid_of_text, is_json, table_of_grid
from sim.files.reports.table import NodeTable
from sim.files.reports.time_columns import dated_columns, holds_times, joined
from sim.files.reports.times import could_be_date
from sim.files.source import Source, is_packed, joined_within_limit, read_source
from sim.files.tables.header import MAX_TITLE_LINES
from sim.files.tables.rows import Row, rows_of_lines
from sim.files.tables.separators import COMMENT_MARKS
from sim.files.text import arriving_lines, peeked
from sim.networks.world import World
from sim.outbreaks.streams import Batch

_MOST_HELD_ROWS = 50_000
_MOST_HELD_TIMES = 100
_MOST_KINDS = 50  # of values in a column, that are looked at
_LARGEST_PART = 10_000  # rows


def from_standard_input(world: World, matcher: LabelMatcher, options: TableOptions) -> Iterator[Batch]:
    start = peeked(sys.stdin.buffer)
    if is_packed(start) or is_json(start.decode(errors="replace")):
        yield from dated.from_source(world, matcher, read_source("-"), options)
        return
    lines = arriving_lines(sys.stdin.buffer, options.encoding)
    held: list[str] = []
    table, separator = _first_rows(lines, held, matcher.knows, options)
    if table is None or separator is None or dated_columns(table, options):  # it can only be read whole
        source = Source(joined_within_limit(line.encode("utf-8-sig") for line in chain(held, lines)), "")
        yield from dated.from_source(world, matcher, source, options)
        return
    if not table.has_header and held[-1].rstrip("\n").endswith(separator) and separator != " ":
        table = table.widened(len(next(csv.reader(held[-1:], delimiter=separator))))  # by its empty cells
    further = rows_of_lines((line.rstrip("\n") for line in lines), separator, len(held) + 1)
    rows = data_rows(further, table.names, matcher.knows, lambda text: note(f"reports: {text}"))
    table, reader = _settled(world, matcher, table, rows, options)
    yield from reader.close_before(reader.open_epoch)
    yield from _as_they_come(reader, _Sample(table, matcher.knows, options), rows)


def _first_rows(
    lines: Iterator[str], held: list[str], known: Known, options: TableOptions
) -> tuple[NodeTable | None, str | None]:
    """The table so far and its separator, once two rows name nodes. Neither if the input ends first."""
    filled = 0
    for line in lines:
        held.append(line)
        if not line.strip() or (line.startswith(COMMENT_MARKS) and not filled):
            continue
        filled += 1
        is_overdue = filled > 2 * MAX_TITLE_LINES
        try:
            grid = grid_of_text("".join(held), known, options)
            table = table_of_grid(grid, known, options)
        except TooFewRowsError:  # a quoted cell goes on
            if filled > _MOST_HELD_TIMES * MAX_TITLE_LINES:
                raise
            continue
        except InputError:
            if is_overdue:
                raise
            continue
        if is_overdue and len(table.columns) == 1:
            assign_roles(table, known, options)  # which says what is lacking
        has_nodes = any(sum(map(known, column.cells)) > 1 for column in table.columns)
        if is_overdue or (has_nodes and len(table.columns) > 1):
            # Rows with no empty cell read the same by tabs as by white space, but later rows may have one.
            has_tabs = grid.spaced and line.rstrip("\n").split("\t") == line.split()
            return table, "\t" if has_tabs else grid.separator
    return None, None


def _settled(
    world: World, matcher: LabelMatcher, table: NodeTable, rows: Iterator[Row], options: TableOptions
) -> tuple[NodeTable, DatedReader]:
    """Takes rows until the roles are clear. They are tried anew at each change of time."""
    held = table.rows()
    places = [column.place for column in table.columns if holds_times(column)]
    places = places or [column.place for column in table.columns if column.mostly(could_be_date)]
    has_said_why = is_last_try = False
    tries = 0
    while True:
        table = table.with_rows(held)
        has_two_times = not places or len({tuple(_cells_at(row, places)) for row in held}) > 1
        try:
            if has_two_times or is_last_try:
                roles = assign_roles(table, matcher.knows, options)
                places = [column.place for column in roles.time]
                if not is_last_try:
                    _check_no_status_is_to_come(table, roles, options)
                if is_last_try or len(joined(roles.time).tally) > 1:
                    reader = DatedReader(world, matcher, table, roles, options, roles.notes(table))
                    if is_last_try or not reader.time_axis.has_doubtful_start:
                        return table, reader
        except TooFewRowsError as doubt:
            if is_last_try:
                raise
            if not has_said_why:
                has_said_why = True
                note(f"reports: waiting for more rows, since {doubt}")
        tries += 1
        is_last_try = not _hold_to_next_time(held, rows, places) or tries == _MOST_HELD_TIMES


def _hold_to_next_time(held: list[Row], rows: Iterator[Row], places: list[int]) -> bool:
    """Returns whether a row of another time came. If the times' `places` are not known, any row is one."""
    for row in rows:
        is_new_time = not places or _cells_at(row, places) != _cells_at(held[-1], places)
        held.append(row)
        if is_new_time or len(held) >= _MOST_HELD_ROWS:
            return len(held) < _MOST_HELD_ROWS
    return False


def _cells_at(row: Row, places: list[int]) -> list[str]:
    cells = row[1]
    return [cells[place] if place < len(cells) else "" for place in places]


def _check_no_status_is_to_come(table: NodeTable, roles: Roles, options: TableOptions) -> None:
    if roles.status or roles.count or options.status_column:
        return
    for column in roles.unused:
        if not column.tally and not names_description(column.name):
            raise TooFewRowsError(
                f"column {column.title} is empty so far, and could say who reports; give --status-column "
                f"{table.argument(column)} or --status-column {NO_COLUMN}"
            )


class _Sample:
    """The rows that settled the roles, and each later one that brought a new kind of value."""

    def __init__(self, table: NodeTable, known: Known, options: TableOptions) -> None:
        self.table = table
        self._known = known
        self._options = options
        self._rows = table.rows()
        self._kinds = [set(map(_kind, set(column.cells))) for column in table.columns]

    def confirm(self, reader: DatedReader, row: Row) -> None:
        is_new = False
        for kinds, cell in zip(self._kinds, row[1], strict=False):
            if len(kinds) < _MOST_KINDS and _kind(cell) not in kinds:
                kinds.add(_kind(cell))
                is_new = True
        if not is_new:
            return
        self._rows.append(row)
        table = self.table.with_rows(self._rows)
        roles = assign_roles(table, self._known, self._options)
        if changed := _changed(table, reader.roles, roles):
            cause = "this row shows that the columns were misread, so the epochs before it may be wrong"
            raise InputError(f"{cause}; start again with {changed}", row[0])
        reader.time_axis.skipped |= placeholders(table, joined(roles.time), roles.node, self._options, [])


@lru_cache(maxsize=4096)
def _kind(cell: str) -> str:
    """Numbers and dates are alike, but for those that may mean yes, no or never."""
    return cell if cell in ("0", "1", "0.0", "1.0") or could_mean_never(cell) else re.sub(r"\d+", "#", cell)


def _changed(table: NodeTable, before: Roles, after: Roles) -> str:
    """The flags that give the roles which differ."""
    flags = []
    for (role, old), new in zip(before.by_role().items(), after.by_role().values(), strict=True):
        if [column.place for column in old] != [column.place for column in new]:
            flags.append(f"--{role}-column {table.argument(*new) if new else NO_COLUMN}")
    return " ".join(flags)


def _as_they_come(reader: DatedReader, sample: _Sample, rows: Iterator[Row]) -> Iterator[Batch]:
    places = [column.place for column in reader.roles.time]
    part: list[Row] = []
    time: list[str] = []
    for row in rows:
        sample.confirm(reader, row)
        epoch = reader.open_epoch
        if _cells_at(row, places) != time:
            time = _cells_at(row, places)
            epoch = reader.epoch_of_next(sample.table.with_rows([row]))
        if part and (epoch > reader.open_epoch or len(part) == _LARGEST_PART):
            reader.add(sample.table.with_rows(part))
            part = []
        if epoch > reader.open_epoch:
            yield from reader.close_before(epoch)
        part.append(row)
    if part:
        reader.add(sample.table.with_rows(part))
    yield from reader.rest()
