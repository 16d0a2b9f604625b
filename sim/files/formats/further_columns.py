"""The attributes in an edge list: its columns beside the two ends, or the dictionaries that NetworkX writes."""

from collections.abc import Mapping, Sequence

from sim.base.literals import literal
from sim.files.cells import typed
from sim.files.tables.table import Table
from sim.networks.network import Columns, columns_of


def edge_columns(table: Table, ends: tuple[int, int], lines: Sequence[int], notes: list[str]) -> Columns:
    """`lines` are those of the rows that are edges."""
    dictionaries = {} if table.header else table.grid.dictionaries()
    if dictionaries:
        return _from_dictionaries({line: dictionaries.get(line, "{}") for line in lines}, notes)

    if table.width == len(ends) and table.grid.whole_numbers(table.sample[0][0]) is not None:
        return {}  # which spares a large list a second pass

    edge_lines = set(lines)
    further = (
        {place: cell for place, cell in enumerate(cells) if place not in ends}
        for line, cells in table.grid.rows()
        if line in edge_lines
    )
    names = dict(enumerate(table.column_names()))
    columns = {}
    for place, cells in columns_of(further).items():
        values = typed(cells)
        if not table.header and place == max(ends) + 1 and str not in map(type, values):
            names[place] = "weight"
            notes.append(f"column {place + 1} has no name, and is taken as the weight")
        columns[names.get(place, str(place + 1))] = values
    return columns


def _from_dictionaries(texts: Mapping[int, str], notes: list[str]) -> Columns:
    rows = {line: _dictionary(text) for line, text in texts.items()}
    if unreadable := [line for line, row in rows.items() if row is None]:
        notes.append(f"edges whose attributes cannot be read: {len(unreadable):,}, from line {unreadable[0]}")
    return columns_of(row or {} for row in rows.values())


def _dictionary(text: str) -> dict[str, object] | None:
    try:
        value = literal(text)
    except ValueError:
        return None
    return value if isinstance(value, dict) else None
