"""Reading who reports: a list of labels, or a table with a node column and a status column.

The network's labels are at hand here, and settle most of what would otherwise be a guess.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sim.base.errors import InputError, quoted
from sim.files.formats.nodelink import parse_json
from sim.files.reports.roles import Known, meanings, names_status, node_column, status_column
from sim.files.source import Source
from sim.files.tables.columns import Column
from sim.files.tables.header import MAX_TITLE_LINES
from sim.files.tables.rows import Grid, Row, text_grid, workbook_grid
from sim.files.tables.separators import COMMENT_MARKS
from sim.files.tables.table import Table, title_note
from sim.files.tables.vocabulary import are_column_numbers, is_number, named_axes, names_nodes, number, status
from sim.files.text import CODE_PAGES, decode, lines


@dataclass(frozen=True)
class ReportOptions:
    node_column: str | None = None
    status_column: str | None = None
    encoding: str | None = None
    status_values: tuple[str, ...] = ()
    retests: str | None = None


@dataclass(frozen=True)
class Reports:
    statuses: dict[str, bool]  # for each label as it was typed
    notes: list[str] = field(default_factory=list)
    has_statuses: bool = False


def read_reports(source: Source, known: Known, options: ReportOptions) -> Reports:
    reports = _read(source, known, options)
    if options.status_values and reports.statuses and not reports.has_statuses:
        raise InputError("--status-values needs a column of statuses, but this only lists labels")
    return reports


def _read(source: Source, known: Known, options: ReportOptions) -> Reports:
    if source.is_workbook:
        grid = workbook_grid(source.data, None, lambda names: any(map(names_status, names)))
        return _from_grid(grid, known, options)
    guesses: list[str] = []
    reports = _from_text(decode(source.data, options.encoding, guesses), known, options)
    if guesses and not all(map(known, reports.statuses)):
        for page in CODE_PAGES:  # the right one makes the labels match
            try:
                retried = _from_text(decode(source.data, page, []), known, options)
            except InputError:
                continue
            if all(map(known, retried.statuses)):
                return replace(retried, notes=[*retried.notes, f"not UTF-8, so read as {page}"])
    return replace(reports, notes=reports.notes + guesses)


def statuses_in(cells: dict[str, str], name: str, wanted: Sequence[str], notes: list[str]) -> dict[str, bool]:
    """Whether each label reports, from one cell for each label."""
    found = meanings(Column(0, name, [cell.strip() for cell in cells.values()]), list(cells), wanted, notes)
    return dict(zip(cells, map(bool, found), strict=True))


def _from_text(text: str, known: Known, options: ReportOptions) -> Reports:
    whole = [(line, [label]) for line, label in enumerate(map(str.strip, lines(text)), start=1) if label]
    listed = [row for row in whole if not _is_comment(row, known)]
    if re.match(r"""\s*(\[\s*["'\d\[\]{]|\{\s*["}])""", text) and not known(listed[0][1][0]):
        # Python prints its lists with single quotes.
        return _from_json(parse_json(text if '"' in text else text.replace("'", '"')), known, options)
    if not (options.node_column or options.status_column):
        # Labels may hold spaces and commas, so whole lines come first.
        listed = [(line, [label if known(label) else _unquoted(label)]) for line, (label,) in listed]
        if 2 * sum(known(cells[0]) for _, cells in listed) >= len(listed):
            return _from_list(listed, known)
    grid = text_grid(text, None)
    if grid.spaced and (pairs := _labels_and_statuses(listed, known)):
        return _from_grid(Grid(lambda: iter(pairs), grid.origin), known, options)
    tabular = any(
        len(cells) > 1 and (known(cells[0]) or status(cells[-1]) is not None or _is_header(cells[-1:], known))
        for _, cells in grid.rows()
    )
    if grid.spaced and not tabular and not (options.node_column or options.status_column):
        return _from_list(listed, known)  # labels with spaces, most of them unknown
    return _from_grid(grid, known, options)


def _labels_and_statuses(listed: list[Row], known: Known) -> list[Row] | None:
    """Rows such as `Ann Lee 1` or `ann: yes`, which splitting at every space would tear."""
    rows = [(line, re.split(r":?\s(?=\S+$)", cells[0])) for line, cells in listed]
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in rows]
    torn = any(
        known(cells[0]) and cells != whole[0].split()
        for (_, cells), (_, whole) in zip(rows, listed, strict=True)
    )
    body = rows[1:] or rows
    return (
        rows if torn and all(len(cells) == 2 and status(cells[1]) is not None for _, cells in body) else None
    )


def _from_json(top: Any, known: Known, options: ReportOptions) -> Reports:
    """An array of labels, perhaps under one key; an object of statuses; or an array of records."""
    if isinstance(top, dict) and len(top) == 1 and isinstance(only := next(iter(top.values())), list):
        top = only
    if isinstance(top, dict):
        notes, cells = ["JSON statuses"], {label: _cell(value) for label, value in top.items()}
        return Reports(statuses_in(cells, "status", options.status_values, notes), notes, has_statuses=True)
    if not top or not all(isinstance(item, dict) for item in top):
        return Reports(dict.fromkeys(map(_cell, top), True), ["a list of labels"])
    return _from_grid(records_grid(top), known, options)


def records_grid(records: list[dict[str, object]]) -> Grid:
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = [(1, names), *((1, [_cell(record.get(name)) for name in names]) for record in records)]
    return Grid(lambda: iter(rows), "JSON records")


def _cell(value: object) -> str:
    if isinstance(value, list | dict):
        raise InputError("JSON reports must be an array of labels or of records, or an object of statuses")
    return "" if value is None else str(value)


def _unquoted(line: str) -> str:
    return line[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', line) else line


def _is_comment(row: Row, known: Known) -> bool:
    first = row[1][0]
    if not first.startswith(COMMENT_MARKS) or known(first):
        return False
    return not (re.fullmatch(r"#\w+", first) and len(row[1]) == 2 and status(row[1][1]) is not None)


def _is_header(cells: list[str], known: Known) -> bool:
    named = any((names_nodes(cell) or names_status(cell)) and not re.search(r"\d", cell) for cell in cells)
    return (named or cells in (["x"], ["V1"])) and not any(map(known, cells))  # R's names for a bare vector


def _from_list(rows: list[Row], known: Known) -> Reports:
    top = [place for place, (_, cells) in enumerate(rows[:MAX_TITLE_LINES]) if _is_header(cells, known)]
    start = top[-1] + 1 if top and not any(known(cells[0]) for _, cells in rows[: top[-1]]) else 0
    numeric = len(rows) > 1 and all(is_number(cells[0]) for _, cells in rows[1:])
    if not start and numeric and not known(rows[0][1][0]) and re.match(r"[^\W\d]{2}", rows[0][1][0]):
        start = 1
    if not start and _is_pandas_header(rows) and not known("0"):
        start = 1
    _refuse_bare_statuses(rows[start:])
    notes = ["a list of labels", *map(title_note, rows[:start])]
    return Reports({cell: True for _, cells in rows[start:] for cell in cells if cell}, notes)


def _is_pandas_header(rows: list[Row]) -> bool:
    return (
        len(rows) > 1
        and are_column_numbers(rows[0][1])
        and not any(is_number(cells[0]) for _, cells in rows[1:])
    )


def _refuse_bare_statuses(rows: list[Row]) -> None:
    """In a network numbered from 0, a vector of bits would pass for reports from nodes 0 and 1."""
    cells = [cell for _, row in rows for cell in row]
    if len(cells) > 2 and set(cells) == {"0", "1"}:
        raise InputError("these are statuses without their nodes; add a column of labels", rows[0][0])


def report_table(grid: Grid, known: Known, options: ReportOptions) -> Table:
    return _table(grid, _uncommented(grid, known), known, options)


def _uncommented(grid: Grid, known: Known) -> list[Row]:
    return [row for row in _with_header_uncommented(list(grid.rows())) if not _is_comment(row, known)]


def _from_grid(grid: Grid, known: Known, options: ReportOptions) -> Reports:
    rows = _uncommented(grid, known)
    if all(len(cells) == 1 for _, cells in rows) and not options.status_column:
        return _from_list(rows, known)
    table = _table(grid, rows, known, options)
    if not table.sample:
        if not _is_header(rows[-1][1], known):
            return _from_list(rows, known)  # labels, none of which is in the network
        return Reports({}, ["a table with no rows"])
    ragged = len({len(cells) for _, cells in table.sample}) > 1 and table.width > 2
    if not table.header and (len(table.sample) == 1 or ragged) and not _has_statuses(table):
        return _from_list(table.sample, known)  # several labels on a line
    return _from_table(table, known, options)


def _from_table(table: Table, known: Known, options: ReportOptions) -> Reports:
    chosen, asked, grid = options.node_column, options.status_column, table.grid
    node = table.columns[table.find(chosen, "--node-column")] if chosen else node_column(table, known)
    if asked is None:
        flag = status_column(table, node, options.status_values)
    else:
        flag = None if asked == "none" else table.columns[table.find(asked, "--status-column")]
    for (line, row), label in zip(table.sample, node.cells, strict=True):
        if not label or len(row) > table.width:
            raise InputError(f"expected a node and its status, but found {quoted(' '.join(row))}", line)
    meaning = "every row is a report" if flag is None else f"status in column {flag.title}"
    notes = [f"a table, {grid.origin}, nodes in column {node.title}, {meaning}", *table.notes]
    if flag is None:
        return Reports(dict.fromkeys(node.cells, True), notes)
    if grid.cut_short and not flag.cells[-1] and all(flag.cells[:-1]):
        raise InputError("the last row is cut short", table.sample[-1][0])
    found = meanings(flag, node.cells, options.status_values, notes, [line for line, _ in table.sample])
    if unused := [
        column.title
        for column in table.columns
        if column.is_yes_no and column not in (node, flag) and not asked
    ]:
        notes.append(f"yes/no columns that were not used: {', '.join(unused[:6])}")
    return Reports(_by_node(table, node, found, options.retests), notes, has_statuses=True)


def _by_node(table: Table, node: Column, found: list[bool | None], retests: str | None) -> dict[str, bool]:
    """A missing status never overrules another row's."""
    statuses: dict[str, bool] = {}
    for row in _in_order_of_time(table, node) if retests == "latest" else range(len(found)):
        label, reporting = node.cells[row], found[row]
        if reporting is None:
            continue
        if retests is None and statuses.get(label, reporting) != reporting:
            cause = f"{quoted(label)} is listed both as reporting and as not reporting"
            raise InputError(f"{cause}; give --retests any or --retests latest", table.sample[row][0])
        statuses[label] = reporting or (retests == "any" and statuses.get(label, False))
    return dict.fromkeys(node.cells, False) | statuses


