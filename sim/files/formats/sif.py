"""Cytoscape's simple interaction format: a node, a relation, and any number of nodes so related to it."""

from array import array
from collections import defaultdict
from itertools import count

from sim.errors import InputError, quoted
from sim.files.options import ReadOptions
from sim.files.text import lines
from sim.limits import check_size
from sim.networks.network import Network, build_network


def read_sif(text: str, options: ReadOptions) -> Network:
    if options.edge_attribute:
        raise InputError("a SIF file has no edge attributes")
    separator = "\t" if "\t" in text else None  # one tab anywhere lets labels hold spaces
    position: defaultdict[str, int] = defaultdict(count().__next__)
    ends = array("q")
    for line, content in enumerate(lines(text), start=1):
        cells = [cell for cell in map(str.strip, content.split(separator)) if cell]
        if not cells or content.startswith("# "):
            continue
        if len(cells) == 2:
            raise InputError(
                f"expected a node, a relation and other nodes, but found {quoted(' '.join(cells))}; "
                "if these are two nodes, give --format edgelist",
                line,
            )
        node = position[cells[0]]
        for other in cells[2:]:
            ends.extend((node, position[other]))
        check_size(len(position), len(ends) / 2)
    return build_network(list(position), ends, ["SIF, with every relation taken as an edge"])
