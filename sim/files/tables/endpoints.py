"""Which two columns of an edge list are the ends of its edges."""

from itertools import combinations, pairwise
from typing import NoReturn

from sim.base.errors import InputError
from sim.files.tables.columns import Column
from sim.files.tables.table import Table
from sim.files.tables.vocabulary import (
    are_column_numbers,
    is_number,
    is_timestamp,
    named_axes,
    names_extra,
    names_infector,
    names_nodes,
    names_trait,
    number,
    pairs_of_ends,
)

_EARLIEST_TIMESTAMP = 10**8  # in Unix time, 1973


def find_endpoints(table: Table) -> tuple[int, int]:
    """The places of the two columns: by their names if those tell, and otherwise by their values."""
    header = table.header
    if header and are_column_numbers(header):
        first = header.index("0")
        if len(header) > first + 2:
            return _by_evidence(table, first, first + 1, first + 2)
        if len(header) == first + 2:
            return first, first + 1
    if header and (ends := _by_name(table, header)):
        return ends
    if header:
        _refuse_node_table(table, header)
    filled = [place for place in range(min(table.width, 50)) if any(table.column(place))]
    if len(filled) < 2:
        raise InputError(
            "an edge needs two nodes, but the rows have one column; give --separator", table.sample[0][0]
        )
    if len(filled) == 2:
        return filled[0], filled[1]
    places = [place for place in filled if not all(map(is_timestamp, table.column(place)))]
    if header:
        axes = named_axes(header).values()
        places = [
            place
            for place in places
            if not (names_extra(header[place]) or names_trait(header[place]) or place in axes)
        ]
    if len(places) == 2:
        return _not_attributes(table, (places[0], places[1]))
    if len(places) < 2:
        _ambiguous(table, (filled[0], filled[1]), (filled[1], filled[2]))
    if header:
        return _not_attributes(table, _by_overlap(table, places))
    return _by_evidence(table, *places[:3])


def _by_name(table: Table, header: list[str]) -> tuple[int, int] | None:
    """The pair that is named as ends, if the values agree and no other named pair could be meant."""
    pairs = [
        pair for pair in pairs_of_ends(header) if not all(map(is_timestamp, table.column(pair.places[0])))
    ]
    infectors = [place for place, name in enumerate(header) if names_infector(name)]
    if len(infectors) == 1 and not any(infectors[0] in pair.places for pair in pairs):
        return _with_its_cases(table, table.columns[infectors[0]])
    if not pairs:
        return None
    columns = table.columns
    label_counts = {
        pair: len(columns[pair.places[0]].distinct | columns[pair.places[1]].distinct) for pair in pairs
    }
    linked = [pair for pair in pairs if columns[pair.places[0]].overlaps(columns[pair.places[1]])]
    best = pairs[0]
    if best.qualified:
        # Attributes come in pairs too, but have fewer values than the nodes that they describe.
        best = max((pair for pair in pairs if pair.weak == best.weak), key=label_counts.__getitem__)
        if label_counts[best] <= 3 < len(table.sample) and table.width > 2:
            _ambiguous(table, best.places)
    for other in linked:
        as_well_named = other.qualified == best.qualified and other.weak == best.weak
        is_attribute = best.qualified and 2 * label_counts[other] <= label_counts[best]
        has_more_labels = label_counts[other] > label_counts[best]
        doubtful = (as_well_named and not is_attribute) or best not in linked or has_more_labels
        shares_a_column = other.weak and set(other.places) & set(best.places)  # as v, w does in u, v, w
        if doubtful and not shares_a_column and not _same_graph(table, best.places, other.places):
            _ambiguous(table, best.places, other.places)
    return best.places


def _with_its_cases(table: Table, infectors: Column) -> tuple[int, int]:
    """The column of infectors and that of the cases whom they infected, from left to right."""
    others = [column for column in table.columns if column is not infectors]
    named = [column for column in others if names_nodes(column.name)]
    linked = [column for column in named or others if column.overlaps(infectors)] or named or others
    if len(linked) != 1:
        _ambiguous(table, *((column.place, infectors.place) for column in linked[:3]))
    return min(linked[0].place, infectors.place), max(linked[0].place, infectors.place)


