"""From a file, in any of its forms, to a table of nodes. A list of labels is a table with one column."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, dropwhile, islice
from typing import Any

from sim.base.collector import collector_slowed
from sim.base.errors import InputError, quoted
from sim.files.formats.nodelink import parse_json
from sim.files.reports import names
from sim.files.reports.header import heading_of, is_comment
from sim.files.reports.matcher import Known
from sim.files.reports.options import TableOptions
from sim.files.reports.table import NodeTable, table_of
from sim.files.reports.times import looks_like_time
from sim.files.source import Source
from sim.files.tables.rows import Grid, Row, text_grid, usual_width, workbook_grid
from sim.files.tables.separators import COMMENT_MARKS
from sim.files.tables.table import title_note
from sim.files.tables.vocabulary import named_ends, status
from sim.files.text import CODE_PAGES, decode, lines
from sim.networks.network import Network

LIST = "a list of labels"
_ROWS_JUDGED = 200


def read_table(source: Source, known: Known, options: TableOptions) -> NodeTable:
    notes: list[str] = []
    with collector_slowed():
        if source.is_workbook:
            flag = "--nodes-sheet" if options.purpose == "nodes" else "--reports-sheet"
            grid = workbook_grid(source.data, options.sheet, _fit_of_header(options), flag)
        else:
            grid = grid_of_text(_decoded(source.data, known, options.encoding, notes), known, options)
        table = table_of_grid(grid, known, options)
    if options.sheet and not source.is_workbook:
        notes.append(f"the sheet {options.sheet!r} has no effect on a file that is not a workbook")
    return replace(table, notes=(*table.notes, *notes))


def attribute_table(network: Network, name: str) -> NodeTable:
    """The nodes and their values of `--report-attribute`."""
    cells = network.attribute(name, "--report-attribute")
    rows = ((0, [label, cell.strip()]) for label, cell in cells.items())
    return table_of(["node", name], rows, f"attribute {name!r}, which {len(cells):,} nodes have")


def _fit_of_header(options: TableOptions) -> Callable[[list[str]], int]:
    """How well a row would head the table that is wanted, in order to choose among worksheets."""
    signs: list[Callable[[str], bool]] = [lambda name: name.casefold() in options.column_names]
    if options.purpose != "nodes":
        signs += [names.names_status, names.names_count, names.names_any_time]

    def fit(cells: list[str]) -> int:
        strengths = [len(signs) - rank for rank, sign in enumerate(signs) if any(map(sign, cells))]
        return 0 if named_ends(cells, surely=True) else max(strengths, default=0)

    return fit


def _decoded(data: bytes, known: Known, encoding: str | None, notes: list[str]) -> str:
    """Where the code page must be guessed, the one that makes the most labels match wins."""
    guesses: list[str] = []
    text = decode(data, encoding, guesses)
    if guesses:
        foreign = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), _ROWS_JUDGED))
        page = max(CODE_PAGES, key=lambda page: _matches(foreign.decode(page, "replace"), known))
        guessed = "\n".join(islice((line for line in lines(text) if not line.isascii()), _ROWS_JUDGED))
        if _matches(foreign.decode(page, "replace"), known) > _matches(guessed, known):
            notes.append(f"not UTF-8, so read as {page}")
            return decode(data, page, [])
    notes += guesses
    return text


def _matches(text: str, known: Known) -> int:
    pieces = (re.findall(pattern, text) for pattern in (r".+", r'[^\n\t,;|"]+', r'"([^"]*)"', r"\S+"))
    return sum(known(piece.strip()) for piece in set(chain.from_iterable(pieces)))


def grid_of_text(text: str, known: Known, options: TableOptions) -> Grid:
    """Labels may hold spaces and commas, so the network's labels decide how lines are split."""

    def whole_lines() -> Iterator[Row]:
        numbered = enumerate(map(str.strip, lines(text)), start=1)
        rows = ((number, [line if known(line) else _unquoted(line)]) for number, line in numbered if line)
        return _without_opening_comments(rows, known)

    uncommented = (cells[0] for _, cells in whole_lines() if not is_comment(cells, known))
    first = list(islice(uncommented, _ROWS_JUDGED))
    if is_json(text) and not known(first[0]):
        return _json_grid(parse_json(text if '"' in text else text.replace("'", '"')))  # Python prints '
    grid = text_grid(text, None)
    if grid.spaced and _ends_in_statuses(first, known):
        return Grid(
            lambda: ((line, _label_and_status(whole)) for line, (whole,) in whole_lines()), grid.origin
        )
    return Grid(whole_lines, LIST) if _is_list(first, grid, known, options) else grid


def _is_list(first: list[str], grid: Grid, known: Known, options: TableOptions) -> bool:
    """Whether the lines, of which these are the `first`, are labels as they stand."""
    labels = list(filter(known, first))
    if len(labels) == len(first):
        return True
    rows = [cells for _, cells in islice(grid.rows(), _ROWS_JUDGED) if not is_comment(cells, known)]
    split = [cells for cells in rows if len(cells) > 1 and not known((grid.separator or " ").join(cells))]
    has_labels_beside_values = any(known(cells[0]) for cells in split)
    if not grid.spaced:
        return not has_labels_beside_values and any(grid.separator or "\t" in label for label in labels)
    if 2 * len(labels) >= len(first):
        return True
    ends = [cells[-1] for cells in split]
    has_values = any(
        status(end) is not None or looks_like_time(end) or names.is_column_name(end) for end in ends
    )
    has_named_columns = options.node_column or options.status_column or options.purpose == "dated"
    return not (has_labels_beside_values or has_values or has_named_columns)


