"""Reading a table of nodes: it declares those that have no edges, and gives all their attributes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sim.base.errors import InputError, counted, errors_prefixed, quoted
from sim.files.cells import typed_columns
from sim.files.formats.nodelink import parse_json
from sim.files.reports.matcher import LabelMatcher
from sim.files.reports.roles import Known, node_column
from sim.files.reports.sources import records_grid
from sim.files.source import Source, display_name, read_source
from sim.files.tables.columns import Column
from sim.files.tables.header import MAX_TITLE_LINES
from sim.files.tables.rows import Grid, Row, text_grid, usual_width, workbook_grid
from sim.files.tables.separators import COMMENT_MARKS
from sim.files.tables.table import Table, title_note
from sim.files.tables.vocabulary import is_number, names_nodes, names_total
from sim.files.text import CODE_PAGES, decode, lines
from sim.networks.network import Attributes, Network, appearance


@dataclass(frozen=True)
class NodeOptions:
    attributes: tuple[str, ...] = ()
    node_column: str | None = None
    encoding: str | None = None
    all_attributes: bool = False  # for a user's machine


def with_node_table(network: Network, path: str, options: NodeOptions) -> Network:
    matcher, notes = LabelMatcher(network), list[str]()
    with errors_prefixed(display_name(path)):
        table = _table(
            table_grid(read_source(path), matcher.knows, options.attributes, options.encoding, notes),
            matcher.knows,
            options.attributes,
        )
        chosen = table.places_of([options.node_column] if options.node_column else [])
        node = table.columns[min(chosen.values())] if chosen else node_column(table, matcher.knows)
        labels = _labels(table, node, matcher)
        new = [label for label in dict.fromkeys(labels) if label not in network.index]
        _check_new(new, network, set(labels))
        attributes = _attributes(table, labels, options.attributes)
    notes += [
        f"{table.grid.origin}, {counted(len(set(labels)), 'node')} in column {node.title}",
        *table.notes,
    ]
    if new:
        notes.append(f"added with no edges: {len(new):,}, such as {', '.join(map(quoted, new[:3]))}")
        network = network.with_nodes(new)
    notes += [
        f"its {name!r} replaces the network's"
        for name in options.attributes
        if attributes.get(name) and network.attributes.get(name)
    ]
    if options.all_attributes:
        network = _with_all_attributes(network, table, node, labels, notes)
    merged = attributes | {name: own for name, own in network.attributes.items() if not attributes.get(name)}
    return replace(network, attributes=merged).with_notes(
        *(f"nodes: {note}" for note in dict.fromkeys(notes))
    )


def _with_all_attributes(
    network: Network, table: Table, node: Column, labels: list[str], notes: list[str]
) -> Network:
    names = table.column_names()
    rows = (dict(zip(names, cells, strict=False)) for _, cells in table.sample)
    columns = typed_columns(rows, without=[names[node.place]])
    notes += [f"its {name!r} replaces the network's" for name in columns if name in network.node_columns]
    if columns and len(set(labels)) < len(labels):
        notes.append("in me.attributes, a node with several rows has its first values")
    return network.with_node_columns(labels, columns)


def table_grid(
    source: Source, known: Known, wanted: Sequence[str], encoding: str | None, notes: list[str]
) -> Grid:
    """The rows of a table that has a row for each of some nodes, and perhaps the columns `wanted`."""
    if source.is_workbook:
        return workbook_grid(source.data, None, lambda names: _names_any(names, wanted))
    guesses: list[str] = []
    text = decode(source.data, encoding, guesses)
    if guesses:  # the right code page makes the most labels match
        page = max(CODE_PAGES, key=lambda page: _matches(source.data.decode(page, "replace"), known))
        if _matches(retried := source.data.decode(page, "replace"), known) > _matches(text, known):
            text, guesses = retried, [f"not UTF-8, so read as {page}"]
    notes += guesses
    if re.match(r"""\s*\[\s*["\d{]""", text):
        return records_grid([item if isinstance(item, dict) else {"node": item} for item in parse_json(text)])
    grid = text_grid(text, None)
    whole = [(line, [label]) for line, label in enumerate(map(str.strip, lines(text)), start=1) if label]
    if any(known(cells[0]) and re.search(r"[\s,;]", cells[0]) for _, cells in whole):
        return Grid(lambda: iter(whole), "a list of labels")  # which hold spaces or commas themselves
    return grid


def _matches(text: str, known: Known) -> int:
    return sum(known(cell) for _, cells in text_grid(text, None).rows() for cell in cells)


def _names_any(cells: Sequence[str], wanted: Sequence[str]) -> bool:
    return not {cell.casefold() for cell in cells}.isdisjoint(
        name.casefold() for name in wanted if not name.isdecimal()
    )


def _table(grid: Grid, known: Known, wanted: Sequence[str]) -> Table:
    rows = [row for row in grid.rows() if known(row[1][0]) or not row[1][0].startswith(COMMENT_MARKS)]
    start = _header_place(rows, known, wanted) + 1 if rows else 0
    header, body = rows[start - 1][1] if start else None, rows[start:]
    if not body:
        raise InputError("it lists no nodes")
    if header and all(len(cells) == len(header) + 1 for _, cells in body):
        header = ["", *header]  # R's row names
    titles = list(map(title_note, rows[: max(start - 1, 0)]))
    return Table(grid, header, [row for row in body if row[1] != header], True, notes=titles)


def _header_place(rows: list[Row], known: Known, wanted: Sequence[str]) -> int:
    """The header's place among the rows, or -1 if there is none.

    A row that the network does not know may be a node without edges, so that alone does not make it a header.
    """
    width = usual_width(rows)
    for place, (_, cells) in enumerate(rows[:MAX_TITLE_LINES]):
        if known(cells[0]) and not _names_any(cells, wanted):
            break
        plain = [cell for cell in cells if not _has_digit(cell)]
        fits = min(width, 2) <= len(cells) and sum(map(bool, cells)) >= min(width, 2) - (not cells[0])
        if fits and (_names_any(cells, wanted) or any(map(names_nodes, plain))):
            return place
    place = next(
        (place for place, (_, cells) in enumerate(rows) if sum(map(bool, cells)) >= min(width, 2)), 0
    )
    first, below = rows[place][1], list(zip(*(cells for _, cells in rows[place + 1 :]), strict=False))
    if (
        any(known(cells[0]) for _, cells in rows[: place + 1])
        or any(map(known, first))
        or any(map(is_number, first))
    ):
        return -1
    if width == 1:
        return 0 if below and not _has_digit(first[0]) and all(map(_has_digit, below[0])) else -1
    return -1 if any(cell in column for cell, column in zip(first, below, strict=False) if cell) else place


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _labels(table: Table, node: Column, matcher: LabelMatcher) -> list[str]:
    for (line, row), typed in zip(table.sample, node.cells, strict=True):
        remark = not matcher.knows(typed) and (names_total(typed) or not any(map(str.isalnum, typed)))
        if remark or len(row) > table.width:
            raise InputError(f"expected a node and its attributes, but found {quoted(' '.join(row))}", line)
    namings: list[Callable[[str], str | None]] = [
        matcher.find,
        *(aliases.get for aliases in matcher.network.aliases.values()),
    ]
    find = max(namings, key=lambda find: sum(find(typed) is not None for typed in node.cells))
    return [find(typed) or appearance(typed) for typed in node.cells]


def _check_new(new: list[str], network: Network, listed: set[str]) -> None:
    """A label that is only spelt differently must not become a node of its own."""
    if len(new) == len(listed) and len(new) * 2 > network.size and len(network.edges):
        raise InputError(
            f"none of its labels, such as {quoted(new[0])}, is in the network, which has {quoted(network.labels[0])}"
        )
    unlisted = {_loosely(label): label for label in network.labels if label not in listed}
    for label in new:
        if twin := unlisted.get(_loosely(label)):
            raise InputError(f"it has {quoted(label)} where the network has {quoted(twin)}; spell them alike")


def _loosely(label: str) -> str:
    return label.casefold().removesuffix(".0").lstrip("0")


def _attributes(table: Table, labels: list[str], wanted: Sequence[str]) -> Attributes:
    found: Attributes = {name: {} for name in table.header or () if name}
    for name, place in table.places_of(wanted).items():
        values = found[name] = {}
        for (line, _), label, cell in zip(table.sample, labels, table.column(place), strict=True):
            if values.setdefault(label, cell) != cell:
                raise InputError(
                    f"{quoted(label)} has two values of {name!r}: {quoted(values[label])} and {quoted(cell)}",
                    line,
                )
    return found