def _in_order_of_time(table: Table, node: Column) -> list[int]:
    """By the one column of times or, if there is none, as the rows stand."""
    rows, times = (
        range(len(table.sample)),
        [column for column in table.columns if column.is_time and column is not node],
    )
    if not times:
        return list(rows)
    cells = times[0].cells
    if len(times) == 1 and not times[0].has_gaps and times[0].is_numeric:
        return sorted(rows, key=lambda row: number(cells[row]) or 0)
    if len(times) == 1 and all(re.match(r"\d{4}[-/]\d\d[-/]\d\d", cell) for cell in cells):
        return sorted(rows, key=cells.__getitem__)
    shown = ", ".join(map(str, times))
    raise InputError(
        f"--retests latest needs one column of times, as numbers or as YYYY-MM-DD in every row, not {shown}"
    )


def _with_header_uncommented(rows: list[Row]) -> list[Row]:
    """Column names in the comment just above the data, as NumPy writes them, are a header."""
    first = next(
        (place for place, (_, cells) in enumerate(rows) if not cells[0].startswith(COMMENT_MARKS)), 0
    )
    if not first:
        return rows
    line, cells = rows[first - 1]
    names = list(filter(None, [cells[0].lstrip("#%/ "), *cells[1:]]))
    named = any(map(names_nodes, names)) and any(map(names_status, names))
    data = rows[first][1]
    if named and len(names) == len(data) > 1 and any(status(cell) is not None for cell in data):
        return [(line, names), *rows[first:]]
    return rows


