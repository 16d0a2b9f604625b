"""The times of an edge list's rows, under `--link-times`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from sim.base.arrays import Floats, Ints
from sim.base.errors import InputError, flag, quoted
from sim.files.options import ReadOptions
from sim.files.reports.epochs import span_of
from sim.files.reports.names import names_date
from sim.files.reports.options import TableOptions
from sim.files.reports.times import Clock, Time, clock_for, is_compact_date, is_serial
from sim.files.tables.columns import Column
from sim.files.tables.vocabulary import number
from sim.networks.network import REPEATS, ContactTable, Network

if TYPE_CHECKING:
    import networkx as nx

_COMPACT_TIME = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d){1,2}")  # as in 20240131093000
_PART_OF_A_SECOND = re.compile(r":\d\d:\d\d[.,](\d+)")


def with_link_times(
    network: Network,
    labels: Sequence[str],
    ends: Ints,
    times: Sequence[Column],
    lines: Sequence[int | None],
    options: ReadOptions,
) -> Network:
    """`times` are the column of starts, and any column of ends. They and `lines` have an item for each row."""
    if not lines:
        raise InputError("--link-times: there are no contacts")
    notes = [note for note in network.notes if not note.startswith(REPEATS)]
    clock = _clock_of(times, options, notes)
    read = _read_all(clock, times, lines)
    unit = _span(clock, "round_length", options.round_length or _default_round(clock))
    length = _span(clock, "contact_length", options.contact_length) if options.contact_length else 0

    first = min(times[0].cells, key=read.__getitem__)
    # This is exact until the last step, so that contacts which touch in the file still touch.
    starts, stops = (
        _in_rounds(column.cells, read, origin, unit)
        for column, origin in ((times[0], read[first]), (times[-1], read[first] - length))
    )
    if len(backward := np.flatnonzero(stops < starts)):
        row = int(backward[0])
        start, end = (quoted(column.cells[row]) for column in times)
        raise InputError(f"the contact ends at {end}, before it starts at {start}", lines[row])

    notes.append(f"timed contacts: {len(lines):,}, from {first} as round 0 to round {stops.max():,.10g}")
    if not options.round_length:
        taken = "one unit of the times" if clock.kind == "numbers" else "a second"
        notes.append(f"a round is taken as {taken}; --round-length changes that")
    if clock.kind == "numbers" and any(span_of(span)[1] for span in options.spans if span):
        notes.append("the times are numbers, and are taken as seconds")
    if empty := int((starts == stops).sum()):
        notes.append(f"contacts that end as they start, and so are never up: {empty:,}")
    contacts = ContactTable(labels, ends.reshape(-1, 2), starts, stops)
    return replace(network, contacts=contacts, notes=tuple(notes))


def _clock_of(times: Sequence[Column], options: ReadOptions, notes: list[str]) -> Clock:
    """Sensors count seconds, so a number is taken for a date only on good evidence."""
    starts = times[0]
    both = Column(starts.place, starts.name, [cell for column in times for cell in column.cells])
    if both.mostly(_COMPACT_TIME.fullmatch):
        return Clock("dates")
    if both.is_numeric and not (options.date_order or both.mostly(is_compact_date)):
        if not both.mostly(is_serial):
            return Clock("numbers")
        if not names_date(both.name):
            _check_not_serials(both, options)
            return Clock("numbers")
    return clock_for(both, TableOptions("dated", date_order=options.date_order, every="1d"), notes)


def _check_not_serials(times: Column, options: ReadOptions) -> None:
    """A spreadsheet's numbers for dates look like seconds from midnight. It matters only if a span has a unit."""
    seconds = [span for span, has_unit in map(span_of, filter(None, options.spans)) if has_unit]
    numbers = [number(cell) or 0 for cell in times.tally]
    if seconds and (times.is_measure or 0 < max(numbers) - min(numbers) < min(seconds)):
        raise InputError(
            f"the times under {times} could be seconds, or a spreadsheet's numbers for dates. For dates give "
            "--date-order ymd. For seconds give --round-length and --contact-length as numbers, with no unit"
        )


def _read_all(clock: Clock, times: Sequence[Column], lines: Sequence[int | None]) -> dict[str, Time]:
    """The time in each distinct cell. Dates with an offset are counted in UTC."""
    read: dict[str, Time] = {}
    has_offsets = None
    for column in times:
        for cell, line in zip(column.cells, lines, strict=True):
            if cell in read:
                continue
            if not cell:
                raise InputError(f"the contact has no time under {column.title}", line)
            try:
                time, offset = clock.read(cell)
            except InputError as error:
                hint = "; a time of day needs its date in the same cell" if re.match(r"\d\d?:", cell) else ""
                raise InputError(f"--link-times: {error}{hint}", line) from None
            if has_offsets not in (None, offset is not None):
                raise InputError(
                    "some times have an offset from UTC and some have none; write all one way", line
                )
            has_offsets = offset is not None
            part = _PART_OF_A_SECOND.search(cell)
            read[cell] = time - (offset or 0) + (Fraction(f"0.{part[1]}") if part else 0)
    return read


def _default_round(clock: Clock) -> str:
    return "1" if clock.kind == "numbers" else "1s"


def _span(clock: Clock, name: str, text: str) -> Fraction:
    span, has_unit = span_of(text, flag(name))
    if clock.kind != "numbers" and not has_unit:
        raise InputError(
            f"{flag(name)} {text}: the times are dates, so give a unit, as in {text}s or {text}min"
        )
    return span


def _in_rounds(cells: list[str], read: dict[str, Time], origin: Time, unit: Fraction) -> Floats:
    rounds = {cell: float((read[cell] - origin) / unit) for cell in set(cells)}
    return np.fromiter(map(rounds.__getitem__, cells), np.float64, len(cells))


def with_times_of_graph(network: Network, graph: "nx.Graph", options: ReadOptions) -> Network:
    """The same for a NetworkX graph, whose edges hold the times as attributes. A multigraph has room for repeats."""
    rows = list(graph.edges(data=True))
    ends = np.array(
        [[network.index[str(one)], network.index[str(other)]] for one, other, _ in rows], np.int64
    )
    times = [
        Column(place, name, [str(own.get(name, "")) for *_, own in rows])
        for place, name in enumerate(options.time_names)
    ]
    return with_link_times(network, network.labels, ends, times, [None] * len(rows), options)
