"""Which columns of a report table hold the nodes and their statuses, and what a status means.

A column is taken only if it is the one clear candidate. Otherwise the error shows the candidates and names the flag.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NoReturn

from sim.base.errors import InputError, did_you_mean, quoted
from sim.files.tables.columns import Column
from sim.files.tables.table import Table
from sim.files.tables.vocabulary import (
    is_missing,
    is_test_result,
    named_axes,
    names_nodes,
    names_time,
    status,
    words,
)

_STATUS_WORDS = frozenset(
    "status report reports reported reporting reporter sick ill symptom symptoms symptomatic positive infected "
    "state result flag".split()
)
# A yes, or a date, under one of these says something other than "reports".
_OPPOSITES = frozenset(
    "not non no healthy well negative asymptomatic uninfected susceptible vaccinated vaccination died dead death "
    "deceased recovered".split()
)
_OWN_TABLE = ["node", "reporting"]  # how the node table that a run writes begins

Known = Callable[[str], bool]


def names_status(name: str) -> bool:
    return bool(_STATUS_WORDS.intersection(words(name)))


def dated_columns(
    table: Table, known: Known, node: str | None, time: str | None, flag: str | None, wanted: Sequence[str]
) -> tuple[Column, Column, Column | None]:
    """The columns of the nodes, their times and, if not every row with a time is a report, their statuses."""
    columns = table.columns
    if len(columns) < 2:
        raise InputError("it needs a column of labels and a column of times", table.sample[0][0])
    chosen = columns[table.find(node, "--node-column")] if node else None
    others = _besides(columns, chosen) if chosen else columns
    times = [column for column in others if column.is_time or (names_time(column.name) and column.is_numeric)]
    if time:
        times = [columns[table.find(time, "--time-column")]]
    elif not times and len(columns) == 2:  # the one that is not of nodes
        bare = not table.header and all(map(known, columns[0].cells))
        times = _besides(columns, chosen or (columns[0] if bare else node_column(table, known)))
    if len(times) != 1:
        _refuse(table, "which column holds the times", "--time-column", times or others)
    chosen = chosen or node_column(table, known, but=times[0])
    if flag:
        return chosen, times[0], None if flag == "none" else columns[table.find(flag, "--status-column")]
    rest = [column for column in _besides(_besides(columns, chosen), times[0]) if not column.is_time]
    named = [column for column in rest if names_status(column.name) and words(column.name) != ["state"]]
    choices = [column for column in rest if column.holds_any({value.casefold() for value in wanted})]
    choices = choices or named or [column for column in rest if any(map(is_test_result, column.distinct))]
    doubtful = [column for column in rest if column.is_yes_no and not choices]
    opposite = choices and _OPPOSITES.intersection(words(choices[0].name))
    if len(choices) > 1 or doubtful or opposite or (wanted and not choices):
        advice = ", or --status-column none if every row with a time is a report"
        _refuse(table, "who reports", "--status-column", choices or doubtful or rest or columns, advice)
    return chosen, times[0], next(iter(choices), None)


def node_column(table: Table, known: Known, but: Column | None = None) -> Column:
    columns = [column for column in table.columns if any(column.cells) and column is not but]
    if _is_own_table(table):
        return columns[0]
    columns = [
        column for column in columns if not column.is_yes_no or (names_nodes(column.name) and column.is_key)
    ] or columns[:1]
    matches = {column.place: sum(map(known, set(column.cells))) for column in columns}
    headed = [column for column in columns if words(column.name)[:1] not in ([], ["unnamed"], ["index"])]
    named = [column for column in headed if names_nodes(column.name)]
    # A column that is named for nodes beats an index or an age that happens to hold their numbers.
    most = max((matches[column.place] for column in named), default=0)
    stronger = [
        column
        for column in headed
        if matches[column.place] > most and (not column.is_numeric or column.is_key)
    ]
    if most and stronger:
        _refuse(table, "which column names the nodes", "--node-column", [*named, *stronger])
    choices = (
        named
        if most
        else stronger or named or [column for column in headed if matches[column.place]] or columns
    )
    most = max(matches[column.place] for column in choices)
    best = [column for column in choices if matches[column.place] == most]
    if most and any(column.cells != best[0].cells for column in best):
        _refuse(table, "which column names the nodes", "--node-column", best)
    return best[0]


def status_column(table: Table, node: Column, wanted: Sequence[str]) -> Column | None:
    """None if the table only lists reporters."""
    if _is_own_table(table) and not wanted:
        return table.columns[1]
    others = [
        column for column in table.columns if column.place != node.place and (column.name or not table.header)
    ]
    times = [column for column in others if column.is_time]
    named = [column for column in others if names_status(column.name) and column not in times]
    if wanted:
        folded = {value.casefold() for value in wanted}
        choices = [column for column in others if column.holds_any(folded)] or named
        if len(choices) != 1:
            _refuse(table, "which column --status-values is for", "--status-column", choices or others)
        return choices[0]
    axes = named_axes(table.header or []).values()
    rest = [column for column in others if column not in times and column.place not in axes]
    choices = _candidates(rest, named, times, lone=len(others) == 1)
    if len(choices) == 1:
        choices += [column for column in times if _contradicts(column, choices[0])]
    if len(choices) == 1 and _OPPOSITES.intersection(words(choices[0].name)):
        cause = f"a value under {choices[0]} seems to mean not reporting, or something else"
        raise InputError(
            f"{cause}; if it is a report, give --status-column {choices[0].title}", table.sample[0][0]
        )
    if len(choices) == 1:
        return choices[0]
    if not choices and all(map(_only_describes, others)):
        return None
    advice = (
        ". Add --status-values to say which values count, unless they are yes and no; "
        "or give --status-column none if every row is a report"
    )
    return _refuse(table, "who reports", "--status-column", choices or others, advice)


def _candidates(
    others: list[Column], named: list[Column], times: list[Column], *, lone: bool
) -> list[Column]:
    yes_no = [column for column in others if column.is_yes_no]
    results = [column for column in yes_no if any(map(is_test_result, column.distinct))]
    # A `state` that holds places is no rival to a `sick` that holds yes and no, but `confirmed` in a `status` is.
    rivals = [
        column for column in named if column in yes_no or (column.values and words(column.name) != ["state"])
    ]
    if clear := [column for column in others if column in results or column in (rivals if yes_no else named)]:
        return clear
    if yes_no:
        # Only its values suggest that it is the status, so no other column may compete, and one letter is too little.
        says_little = (
            len(yes_no[0].distinct) == 1 and yes_no[0].values[0].isalpha() and len(yes_no[0].values[0]) == 1
        )
        only = lone or (
            len(yes_no) == 1 and not times and all(map(_only_describes, _besides(others, yes_no[0])))
        )
        return yes_no if only and not (says_little and status(yes_no[0].values[0]) is False) else []
    return times if len(times) == 1 and times[0].has_gaps else []


def _contradicts(times: Column, statuses: Column) -> bool:
    """Whether only some rows have an onset, and one of those has a status that is not yes."""
    rows = zip(times.cells, statuses.cells, strict=True)
    onsets = times is not statuses and times.has_gaps and "onset" in words(times.name)
    return onsets and any(
        not is_missing(time) and (is_missing(cell) or status(cell) is False) for time, cell in rows
    )


def _besides(columns: list[Column], chosen: Column) -> list[Column]:
    return [column for column in columns if column is not chosen]


def _only_describes(column: Column) -> bool:
    """Whether a column says nothing on who reports. A time that only some rows have may say just that."""
    if column.is_time or (names_time(column.name) and not column.is_yes_no):
        return not column.has_gaps
    if not column.values or column.is_yes_no:
        return not column.values
    vocabulary = _STATUS_WORDS | _OPPOSITES
    sorts_rows = not any(char.isdigit() for value in column.distinct for char in value) and (
        len(column.distinct) < len(column.values)
        or any(vocabulary.intersection(words(value)) for value in column.distinct)
    )
    return names_nodes(column.name) and not sorts_rows


def _is_own_table(table: Table) -> bool:
    return (table.header or [])[:2] == _OWN_TABLE


def _refuse(table: Table, what: str, flag: str, columns: Sequence[Column], advice: str = "") -> NoReturn:
    options = " or ".join(f"{flag} {column.title}" for column in columns[:6])
    shown = ", ".join(map(str, columns[:6]))
    raise InputError(
        f"cannot tell {what}; give {options}{advice}. The columns are {shown}", table.sample[0][0]
    )


def meanings(
    column: Column, labels: Sequence[str], wanted: Sequence[str], notes: list[str], lines: Sequence[int] = ()
) -> list[bool | None]:
    """For each cell, whether it is a report; None if it is missing."""
    if wanted:
        return _among(column, wanted, notes)
    if column.is_time:
        notes.append(f"a time under {column.title} counts as a report")
    found = [None if is_missing(cell) else column.is_time or status(cell) for cell in column.cells]
    for row, cell in enumerate(column.cells):
        if found[row] is None and not is_missing(cell):
            raise InputError(
                f"the status of {quoted(labels[row])} is {quoted(cell)}, not 1/0, yes/no or true/false. "
                f"Say which values of {column} count with --status-values",
                lines[row] if lines else None,
            )
    if missing := found.count(None):
        notes.append(f"empty statuses taken as not reporting: {missing:,}")
    return found


def _among(column: Column, wanted: Sequence[str], notes: list[str]) -> list[bool | None]:
    folded = {value.casefold() for value in wanted}
    rest = Counter(cell for cell in column.values if cell.casefold() not in folded)
    for value in wanted:
        if not column.holds_any([value.casefold()]):
            # A close value is more likely a typo than a snapshot with no such report, unless it is the negation.
            if hint := did_you_mean(
                value, [other for other in rest if not other.casefold().endswith(value.casefold())]
            ):
                raise InputError(f"--status-values: {column} never holds {quoted(value)}{hint}")
            notes.append(f"--status-values: no row has {quoted(value)}")
    if rest:
        notes.append(
            "taken as not reporting: "
            + ", ".join(f"{quoted(value)} ({count:,})" for value, count in rest.most_common(8))
        )
    return [cell.casefold() in folded or (None if is_missing(cell) else False) for cell in column.cells]