def _has_statuses(table: Table) -> bool:
    return table.width == 2 and all(status(cell) is not None for cell in table.column(1))


def _lines_above_data(grid: Grid, rows: list[Row], known: Known, options: ReportOptions) -> int:
    """How many rows are titles or the header: the leading ones that hold neither a node nor a status."""
    wanted = {value.casefold() for value in options.status_values}
    if _is_pandas_header(rows):
        return 1
    for place, (_, cells) in enumerate(rows[:MAX_TITLE_LINES]):
        below = [row for _, row in rows[place + 1 :]]
        asked = options.node_column in cells and not is_number(options.node_column or "")
        if known(cells[0]) and cells != ["x"] and not asked:
            return place
        unnamed_index = not cells[0] and all(row[0] for row in below)
        named = any(names_nodes(cell) and not re.search(r"\d", cell) for cell in cells)
        named = named and (any(map(names_status, cells)) or bool(named_axes(cells)))
        # A header may be wider than its rows, where they end in empty cells, but a sentence is no header.
        fits = not grid.spaced or len(cells) <= max(map(len, below or [cells]))
        if unnamed_index or asked or (named and len(cells) > 1 and fits):
            return place + 1
        sentence = grid.spaced and len(cells) > 2 and status(cells[-1]) is None
        statuses = not named_axes(cells) and any(
            status(cell) is not None or cell.casefold() in wanted for cell in cells
        )
        if not sentence and cells != ["x"] and (statuses or any(map(known, cells))):
            return place
    return min(len(rows), 1)


def _table(grid: Grid, rows: list[Row], known: Known, options: ReportOptions) -> Table:
    start = _lines_above_data(grid, rows, known, options)
    header, body = (rows[start - 1][1] if start else None), rows[start:]
    if header and body and all(len(cells) == len(header) + 1 for _, cells in body):
        header = ["", *header] if len(header) > 1 or header == ["x"] else None  # R's row names, or a title
    titles = rows[: start - (header is not None)]
    return Table(
        grid, header, [row for row in body if row[1] != header], True, notes=list(map(title_note, titles))
    )
