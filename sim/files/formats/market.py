"""Matrix Market. SciPy's reader needs a correct banner and size line, which repositories often lack."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain

from sim.base.errors import InputError, quoted
from sim.base.limits import check_size
from sim.files.formats.builder import edge_value, numbered, numbered_rows
from sim.files.options import ReadOptions
from sim.files.tables.rows import Row
from sim.files.tables.vocabulary import number
from sim.networks.network import DIRECTED, Network, build_network

_COMMENTED_SIZE = re.compile(r"^%\s*(\d{1,15})\s+(\d{1,15})\s+(\d{1,15})\s*\n(?!\s*%)", re.MULTILINE)


def read_market(text: str, options: ReadOptions) -> Network:
    banner = text.lstrip()[:200].partition("\n")[0].lower().split()
    dense = "array" in banner
    line, sizes, rows = _sizes_and_entries(text, dense)
    if len(sizes) != (2 if dense else 3) or not all(re.fullmatch(r"\d{1,15}", size) for size in sizes):
        raise InputError("expected the size line: rows, columns and entries", line)
    height, width = int(sizes[0]), int(sizes[1])
    triangle = dense and "general" not in banner
    diagonal = "skew-symmetric" not in banner
    if not dense:
        expected = int(sizes[2])
    elif not triangle:
        expected = height * width
    elif diagonal:
        expected = height * (height + 1) // 2
    else:
        expected = height * (height - 1) // 2
    square = height == width
    check_size(height if square else height + width, expected)
    if dense:
        rows = _with_coordinates(rows, height, width, triangle, diagonal)

    ends = array("q")
    values = array("d")
    weights: list[float | None] = []
    found = 0
    needs_value = dense or "real" in banner or "integer" in banner
    least_cells = 3 if needs_value else 2
    first_column_node = 0 if square else height  # in a bipartite network, the columns' nodes follow the rows'
    for line, cells in rows:
        found += 1
        if len(cells) < least_cells or not all(re.fullmatch(r"\d{1,15}", cell) for cell in cells[:2]):
            raise InputError(f"expected an entry, but found {quoted(' '.join(cells))}", line)
        row, column = int(cells[0]), int(cells[1])
        if not (1 <= row <= height and 1 <= column <= width):
            raise InputError(f"entry ({row}, {column}) is outside the {height} by {width} matrix", line)
        parts = [number(cell) for cell in cells[2:4]]  # a complex entry has two
        if None in parts:
            raise InputError(f"the entry's value {quoted(' '.join(cells[2:4]))} is not a number", line)
        if any(parts) or not parts:
            ends.extend((row - 1, first_column_node + column - 1))
            if options.edge_attribute:
                values.append(edge_value(cells[2] if cells[2:] else None, options.edge_attribute, line))
            if options.all_attributes:
                weights.append(parts[0] if parts else None)
    if found != expected:
        raise InputError(f"the size line promises {expected:,} entries, but there are {found:,}", line)

    notes = ["Matrix Market, nodes numbered from 1"]
    zeros = found - len(ends) // 2
    if zeros and not dense:
        notes.append(f"entries of zero dropped: {zeros:,}")
    if needs_value and not options.uses_weights:
        notes.append("weights are not used")
    if not square:
        notes.append("not square, so read as bipartite, with nodes left:1, ... and right:1, ...")
    elif "general" in banner:
        notes.append(DIRECTED)
    labels = numbered(height) if square else numbered(height, "left:") + numbered(width, "right:")
    network = build_network(labels, ends, notes, values if options.edge_attribute else None)
    return network.with_edge_columns(labels, ends, {"weight": weights} if any(weights) else {})


def _sizes_and_entries(text: str, dense: bool) -> tuple[int, list[str], Iterator[Row]]:
    """The number of the first line of data, the cells of the size line, and the rows of entries.

    Some repositories comment the size line out, so that the first line of data is already an entry.
    """
    rows = numbered_rows(text)
    line, first = next(rows, (1, []))
    commented = _COMMENTED_SIZE.search(text, 0, 100_000)
    if commented and not dense:
        count = sum(1 for _ in numbered_rows(text))
        first_fits = len(first) == 3 and first[2] == str(count - 1) and all(map(str.isdecimal, first))
        if not first_fits and (len(first) == 2 or count == int(commented[3])):
            return line, list(commented.groups()), chain([(line, first)], rows)
    return line, first, rows


def _with_coordinates(
    rows: Iterator[Row], height: int, width: int, triangle: bool, diagonal: bool
) -> Iterator[Row]:
    """The array layout lists values column by column, and only the lower triangle if it is symmetric."""
    below_diagonal = 0 if diagonal else 1
    places = (
        [str(row), str(column)]
        for column in range(1, width + 1)
        for row in range(column + below_diagonal if triangle else 1, height + 1)
    )
    for line, cells in rows:
        if number(cells[0]) is None or (place := next(places, None)) is None:
            raise InputError(f"{quoted(cells[0])} is not a number, or is one too many", line)
        yield line, place + cells