def _label_and_status(line: str) -> list[str]:
    return [cell.strip() for cell in re.split(r":?\s(?=\S+$)", line)]


def _ends_in_statuses(first: list[str], known: Known) -> bool:
    """Whether the rows are like `Ann Lee 1` or `ann: yes`, which splitting at every space would tear."""
    rows = list(map(_label_and_status, first))
    is_torn = any(known(cells[0]) and cells != line.split() for cells, line in zip(rows, first, strict=True))
    has_statuses = all(len(cells) == 2 and status(cells[1]) is not None for cells in rows[1:] or rows)
    return is_torn and has_statuses and not all(map(known, first))


def _unquoted(line: str) -> str:
    return line[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', line) else line


def is_json(text: str) -> bool:
    return bool(re.match(r"""\ufeff?\s*(\[\s*["'\d\[\]{]|\{\s*["}])""", text))


def _json_grid(top: Any) -> Grid:
    """An array of labels, perhaps under one key; an object of statuses; or an array of records."""
    if isinstance(top, dict) and len(top) == 1 and isinstance(only := next(iter(top.values())), list):
        top = only
    if isinstance(top, dict):
        top = [{"node": label, "status": value} for label, value in top.items()]
    records = [item if isinstance(item, dict) else {"node": item} for item in top]
    keys = list(dict.fromkeys(key for record in records for key in record))
    rows = [
        (1, keys or ["node"]),
        *((1, [_cell(record.get(key)) for key in keys] or [""]) for record in records),
    ]
    return Grid(lambda: iter(rows), "JSON records", has_header=True)


def _cell(value: object) -> str:
    if isinstance(value, list | dict):
        raise InputError("JSON must be an array of labels or of records, or an object of statuses")
    return "" if value is None else str(value)


def table_of_grid(grid: Grid, known: Known, options: TableOptions) -> NodeTable:
    rows = grid.rows()
    opening = list(islice(rows, _ROWS_JUDGED))
    while opening and is_comment(opening[-1][1], known) and (more := list(islice(rows, _ROWS_JUDGED))):
        opening += more
    titles, header = (
        ([], opening[0]) if grid.has_header else heading_of(opening, known, options, spaced=grid.spaced)
    )
    above = [*titles, header] if header else titles
    start = opening.index(above[-1]) + 1 if above and above[-1] in opening else 0
    given = header[1] if header else []
    on_comments: list[str] = []
    below = opening[start:] if header else _without_opening_comments(opening[start:], known)
    first = list(data_rows(below, given, known, on_comments.append))
    body: Iterable[Row] = chain(first, data_rows(rows, given, known, on_comments.append))
    if not header and options.purpose == "snapshot" and _are_all_labels(first, known):
        table = table_of([""], ((line, [cell]) for line, cells in body for cell in cells if cell), LIST)
    else:
        table = table_of(_column_names(given, first, spaced=grid.spaced), body, grid.origin)
    odd_label = "" if header or not table.lines else _odd_label(table, known)
    notes = (*map(title_note, titles), *on_comments[:1])
    return replace(table, notes=notes, cut_short=grid.cut_short, odd_label=odd_label)


def _odd_label(table: NodeTable, known: Known) -> str:
    tops = (column.cells[0] for column in table.columns if any(map(known, column.cells[1:_ROWS_JUDGED])))
    return next((cell for cell in tops if cell.isalpha() and not known(cell)), "")


def _without_opening_comments(rows: Iterable[Row], known: Known) -> Iterator[Row]:
    return dropwhile(lambda row: is_comment(row[1], known), rows)


def data_rows(
    rows: Iterable[Row], header: list[str], known: Known, say: Callable[[str], None]
) -> Iterator[Row]:
    """Without comments, and without the header where joined files repeat it.

    It will `say` where the first comment is, since a row of data may look like one, as `#N/A` does.
    """
    has_said = False
    for row in rows:
        line, cells = row
        if cells == header:
            continue
        if not (cells[0].startswith(COMMENT_MARKS) and is_comment(cells, known)):
            yield row
        elif not has_said:
            has_said = True
            say(f"comments among the rows are skipped, such as line {line}: {quoted(' '.join(cells))}")


def _are_all_labels(rows: list[Row], known: Known) -> bool:
    """Whether rows without a header are a list with several labels to a line."""
    widths = {len(cells) for _, cells in rows}
    if not rows or any(looks_like_time(cell) for _, cells in rows for cell in cells):
        return False
    if len(rows) > 1:
        cells = [cell for _, row in rows for cell in row]
        return len(widths) > 1 and usual_width(rows) > 2 and 4 * sum(map(known, cells)) > 3 * len(cells)
    cells = rows[0][1]
    return len(cells) != 2 or status(cells[1]) is None


def _column_names(header: list[str], first: list[Row], *, spaced: bool) -> list[str]:
    widths = [len(cells) for _, cells in first]
    if not header:
        return [""] * (usual_width(first) if spaced and first else max(widths, default=1))
    has_row_names = set(widths) == {len(header) + 1}  # which R leaves unnamed
    if has_row_names and len(header) == 1 and header != ["x"]:
        return ["", ""]  # it was a title
    return ["", *header] if has_row_names else header
