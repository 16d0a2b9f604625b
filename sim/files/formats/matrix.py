"""Adjacency matrices."""

import re
from array import array
from collections.abc import Iterable
from itertools import chain
from math import isclose
from typing import NamedTuple

from sim.base.errors import InputError, quoted
from sim.base.limits import check_size
from sim.files.formats.builder import numbered
from sim.files.options import ReadOptions
from sim.files.tables.rows import Row
from sim.files.tables.table import Table
from sim.files.tables.vocabulary import are_column_numbers, is_number, named_ends, names_total, number, status
from sim.networks.network import Network, build_network


def looks_like_matrix(table: Table) -> bool:
    top, rows = _top_and_rows(table)
    if named_ends(top, surely=True):
        return False
    heads = [cells[0] for _, cells in rows]
    entries = {cell: _entry(cell) for cell in {cell for _, cells in rows for cell in cells[1:]}}
    if None in entries.values():
        return False
    values = [[entries[cell] for cell in cells[1:]] for _, cells in rows]
    has_pandas_margins = are_column_numbers(top) and not top[0] and len(top) <= 5
    if has_pandas_margins and not _could_be_matrix(values, len(top) - 1):
        return False  # a pandas edge list, whose index also counts from 0
    if _margins_agree(top, heads) or _ends_in_totals(top, rows):
        return True
    body = [cells for _, cells in table.sample]
    width = table.width
    if width < 3:
        return False
    binary = all(value in (0, 1) for row in values for value in row)
    if not table.header and all(cell in ("0", "1") for cells in body for cell in cells) and len(body) > width:
        return True  # which is then refused, since it is not square
    if (binary and width > 3 and any(map(any, values))) or (width >= 50 and not table.whole):
        return True
    if 3 <= len(body) < width and _is_square_of_links([cells[: len(body)] for cells in body]) and width > 4:
        return True  # its last rows are missing
    return any(_is_square_of_links(square) for square in (body, body[1:], [cells[1:] for cells in body]))


def _margins_agree(top: list[str], heads: list[str]) -> bool:
    """Whether the first row and the first column name the same nodes, though rows may be missing."""
    if len(top) < 3 or is_number(top[0]) or len(set(heads)) < len(heads):
        return False
    shared = len(set(top) & set(heads))
    return shared >= max(2 if top[0] else 1, min(len(heads), len(top) - 1))


def _could_be_matrix(values: list[list[float | None]], size: int) -> bool:
    """Whether rows of entries could be a matrix of this size: symmetric, of bits, or with an empty diagonal."""
    if len(values) > size:
        return False
    rows = [row + [0] * size for row in values]
    places = range(len(rows))
    return (
        all(value in (0, 1) for row in rows for value in row)
        or not any(rows[place][place] for place in places)
        or (len(rows) > 2 and all(rows[a][b] == rows[b][a] for a in places for b in places))
    )


def _is_square_of_links(square: list[list[str]]) -> bool:
    if len(square) < 3 or any(len(cells) != len(square) for cells in square):
        return False
    values = [[_entry(cell) for cell in cells] for cells in square]
    if any(None in row for row in values):
        return False
    empty_diagonal = not any(row[place] for place, row in enumerate(values))
    symmetric = values == [list(column) for column in zip(*values, strict=True)]
    binary = all(value in (0, 1) for row in values for value in row)
    if len(values) == 3:  # three edges with weights are a square too, so this needs more evidence
        return binary or (empty_diagonal and symmetric)
    return binary or empty_diagonal or symmetric


def _top_and_rows(table: Table) -> tuple[list[str], list[Row]]:
    return (table.header, table.sample) if table.header else (table.sample[0][1], table.sample[1:])


def _entry(cell: str) -> float | None:
    if cell in ("0", "", "-", "NA", "nan", "NaN"):
        return 0
    if cell in ("x", "X"):
        return 1
    if is_number(cell):
        return number(cell)
    return status(cell) if len(cell) > 2 else None  # a word such as TRUE; a letter or two may be a label


class _Layout(NamedTuple):
    labels: list[str]  # of the rows
    column_nodes: list[int]  # for each column of entries, its node's place in `labels`
    has_top: bool  # whether the first row holds labels
    has_side: bool  # whether the first column does


