"""Reading who reports: a list of labels, or a table with a node column and a status column.

The network's labels are at hand here, and settle most of what would otherwise be a guess.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from sim.errors import InputError, quoted
from sim.files.formats.nodelink import parse_json
from sim.files.source import Source
from sim.files.tables.rows import COMMENT_MARKS, Grid, Row, text_grid, workbook_grid
from sim.files.tables.table import Table, title_note
from sim.files.tables.vocabulary import is_moment, is_number, names_nodes, names_time, status, words
from sim.files.text import CODE_PAGES, decode, lines

_STATUS_WORDS = frozenset(
    "status report reports reported reporting reporter sick ill symptom symptoms symptomatic positive infected "
    "state result flag".split()
)
_MOST_TITLE_LINES = 12

Known = Callable[[str], bool]


@dataclass(frozen=True)
class ReportOptions:
    node_column: str | None = None
    status_column: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Reports:
    statuses: dict[str, bool]  # for each label as it was typed
    notes: list[str] = field(default_factory=list)


def read_reports(source: Source, known: Known, options: ReportOptions) -> Reports:
    if source.is_workbook:
        grid = workbook_grid(source.data, None, lambda names: any(map(_names_status, names)))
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
                return Reports(retried.statuses, [*retried.notes, f"not UTF-8, so read as {page}"])
    return Reports(reports.statuses, reports.notes + guesses)


def parse_status(cell: str, label: str, line: int | None = None) -> bool:
    if not cell.strip():
        return False
    if (reporting := status(cell)) is None:
        raise InputError(
            f"the status of {quoted(label)} is {quoted(cell)}, not 1/0, yes/no or true/false", line
        )
    return reporting


def _from_text(text: str, known: Known, options: ReportOptions) -> Reports:
    whole = [(line, [label]) for line, label in enumerate(map(str.strip, lines(text)), start=1) if label]
    listed = [row for row in whole if not _is_comment(row, known)]
    if not (options.node_column or options.status_column):
        if re.match(r'\s*\[\s*["\d\]]', text) and not known(listed[0][1][0]):
            return _from_list([(1, [str(label)]) for label in parse_json(text)], known)
        # Labels may hold spaces and commas, so whole lines come first.
        listed = [(line, [label if known(label) else _unquoted(label)]) for line, (label,) in listed]
        if 2 * sum(known(cells[0]) for _, cells in listed) >= len(listed):
            return _from_list(listed, known)
    grid = text_grid(text, None)
    tabular = any(
        len(cells) > 1 and (known(cells[0]) or status(cells[-1]) is not None or _is_header(cells[-1:], known))
        for _, cells in grid.rows()
    )
    if grid.spaced and not tabular and not (options.node_column or options.status_column):
        return _from_list(listed, known)  # labels with spaces, most of them unknown
    return _from_grid(grid, known, options)


def _unquoted(line: str) -> str:
    return line[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', line) else line


def _is_comment(row: Row, known: Known) -> bool:
    first = row[1][0]
    if not first.startswith(COMMENT_MARKS) or known(first):
        return False
    return not (re.fullmatch(r"#\w+", first) and len(row[1]) == 2 and status(row[1][1]) is not None)


def _names_status(name: str) -> bool:
    return bool(_STATUS_WORDS.intersection(words(name))) and not names_time(name)


def _is_header(cells: list[str], known: Known) -> bool:
    named = any((names_nodes(cell) or _names_status(cell)) and not re.search(r"\d", cell) for cell in cells)
    return (named or cells == ["x"]) and not any(map(known, cells))  # R calls a bare vector x


def _from_list(rows: list[Row], known: Known) -> Reports:
    top = [place for place, (_, cells) in enumerate(rows[:_MOST_TITLE_LINES]) if _is_header(cells, known)]
    start = top[-1] + 1 if top and not any(known(cells[0]) for _, cells in rows[: top[-1]]) else 0
    numeric = len(rows) > 1 and all(is_number(cells[0]) for _, cells in rows[1:])
    if not start and numeric and not known(rows[0][1][0]) and re.match(r"[^\W\d]{2}", rows[0][1][0]):
        start = 1
    notes = ["a list of labels", *map(title_note, rows[:start])]
    return Reports({cell: True for _, cells in rows[start:] for cell in cells if cell}, notes)


def _from_grid(grid: Grid, known: Known, options: ReportOptions) -> Reports:
    rows = [row for row in grid.rows() if not _is_comment(row, known)]
    if all(len(cells) == 1 for _, cells in rows) and not options.status_column:
        return _from_list(rows, known)
    table = _table(grid, rows, known, options)
    if not table.sample:
        return Reports({}, ["a table with no rows"])
    ragged = len({len(cells) for _, cells in table.sample}) > 1 and table.width > 2
    if not table.header and (len(table.sample) == 1 or ragged) and not _has_statuses(table):
        return _from_list(table.sample, known)  # several labels on a line
    node = (
        table.find(options.node_column, "--node-column")
        if options.node_column
        else _node_column(table, known)
    )
    if options.status_column == "none":
        flag = None
    else:
        flag = (
            table.find(options.status_column, "--status-column")
            if options.status_column
            else _status_column(table, node)
        )

    statuses: dict[str, bool] = {}
    cells = ["1"] * len(table.sample) if flag is None else table.column(flag)
    for (line, row), label, cell in zip(table.sample, table.column(node), cells, strict=True):
        if not label or len(row) > table.width:
            raise InputError(f"expected a node and its status, but found {quoted(' '.join(row))}", line)
        if statuses.setdefault(label, reporting := parse_status(cell, label, line)) != reporting:
            raise InputError(f"{quoted(label)} is listed both as reporting and as not reporting", line)
    if grid.cut_short and not cells[-1] and all(cells[:-1]):
        raise InputError("the last row is cut short", table.sample[-1][0])
    meaning = "every row is a report" if flag is None else f"status in column {table.name(flag)}"
    notes = [f"a table, {grid.origin}, nodes in column {table.name(node)}, {meaning}", *table.notes]
    if blank := cells.count(""):
        notes.append(f"empty statuses taken as not reporting: {blank:,}")
    return Reports(statuses, notes)


def _has_statuses(table: Table) -> bool:
    return table.width == 2 and all(status(cell) is not None for cell in table.column(1))


def _lines_above_data(grid: Grid, rows: list[Row], known: Known, node_column: str | None) -> int:
    """How many rows are titles or the header: the leading ones that hold neither a node nor a status."""
    for place, (_, cells) in enumerate(rows[:_MOST_TITLE_LINES]):
        below = [row for _, row in rows[place + 1 :]]
        unnamed_index = not cells[0] and all(row[0] for row in below)
        asked = node_column in cells and not is_number(node_column or "")
        named = any(map(names_nodes, cells)) and any(map(_names_status, cells))
        if unnamed_index or asked or (named and 1 < len(cells) <= max(map(len, below or [cells]))):
            return place + 1
        sentence = grid.spaced and len(cells) > 2 and not known(cells[0]) and status(cells[-1]) is None
        if not sentence and cells != ["x"] and any(known(cell) or status(cell) is not None for cell in cells):
            return place
    return min(len(rows), 1)


def _table(grid: Grid, rows: list[Row], known: Known, options: ReportOptions) -> Table:
    start = _lines_above_data(grid, rows, known, options.node_column)
    header, body = (rows[start - 1][1] if start else None), rows[start:]
    if header and body and all(len(cells) == len(header) + 1 for _, cells in body):
        header = ["", *header] if len(header) > 1 or header == ["x"] else None  # R's row names, or a title
    titles = rows[: start - (header is not None)]
    return Table(
        grid, header, [row for row in body if row[1] != header], True, notes=list(map(title_note, titles))
    )


def _node_column(table: Table, known: Known) -> int:
    places = [place for place in range(table.width) if any(table.column(place))]
    header = table.header or [""] * table.width
    flags = [place for place in places if _is_status_column(table, place) and not names_nodes(header[place])]
    places = [place for place in places if place not in flags] or places[:1]
    matches = {place: len(set(filter(known, table.column(place)))) for place in places}
    # A column that is named for nodes beats an index or an age that happens to hold their numbers.
    named = [place for place in places if names_nodes(header[place])]
    named = [place for place in named if matches[place]] or named
    headed = [place for place in places if words(header[place])[:1] not in ([], ["unnamed"], ["index"])]
    choices = named or [place for place in headed if matches[place]] or places
    best = [place for place in choices if matches[place] == max(matches[other] for other in choices)]
    exact = [place for place in best if "node" in words(header[place])]
    if len(exact or best) > 1 and matches[best[0]] and table.column(best[0]) != table.column(best[1]):
        options = " or ".join(f"--node-column {table.name(place)}" for place in best)
        raise InputError(f"cannot tell which column names the nodes; give {options}")
    return (exact or best)[0]


def _is_status_column(table: Table, place: int) -> bool:
    filled = list(filter(None, table.column(place)))
    return 2 * sum(status(cell) is not None for cell in filled) > len(filled)


def _status_column(table: Table, node: int) -> int | None:
    """None if the table only lists reporters."""
    header = table.header or [""] * table.width
    others = [place for place in range(table.width) if place != node and (header[place] or not table.header)]
    named = [place for place in others if _names_status(header[place])]
    exact = [place for place in named if header[place].casefold() in ("reporting", "reported", "reports")]
    valid = [place for place in others if _is_status_column(table, place) and not names_time(header[place])]
    choices = exact or [place for place in named if place in valid] or named or valid
    if len(choices) == 1:
        return choices[0]
    if not choices and all(
        names_time(header[place])
        or names_nodes(header[place])
        or all(map(is_moment, filter(None, table.column(place))))
        for place in others
    ):
        return None
    options = " or ".join(f"--status-column {table.name(place)}" for place in (choices or others)[:4])
    raise InputError(
        f"cannot tell who reports; give {options}, or --status-column none if every row is a report"
    )