def _same_graph(table: Table, pair: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether one pair only renames the other, as names do ids."""
    ends, others = (table.column(places[0]) + table.column(places[1]) for places in (pair, other))
    return len(set(ends)) == len(set(others)) == len(set(zip(ends, others, strict=True)))


def _not_attributes(table: Table, pair: tuple[int, int]) -> tuple[int, int]:
    """Returns the pair, unless it looks like a column of nodes beside one of their attributes."""
    keys, other = (table.columns[place] for place in pair)
    if keys.is_key and names_nodes(keys.name) and not names_nodes(other.name):
        names_rows = other.points_into(keys) if other.is_numeric else other.overlaps(keys)
        if not names_rows and (other.is_numeric or len(other.distinct) < len(other.values)):
            _ambiguous(table, pair)
    return pair


def _refuse_node_table(table: Table, header: list[str]) -> None:
    """Gephi and igraph export nodes and edges as two files, which are easily mixed up."""
    first, *others = [place for place, name in enumerate(header) if not names_extra(name)] or [0]
    ids = table.column(first)
    if not others or len(set(ids)) < len(ids) or not names_nodes(header[first]):
        return
    is_id_and_name = {header[first].lower(), header[others[0]].lower()} == {"id", "name"}
    described = names_trait(header[others[0]]) or is_id_and_name
    if described and not any(
        names_nodes(header[place]) and set(ids) & set(table.column(place)) for place in others[1:]
    ):
        raise InputError(
            "this looks like a table of nodes, not of edges; if it does list edges, give --columns",
            table.sample[0][0],
        )


def _by_overlap(table: Table, places: list[int]) -> tuple[int, int]:
    """Under a header, order says little, so one pair must stand out by drawing on the same labels."""
    columns = {place: table.columns[place].values for place in places}
    shared = {(a, b): len(set(columns[a]) & set(columns[b])) for a, b in combinations(places, 2)}
    best, second = sorted(shared, key=lambda pair: -shared[pair])[:2]
    if shared[best] <= 2 * shared[second]:
        _ambiguous(table, best, second)
    # Small counts pass for numbered nodes, so a first column that could be an end is not passed over.
    leading = (places[0], places[1])
    first_values = columns[places[0]]
    first_could_be_end = shared[leading] > 0 and len(set(first_values)) < len(first_values)
    if best != leading and first_could_be_end and not _has_no_loops(table, best):
        _ambiguous(table, leading, best)
    return best


def _has_no_loops(table: Table, pair: tuple[int, int]) -> bool:
    """Whether there are many rows and none has the same label in both columns, as in a simple graph."""
    return len(table.sample) > 30 and all(a != b for a, b in zip(*map(table.column, pair), strict=True))


def _by_evidence(table: Table, *places: int) -> tuple[int, int]:
    """Tells `i j weight` from `time i j` and `i relation j`.

    An edge's ends draw on the same labels and are seldom equal, and a leading time or index never falls.
    Here `a`, `b` and `c` are the three columns, and `ab` and `bc` say how far neighbouring ones share labels.
    """
    a, b, c = map(table.column, places)
    leading = (places[0], places[1])
    trailing = (places[1], places[2])
    ab, bc = _jaccard(a, b), _jaccard(b, c)

    b_stands_apart = not ab and not bc and not any(map(is_number, b))
    if b_stands_apart and (_jaccard(a, c) or not any(map(str.isalnum, "".join(b)))):
        return places[0], places[2]  # b is a relation, or a sign such as an arrow
    if not all(c) or (_has_fractions(c) and not _has_fractions(b)):
        return leading  # c is optional, or a weight
    times = [value for value in map(number, a) if value is not None]
    if len(times) < len(a):  # a is not all numbers, so it is no time
        if not ab and bc >= 0.3:
            _ambiguous(table, leading, trailing)
        return leading

    if not ab:
        a_is_unix_time = min(times) >= _EARLIEST_TIMESTAMP and not any(len(cell) == len(a[0]) for cell in b)
        a_is_measure = _has_fractions(a) and not _has_fractions(b)
        others_are_names = bc > 0 and not any(map(is_number, b + c))
        if a_is_unix_time or a_is_measure or others_are_names:
            return trailing
    rising = all(earlier <= later for earlier, later in pairwise(times)) and times[0] < times[-1]
    ab_repeats = len(set(zip(a, b, strict=True))) < len(a)
    if rising and not ab and not bc and _in_ticks(times) and ab_repeats:
        _ambiguous(table, leading, trailing)  # these may be the timed contacts of one hub
    if not bc or len(set(c)) == 1:
        return leading

    # Either pair could be the ends, so weigh their self-loops and their shared labels.
    ab_loops, bc_loops = _count_loops(a, b), _count_loops(b, c)
    ab_is_simple = not ab_loops and not ab_repeats
    if bc_loops > max(ab_loops, len(a) / 1000) or (bc < 0.2 and bc < 2 * ab + 0.1):
        return leading
    ratio_to_be_sure = 4 if ab_is_simple else 1.5
    if rising and bc > ratio_to_be_sure * ab:
        return trailing
    a_counts_rows = len(times) > 4 and all(later == earlier + 1 for earlier, later in pairwise(times))
    ratio_to_doubt = 2 if ab_is_simple or not rising else 0.9
    if a_counts_rows or bc > ratio_to_doubt * ab:
        _ambiguous(table, leading, trailing)
    return leading


def _count_loops(first: list[str], second: list[str]) -> int:
    return sum(one == other for one, other in zip(first, second, strict=True))


def _in_ticks(times: list[float]) -> bool:
    """Whether these advance in steps of ten, as a sensor's clock does and node numbers do not."""
    return all((time - times[0]) % 10 == 0 for time in times)


def _jaccard(first: list[str], second: list[str]) -> float:
    return len(set(first) & set(second)) / len(set(first) | set(second))


def _has_fractions(cells: list[str]) -> bool:
    """Whether any number is written with decimals or an exponent, even as 1.0."""
    return any(is_number(cell) and not cell.lstrip("+-").isdecimal() for cell in set(cells))


def _ambiguous(table: Table, *pairs: tuple[int, int]) -> NoReturn:
    flags = " or ".join(f"--columns {first + 1},{second + 1}" for first, second in pairs)
    shown = ", ".join(map(str, table.columns[:8]))
    cause = f"cannot tell which columns hold the two ends of an edge; give {flags or '--columns'}"
    raise InputError(f"{cause}. The columns are {shown}", table.sample[0][0])
