"""Times that are probably none: those far from all others, and those that programs write for "never"."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sim.base.errors import InputError, quoted
from sim.files.reports.epochs import epoch_length
from sim.files.reports.options import TableOptions
from sim.files.reports.table import NodeTable
from sim.files.reports.times import Time, clock_for, is_serial, looks_like_time
from sim.files.tables.columns import Column
from sim.files.tables.vocabulary import is_number

GAP_NOTED = 50  # epochs
GAP_REFUSED = 1000
# What programs write for "never": -1, -99, or the first or last day that they can hold.
_NEVER = re.compile(
    r"0|-(1|9+)(\.0)?|(0000|0001|9999)[-/].*|\d\d?[-/.]\d\d?[-/.](0001|9999)"
    r"|(1899-12-3[01]|1900-01-0[01]|1970-01-01|(0?[01][-/.]){2}19[07]0|[13][02][-/.][13][02][-/.]1899)([ T][0:.+Z]*)?"
)
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")


def far_times(times: Collection[Time], length: Time) -> dict[Time, int]:
    """The few times that lie further from the rest than those do from each other, each with that distance in epochs.

    If there are just two groups of one time each, both are far.
    """
    ordered = sorted(set(times))
    places = np.array(ordered, dtype=np.float64) / float(length)
    typical_width = 4 * np.quantile(np.abs(places - np.median(places)), 0.5, method="lower")
    widest_gap = max(GAP_NOTED, typical_width if len(ordered) > 2 else 0)
    groups = np.split(np.arange(len(ordered)), np.flatnonzero(np.diff(places) > widest_gap) + 1)
    main = max(groups, key=len)
    if len(ordered) == 2 == len(groups):
        return dict.fromkeys(ordered, int(places[1] - places[0]))
    few = [group for group in groups if len(group) < len(main) and len(group) <= max(2, len(ordered) / 20)]
    usual = np.delete(places, np.concatenate([np.empty(0, np.int64), *few]))
    beyond = {row: max(usual[0] - places[row], places[row] - usual[-1]) for group in few for row in group}
    return {ordered[row]: int(distance) for row, distance in beyond.items() if distance > 0}


def could_mean_never(cell: str) -> bool:
    return bool(_NEVER.fullmatch(cell))


def placeholders(
    table: NodeTable, times: Column, labels: Column, options: TableOptions, notes: list[str]
) -> set[str]:
    """The cells that are to be taken as "never"."""
    if options.far_times == "keep" or len(times.tally) < 2:
        return set()
    found = {cell for cell in filter(could_mean_never, times.tally) if _stands_apart(cell, times, labels)}
    # Times may be counted from an event, and then -1 is one like any other.
    is_ordinary = found == {"-1"} and times.tally["-1"] <= times.tally["0"]
    if is_ordinary and not options.far_times:
        notes.append('the time -1 was taken as it stands; if it means "never", give --far-times skip')
        return set()
    if found and not options.far_times:
        raise InputError(
            f'the time {quoted(min(found))} may stand for "never". Give --far-times skip to take such rows as no '
            "report, or --far-times keep if it is a real time",
            table.line_of(times, min(found)),
        )
    return found


def _stands_apart(cell: str, times: Column, labels: Column) -> bool:
    """Whether no other time is like it. For a number, its nodes must also have no other time."""
    others = [other for other in times.tally if not could_mean_never(other)]
    if cell == "0":
        return bool(others) and all(looks_like_time(other) or is_serial(other) for other in others)
    if year := None if is_number(cell) else _YEAR.search(cell):
        years = (int(found) for other in others for found in _YEAR.findall(other))
        return all(abs(other - int(year[0])) > 1 for other in years)
    if any(other.startswith("-") for other in others):
        return False
    own = {label for label, time in zip(labels.cells, times.cells, strict=True) if time == cell}
    return all(time == cell for label, time in zip(labels.cells, times.cells, strict=True) if label in own)


def without_placeholders(
    table: NodeTable, times: Column, labels: Column, options: TableOptions, notes: list[str]
) -> Column:
    """For a snapshot, in which a far time makes no epochs. So it is only noted, unless it is to be skipped."""
    never = placeholders(table, times, labels, options, notes)
    far = _far_cells(times, never, options)
    if options.far_times == "skip":
        never |= far
    elif far and not options.far_times:
        notes.append(
            f"the time {quoted(min(far))} is far from the others; --far-times skip takes it as no report"
        )
    notes += [
        f"rows at the time {quoted(cell)}, taken as no report: {times.tally[cell]:,}"
        for cell in sorted(never)
    ]
    return replace(times, cells=["" if cell in never else cell for cell in times.cells]) if never else times


def _far_cells(times: Column, never: set[str], options: TableOptions) -> set[str]:
    try:
        clock = clock_for(times, options, [])
        read = {cell: clock.read(cell)[0] for cell in times.tally if cell not in never}
    except InputError:  # a snapshot needs only that a time is there, not that it can be read
        return set()
    far = far_times(read.values(), epoch_length(clock, None)) if len(read) > 2 else {}
    return {cell for cell, time in read.items() if time in far}
