"""The files of topology generators and measurements: Inet, BRITE and Rocketfuel maps."""

import re

from sim.base.errors import InputError, quoted
from sim.files.formats.builder import NetworkBuilder, numbered_rows
from sim.files.options import ReadOptions
from sim.networks.network import Network

_BRITE_SECTION = re.compile(r"(Nodes|Edges):? ?\( ?(\d{1,15}) ?\):?")
_ROUTER = re.compile(r"(?P<id>\d+) @(?P<place>\S*) .*?->(?P<neighbours>[^=]*)(?:=(?P<name>\S*))?.*")


def read_inet(text: str, options: ReadOptions) -> Network:
    """The numbers of nodes and edges; a row `id x y` for each node; a row `id id weight` for each edge."""
    (line, sizes), *rows = list(numbered_rows(text)) or [(1, [])]
    if len(sizes) != 2 or not all(map(str.isdecimal, sizes)):
        raise InputError("an Inet file begins with its numbers of nodes and edges", line)
    nodes, edges = map(int, sizes)
    builder = NetworkBuilder(options)
    if len(rows) != nodes + edges:
        raise InputError(
            f"this Inet file promises {nodes:,} nodes and {edges:,} edges, but has {len(rows):,} rows", line
        )
    for place, (line, cells) in enumerate(rows):
        if len(cells) != 3:
            raise InputError(f"expected three numbers, but found {quoted(' '.join(cells))}", line)
        if place < nodes:
            builder.add_node(cells[0], {"x": cells[1], "y": cells[2]}, line)
        else:
            builder.add_edge(cells[0], cells[1], {"weight": cells[2]}, line)
    return builder.finish("Inet", ["id"])


def read_brite(text: str, options: ReadOptions) -> Network:
    builder = NetworkBuilder(options)
    section = ""
    promised = {}
    found = {"Nodes": 0, "Edges": 0}
    for line, cells in numbered_rows(text):
        if heading := _BRITE_SECTION.fullmatch(" ".join(cells)):
            section = heading[1]
            promised[section] = int(heading[2])
        elif section:
            found[section] += 1
            if len(cells) < 3 or not cells[0].isdecimal():
                raise InputError(f"expected a row of {section}, but found {quoted(' '.join(cells))}", line)
            if section == "Nodes":
                builder.add_node(cells[0], {"x": cells[1], "y": cells[2]}, line)
            else:
                attributes = dict(zip(("length", "delay", "bandwidth"), cells[3:], strict=False))
                builder.add_edge(cells[1], cells[2], attributes, line)
    if promised != found:
        raise InputError(
            f"this BRITE file has {found['Nodes']:,} nodes and {found['Edges']:,} edges, not what it promises"
        )
    return builder.finish("BRITE", ["id"])


def read_rocketfuel(text: str, options: ReadOptions) -> Network:
    """A row `id @place ... -> <id> ... {-id} ... =name` for each router. Negative ids lie outside the network."""
    builder = NetworkBuilder(options)
    links = []
    outside = 0
    for line, cells in numbered_rows(text):
        if re.fullmatch(r"-\d+", cells[0]):
            outside += 1
        elif router := _ROUTER.fullmatch(" ".join(cells)):
            builder.add_node(router["id"], {"place": router["place"], "name": router["name"] or ""}, line)
            links += [(router["id"], other, line) for other in re.findall(r"<(\d+)>", router["neighbours"])]
        else:
            raise InputError(
                f"expected a router of a Rocketfuel map, but found {quoted(' '.join(cells))}", line
            )
    for router_id, other, line in links:
        builder.nodes.setdefault(other, {})  # maps cut at a radius name routers beyond it
        builder.add_edge(router_id, other, {}, line)
    network = builder.finish("Rocketfuel map", ["id", "name"])
    return network.with_notes(f"external routers dropped: {outside:,}") if outside else network
