"""Times that are probably none: those far from all others, and those that programs write for "never"."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sim.base.errors import InputError, quoted
from sim.files.reports.options import TableOptions
from sim.files.reports.table import NodeTable
from sim.files.reports.times import Time
from sim.files.tables.columns import Column
from sim.files.tables.vocabulary import is_number

GAP_NOTED = 50  # epochs
GAP_REFUSED = 1000
# What programs write for "never": -1, -99, or the first or last day that they can hold.
_YEARS = "(0000|0001|1899|1900|9999)"
_NEVER = re.compile(rf"-(1|9+)(\.0)?|{_YEARS}[-/.].*|\w{{1,3}}[-/. ]\w{{1,3}},?[-/. ]{_YEARS}([ T].*)?")
_AROUND_1900 = r"(?<!\d)(189|190)\d(?!\d)"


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
    return bool(_NEVER.fullmatch(cell)) and (
        cell.startswith("-") or not is_number(cell)
    )  # 1900.5 is a number


def placeholders(
    table: NodeTable, times: Column, labels: Column, options: TableOptions, notes: list[str]
) -> set[str]:
    """The cells that are to be taken as "never"."""
    if options.far_times == "keep" or len(times.tally) < 2:
        return set()
    found = {cell for cell in filter(could_mean_never, times.tally) if _stands_apart(cell, times, labels)}
    # Times may be counted from an event, and then -1 is one like any other.
    if (
        found == {"-1"}
        and "0" in times.tally
        and times.tally["-1"] <= times.tally["0"]
        and not options.far_times
    ):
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
    others = [other for other in times.tally if other != cell]
    if not is_number(cell):
        return not (re.search(_AROUND_1900, cell) and any(re.search(_AROUND_1900, other) for other in others))
    if any(other.startswith("-") and not could_mean_never(other) for other in others):
        return False
    own = {label for label, time in zip(labels.cells, times.cells, strict=True) if time == cell}
    return all(time == cell for label, time in zip(labels.cells, times.cells, strict=True) if label in own)


def without_placeholders(
    table: NodeTable, times: Column, labels: Column, options: TableOptions, notes: list[str]
) -> Column:
    never = placeholders(table, times, labels, options, notes)
    notes += [
        f"rows at the time {quoted(cell)}, taken as no report: {times.tally[cell]:,}"
        for cell in sorted(never)
    ]
    return replace(times, cells=["" if cell in never else cell for cell in times.cells]) if never else times
