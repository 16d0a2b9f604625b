"""Files of radio links: k7 traces, and the gain files of TinyOS's TOSSIM."""

import re
from collections import defaultdict
from dataclasses import replace
from statistics import fmean

import numpy as np

from sim.base.errors import InputError, quoted
from sim.files.formats.builder import NetworkBuilder, edge_value, numbered_rows
from sim.files.formats.edgelist import read_edge_list
from sim.files.formats.nodelink import parse_json
from sim.files.options import ReadOptions
from sim.files.tables.rows import text_grid
from sim.files.tables.table import Table, network_table
from sim.files.tables.vocabulary import is_number
from sim.networks.network import Measurements, Network

_DELIVERY = "pdr"


def read_k7(text: str, options: ReadOptions) -> Network:
    """A line of JSON, then a table of measurements. Every pair that was measured is a link."""
    top, _, below = text.lstrip().partition("\n")
    grid = text_grid("\n" + below, ",")  # the empty line keeps the lines' numbers
    whole = network_table(grid, has_header=True, wanted=["src", "dst"])
    ends = [whole.find(name, "a k7 trace") for name in ("src", "dst")]
    # A row without an end sums up several links. One that is too short to have both was cut, which is an error.
    summaries = {
        line for line, cells in grid.rows() if len(cells) > max(ends) and not all(cells[end] for end in ends)
    }
    links = replace(grid, rows=lambda: (row for row in grid.rows() if row[0] not in summaries))
    table = network_table(links, has_header=True, wanted=["src", "dst"])
    network = read_edge_list(table, replace(options, columns="src,dst"))

    notes = ["a k7 trace, with a link for every pair that it measures", *network.notes[1:]]
    if summaries:
        notes.append(
            f"rows with no source or no destination, which measure no single link, skipped: {len(summaries):,}"
        )
    measured = network.measured._replace(directed=True) if network.measured else None
    if measured and (options.edge_attribute or "").casefold() == _DELIVERY:
        measured = _by_channel(table, ends, _channels_in(top), notes)
    arcs = network.edge_table._replace(directed=True) if network.edge_table else None
    return replace(network, notes=tuple(notes), measured=measured, edge_table=arcs)


def _channels_in(top: str) -> list[str]:
    header = parse_json(top) if top.startswith("{") else {}
    channels = header.get("channels")
    return list(map(str, channels)) if isinstance(channels, list) else []


def _by_channel(table: Table, ends: list[int], listed: list[str], notes: list[str]) -> Measurements:
    """The delivery of each direction on each channel. A trace leaves out what was not heard, so that is 0."""
    delivery = table.find(_DELIVERY, "a k7 trace")
    channel = next(iter(table.places_of(["channel", "channels"]).values()), table.width)
    heard: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for line, row in table.rows():
        cells = row + [""] * (table.width + 1 - len(row))
        value = edge_value(cells[delivery], _DELIVERY, line)
        if not np.isnan(value):
            for own in re.findall(r"\d+", cells[channel]) or [""]:
                heard[cells[ends[0]], cells[ends[1]]][own].append(value)
    channels = sorted({*listed, *(own for arc in heard.values() for own in arc)} - {""}) or [""]
    # A row with no channel holds for all of them.
    rows = [arc.get(own, []) + arc.get("", []) for arc in heard.values() for own in channels]
    if silent := sum(not values for values in rows):
        notes.append(
            f"channels on which a link was never heard, taken to deliver nothing: {silent:,} of {len(rows):,}"
        )
    labels = list(dict.fromkeys(label for arc in heard for label in arc))
    place = {label: place for place, label in enumerate(labels)}
    arcs = np.array([(place[sender], place[receiver]) for sender, receiver in heard], np.int64).reshape(-1, 2)
    means = np.array([fmean(values or [0]) for values in rows])
    return Measurements(labels, np.repeat(arcs, len(channels), axis=0), means, directed=True)


def read_tossim(text: str, options: ReadOptions) -> Network:
    """Rows `gain sender receiver decibels`, and rows `noise node floor deviation`."""
    builder = NetworkBuilder(options, directed=True)
    for line, (kind, *cells) in numbered_rows(text):
        if kind not in ("gain", "noise") or len(cells) != 3 or not is_number(cells[2]):
            found = quoted(" ".join([kind, *cells]))
            raise InputError(f"expected TOSSIM's gain or noise and three numbers, but found {found}", line)
        if kind == "noise":
            builder.nodes[cells[0]] = {"noise": cells[1], "deviation": cells[2]}
        else:
            for end in cells[:2]:
                builder.nodes.setdefault(end, {})
            builder.add_edge(cells[0], cells[1], {"gain": cells[2]}, line)
    network = builder.finish("TOSSIM gains", ["id"])
    if options.edge_attribute:
        return network
    return network.with_notes("every pair that it lists is a link, however weak; --loss gain uses the gains")
