"""Adjacency lists and adjacency matrices."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, count

from sim.errors import InputError, quoted
from sim.files.formats.draft import numbered
from sim.files.options import ReadOptions
from sim.files.tables.rows import Row
from sim.files.tables.table import Table
from sim.files.tables.vocabulary import is_number, named_ends, number, status, words
from sim.limits import check_size
from sim.networks.network import Network, build_network


def looks_like_adjacency_list(table: Table) -> bool:
    rows = [cells for _, cells in table.sample]
    if table.header:
        return bool({"neighbours", "neighbors"}.intersection(words(table.header[-1])))
    if all(re.match(r"[^:]+:( |$)", " ".join(cells)) for cells in rows):
        return True
    lists = {cells[0]: set(cells[1:]) for cells in rows}
    widths = {len(cells) for cells in rows}
    if (
        len(lists) < len(rows)
        or max(widths) < 3
        or any(len(set(cells[1:])) < len(cells) - 1 for cells in rows)
    ):
        return False
    listed = set().union(*lists.values())
    if all(node in lists.get(other, ()) for node, others in lists.items() for other in others):
        return True
    closed = listed <= lists.keys()
    uneven = len(widths) > 2 or (closed and len({len(cells) for cells in rows[:-1]}) > 1 and min(widths) == 1)
    return uneven and (closed or not table.whole or all(map(str.isdecimal, listed)))


def read_adjacency_list(table: Table, options: ReadOptions) -> Network:
    if options.edge_attribute:
        raise InputError("an adjacency list has no edge attributes")
    position: defaultdict[str, int] = defaultdict(count().__next__)
    ends = array("q")
    colons = all(re.match(r"[^:]+:( |$)", " ".join(cells)) for _, cells in table.sample)
    for _, cells in table.rows():
        if colons:
            head, _, rest = ("," if not table.grid.spaced else " ").join(cells).partition(":")
            cells = [head.strip(), *map(str.strip, re.split(r"[,\s]" if table.grid.spaced else ",", rest))]
        elif table.header and len(cells) == 2:  # all the neighbours in one cell
            cells = [
                cells[0],
                *map(str.strip, re.split(r"[,;]" if re.search("[,;]", cells[1]) else " ", cells[1])),
            ]
        node = position[cells[0]]
        for neighbour in filter(None, cells[1:]):
            ends.extend((node, position[neighbour]))
    return build_network(list(position), ends, [f"adjacency list, {table.grid.origin}", *table.notes])


def looks_like_matrix(table: Table) -> bool:
    top, rows = _top_and_rows(table)
    if named_ends(top, surely=True):
        return False
    heads = [cells[0] for _, cells in rows]
    values = [[_entry(cell) for cell in cells[1:]] for _, cells in rows]
    if any(None in row for row in values):
        return False
    named = [name for name in top if name in set(heads)]
    if (
        len(set(heads)) == len(heads)
        and len(named) >= max(2, min(len(heads), len(top) - 1))
        and not is_number(top[0])
        and len(top) > 2
    ):
        return True
    body, width = [cells for _, cells in table.sample], table.width
    if width < 3:
        return False
    binary = all(value in (0, 1) for row in values for value in row)
    if (binary and width > 3 and any(map(any, values))) or (width >= 50 and not table.whole):
        return True
    for square in (body, body[1:], [cells[1:] for cells in body]):
        if all(len(cells) == len(square) for cells in square) and _is_square_of_links(square):
            return True
    return False


def _is_square_of_links(square: list[list[str]]) -> bool:
    values = [[_entry(cell) for cell in cells] for cells in square]
    if len(values) < 3 or any(None in row for row in values):
        return False
    hollow = not any(row[place] for place, row in enumerate(values))
    symmetric = values == [list(column) for column in zip(*values, strict=True)]
    binary = all(value in (0, 1) for row in values for value in row)
    return binary or (hollow and symmetric) or (len(values) > 3 and (hollow or symmetric))


def _top_and_rows(table: Table) -> tuple[list[str], list[Row]]:
    return (table.header, table.sample) if table.header else (table.sample[0][1], table.sample[1:])


def _entry(cell: str) -> float | None:
    if cell in ("0", "", "-", "NA"):
        return 0
    return number(cell) if is_number(cell) else status(cell) if len(cell) > 2 else None


def read_matrix(table: Table, options: ReadOptions) -> Network:
    rows: Iterable[Row] = table.rows()
    if table.header:
        rows = chain([(table.sample[0][0] - 1, table.header)], rows)
    top = _top_and_rows(table)[0]
    heads = [cells[0] for _, cells in rows]
    # The shape tells which margins hold labels, unless both or neither do.
    has_top = (
        bool(table.header)
        or len(heads) == len(top) + 1
        or None in map(_entry, top[1:])
        or (top[1:] == heads[1:] != [] and _entry(top[0]) is None)
    )
    size = len(heads) - has_top
    widest = max(len(cells) for _, cells in table.sample)
    has_side = max(widest, len(top)) > size and (has_top or None in map(_entry, heads))
    columns = top[-size:] if has_top and len(top) in (size, size + 1) else top[has_side:] if has_top else None
    labels = heads[has_top:] if has_side else columns or numbered(size, first=0)
    last_line = table.sample[-1][0] if table.whole else None
    if len(columns or top[has_side:]) != size:
        cause = f"the matrix has {size:,} rows but {len(columns or top[has_side:]):,} columns"
        raise InputError(f"{cause}; if it is an edge list, give --format edgelist", last_line)
    if len(set(labels)) < size:
        raise InputError("the matrix names a node twice", last_line)
    position = {label: node for node, label in enumerate(labels)}
    if columns and set(columns) == set(labels):
        order = [position[name] for name in columns]
    elif not columns or all(_stands_for(name, labels[node], node) for node, name in enumerate(columns)):
        order = list(range(size))
    else:
        raise InputError("the matrix's rows and columns name different nodes", table.sample[0][0])

    ends, values = array("q"), array("d")
    data = table.rows()
    if has_top and not table.header:
        next(data)
    blanks = not table.grid.spaced and any(
        "" in cells[1:] or len(cells) < widest for _, cells in table.sample[:-1]
    )
    for node, (line, cells) in enumerate(data):
        entries = cells[has_side:]
        if len(entries) > size or (len(entries) < size and not blanks):
            raise InputError(f"the row has {len(entries):,} entries, not {size:,}", line)
        for other, cell in zip(order, entries, strict=False):
            if (value := _entry(cell)) is None:
                raise InputError(f"{quoted(cell)} is not a number", line)
            if value:
                ends.extend((node, other))
                values.append(value)
        check_size(size, len(values))
    naming = "labelled" if has_top or has_side else "unlabelled, so nodes are numbered from 0"
    notes = [f"adjacency matrix, {table.grid.origin}, {naming}; any entry but zero is an edge", *table.notes]
    return build_network(labels, ends, notes, values if options.edge_attribute else None)


def _stands_for(name: str, label: str, node: int) -> bool:
    """Whether a column's name is its row's label as R or pandas would rewrite it."""
    return name in (f"V{node + 1}", f"X{node + 1}", str(node), f"X{label}", re.sub(r"\W", ".", label))