def _layout(table: Table) -> _Layout:
    rows: Iterable[Row] = table.rows()
    if table.header:
        rows = chain([(table.sample[0][0] - 1, table.header)], rows)
    top, sampled = _top_and_rows(table)
    if _ends_in_totals(top, sampled):
        cause = f"the column {quoted(top[-1])} adds up the others; save the matrix without its totals"
        raise InputError(cause, table.sample[0][0])
    heads = [cells[0] for _, cells in rows]
    # The shape tells which margins hold labels, unless both or neither do.
    has_top = (
        bool(table.header)
        or len(heads) == len(top) + 1
        or None in map(_entry, top[1:])
        or (top[1:] == heads[1:] != [] and (_entry(top[0]) is None or _numbers_frame_bits(table)))
    )
    first_row = 1 if has_top else 0
    size = len(heads) - first_row
    widest = max(len(cells) for _, cells in table.sample)
    has_side = max(widest, len(top)) > size and (
        has_top or None in map(_entry, heads) or (len(set(heads)) == size > 2 and _has_side_numbers(table))
    )
    top_entries = top[1:] if has_side else top
    columns = None
    if has_top:  # the corner above the side's labels may or may not have a cell
        columns = top[-size:] if len(top) in (size, size + 1) else top_entries
    labels = heads[first_row:] if has_side else columns or numbered(size, first=0)
    last_line = table.sample[-1][0] if table.whole else None
    column_count = len(columns or top_entries)
    if column_count != size:
        cause = f"the matrix has {size:,} rows but {column_count:,} columns"
        advice = "If it lists who attended what, save the pairs instead; if it is an edge list, give --format edgelist"
        raise InputError(f"{cause}. {advice}", last_line)
    if len(set(labels)) < size:
        raise InputError("the matrix names a node twice", last_line)
    position = {label: node for node, label in enumerate(labels)}
    if columns and set(columns) == set(labels):
        order = [position[name] for name in columns]
    elif not columns or all(_stands_for(name, labels[node], node) for node, name in enumerate(columns)):
        order = list(range(size))
    else:
        raise InputError("the matrix's rows and columns name different nodes", table.sample[0][0])
    return _Layout(labels, order, has_top, has_side)


def read_matrix(table: Table, options: ReadOptions) -> Network:
    labels, column_nodes, has_top, has_side = _layout(table)
    size = len(labels)
    ends = array("q")
    values = array("d")
    data = table.rows()
    if has_top and not table.header:
        next(data)
    # Where zeros are left blank, a row that ends in zeros is short.
    widest = max(len(cells) for _, cells in table.sample)
    zeros_are_blank = not table.grid.spaced and any(
        "" in cells[1:] or len(cells) < widest for _, cells in table.sample[:-1]
    )
    for node, (line, cells) in enumerate(data):
        entries = cells[1:] if has_side else cells
        if len(entries) > size or (len(entries) < size and not zeros_are_blank):
            raise InputError(f"the row has {len(entries):,} entries, not {size:,}", line)
        for other, cell in zip(column_nodes, entries, strict=False):
            if (value := _entry(cell)) is None:
                raise InputError(f"{quoted(cell)} is not a number", line)
            if value:
                ends.extend((node, other))
                values.append(value)
        check_size(size, len(values))
    naming = "labelled" if has_top or has_side else "unlabelled, so nodes are numbered from 0"
    notes = [f"adjacency matrix, {table.grid.origin}, {naming}; any entry but zero is an edge", *table.notes]
    network = build_network(labels, ends, notes, values if options.edge_attribute else None)
    weights = {"weight": values.tolist()} if options.all_attributes else {}
    return network.with_edge_columns(labels, ends, weights, directed=True)


def _ends_in_totals(top: list[str], rows: list[Row]) -> bool:
    """Whether the last column is a pivot table's margin, which would pass for a node linked to all."""
    if len(top) < 4 or not names_total(top[-1]):
        return False
    entries = [[_entry(cell) or 0 for cell in cells] for _, cells in rows]
    return any(all(isclose(sum(row[side:-1]), row[-1]) for row in entries) for side in (0, 1))


def _numbers_frame_bits(table: Table) -> bool:
    """Whether distinct numbers stand above rows of 0 and 1, as labels do in an array that can hold no text."""
    top, rows = _top_and_rows(table)
    bits = all(_entry(cell) in (0, 1) for _, cells in rows for cell in cells[1:])
    return bits and len(set(top[1:])) == len(top) - 1 > 2


def _has_side_numbers(table: Table) -> bool:
    """Whether a table one column too wide is a matrix beside its labels, not a matrix that lacks a row.

    It is if the diagonal that starts in the second column is empty.
    """
    return not any(
        _entry(cell) for place, (_, cells) in enumerate(table.sample) for cell in cells[place + 1 : place + 2]
    )


def _stands_for(name: str, label: str, node: int) -> bool:
    """Whether a column's name is its row's label as R or pandas would rewrite it."""
    return name in (f"V{node + 1}", f"X{node + 1}", str(node), f"X{label}", re.sub(r"\W", ".", label))
