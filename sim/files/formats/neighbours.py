"""Formats that list each node's neighbours under a size line: METIS, and the GAL and GWT spatial weights."""

import re

from sim.base.errors import InputError, quoted
from sim.files.formats.builder import NetworkBuilder, numbered, numbered_rows
from sim.files.options import ReadOptions
from sim.files.text import lines
from sim.networks.network import Network


def read_metis(text: str, options: ReadOptions) -> Network:
    """`nodes edges [fmt [ncon]]`, then a row for each node from 1. An empty row is a node with no neighbours."""
    rows = [
        (line, row.split())
        for line, row in enumerate(lines(text), start=1)
        if not row.lstrip().startswith(("%", "#"))
    ]
    top = next((place for place, (_, cells) in enumerate(rows) if cells), 0)
    (line, header), *rows = rows[top:] or [(1, [])]
    if not re.fullmatch(r"\d{1,15} \d{1,15}( [01]{1,3}( \d{1,3})?)?", " ".join(header)):
        raise InputError("a METIS file begins with its numbers of nodes and edges", line)
    nodes, edges = int(header[0]), int(header[1])
    # The three digits of `fmt` say whether there are node sizes, node weights and edge weights.
    fmt = header[2] if len(header) > 2 else ""
    has_sizes, has_node_weights, has_edge_weights = (digit == "1" for digit in fmt.zfill(3))
    first_neighbour = 1 if has_sizes else 0
    if has_node_weights:
        first_neighbour += int(header[3]) if len(header) > 3 else 1
    cells_per_neighbour = 2 if has_edge_weights else 1
    builder = NetworkBuilder(options, nodes={label: {} for label in numbered(nodes)})
    arcs = set()
    for node, (line, cells) in enumerate(rows, start=1):
        for place in range(first_neighbour, len(cells), cells_per_neighbour):
            arcs.add((str(node), cells[place]))
            weight = {"weight": cells[place + 1]} if has_edge_weights and place + 1 < len(cells) else {}
            if (cells[place], str(node)) not in arcs:
                builder.add_edge(str(node), cells[place], weight, line)
    if len(arcs) != 2 * edges or any((other, node) not in arcs for node, other in arcs):
        raise InputError(f"the rows of this METIS file do not list its {edges:,} edges once from each end")
    return builder.finish("METIS", ["id"])


def read_gal(text: str, options: ReadOptions) -> Network:
    """For each node a row `id count`, and then a row of that many neighbours."""
    builder = NetworkBuilder(options)
    rows = numbered_rows(text)
    nodes = _size_line(next(rows, (1, [])), "GAL")
    for line, cells in rows:
        if len(cells) != 2 or not cells[1].isdecimal():
            raise InputError(
                f"expected a GAL node and its number of neighbours, but found {quoted(' '.join(cells))}", line
            )
        builder.add_node(cells[0], {}, line)
        degree = int(cells[1])
        others: list[str] = []
        if degree:
            line, others = next(rows, (line, []))
        if len(others) != degree:
            raise InputError(
                f"GAL node {quoted(cells[0])} should have {cells[1]} neighbours, not {len(others)}", line
            )
        for other in others:
            builder.add_edge(cells[0], other, {}, line)
    if len(builder.nodes) != nodes:
        raise InputError(f"this GAL file promises {nodes:,} nodes, but has {len(builder.nodes):,}")
    return builder.finish("GAL spatial weights", ["id"])


def read_gwt(text: str, options: ReadOptions) -> Network:
    """A row `id id weight` for each pair."""
    builder = NetworkBuilder(options)
    rows = numbered_rows(text)
    nodes = _size_line(next(rows, (1, [])), "GWT")
    for line, cells in rows:
        if len(cells) != 3:
            raise InputError(
                f"expected two GWT nodes and a weight, but found {quoted(' '.join(cells))}", line
            )
        builder.nodes |= {end: {} for end in cells[:2]}
        builder.add_edge(cells[0], cells[1], {"weight": cells[2]}, line)
    if len(builder.nodes) > nodes:
        raise InputError(f"this GWT file promises {nodes:,} nodes, but has {len(builder.nodes):,}")
    network = builder.finish("GWT spatial weights", ["id"])
    unnamed = nodes - network.size
    if unnamed:
        return network.with_notes(f"nodes that no row names, and so are left out: {unnamed:,}")
    return network


def _size_line(row: tuple[int, list[str]], name: str) -> int:
    """The number of nodes, alone or as in `0 49 columbus.shp POLYID`."""
    line, cells = row
    if not (size := re.fullmatch(r"(?:0 )?(\d{1,15})(?: .*)?", " ".join(cells))):
        raise InputError(f"a {name} file begins with its number of nodes", line)
    return int(size[1])
