"""What column names and cell values usually mean."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

_ENDS = [
    ("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "trg"),
    ("source", "destination"), ("source", "dest"), ("origin", "destination"), ("origin", "dest"),
    ("sender", "receiver"), ("sender", "recipient"), ("ego", "alter"), ("tail", "head"), ("parent", "child"),
    ("caller", "callee"), ("follower", "followee"), ("follower", "followed"), ("citing", "cited"),
    ("infector", "infectee"), ("node", "neighbour"), ("node", "neighbor"), ("quelle", "ziel"), ("von", "nach"),
    ("node", "neighbours"), ("node", "neighbors"), ("origen", "destino"), ("source", "cible"),
]  # fmt: skip
# These also name the ends of other things, such as a time span, or are labels in small examples.
_WEAK_ENDS = [
    ("i", "j"),
    ("u", "v"),
    ("v", "w"),
    ("1", "2"),
    ("a", "b"),
    ("start", "end"),
    ("left", "right"),
    ("one", "two"),
    ("first", "second"),
    ("row", "col"),
    ("row", "column"),
    ("x", "y"),
]
NODE_WORDS = frozenset(
    "id ids node nodes nodeid vertex label labels name names user userid username person people actor member "
    "individual participant patient subject student employee author character host device sensor mote moteid "
    "address email account protein gene as asn reporter reporters friend contact case cases".split()
)
_TIME_WORDS = frozenset("t ts time timestamp date datetime day week month year step when onset epoch".split())
_OTHER_WORDS = frozenset(
    "index idx unnamed row weight weights w value count duration type distance length cost score rating sign "
    "latency delay relationship relation interaction kind note notes comment strength edge freq "
    "frequency seconds minutes hours since rssi amount total".split()
)
_TRAITS = frozenset("label status group class age sex gender department sick ill infected reporting".split())
_AXES = {"x": "x", "y": "y", "z": "z", "lat": "lat", "latitude": "lat", "lon": "lon", "lng": "lon",
         "long": "lon", "longitude": "lon", "easting": "x", "northing": "y"}  # fmt: skip
_RESULTS = {
    "positive": True,
    "pos": True,
    "detected": True,
    "negative": False,
    "neg": False,
    "undetected": False,
}
_MISSING = re.compile(r"(?i)|[-.?\u2013\u2014]+|[#<]?n[/.]?a[.>]?|na[nt]|null|none|nil|missing|unknown|\\N")
_STATUSES = {
    **_RESULTS,
    **dict.fromkeys("1 1.0 1,0 yes y true t x ja wahr oui vrai sí si verdadero".split(), True),
    **dict.fromkeys("0 0.0 0,0 no n false f nein falsch non faux falso".split(), False),
}
_NUMBER = re.compile(r"[-+\u2212]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_TIMESTAMP = re.compile(
    r"\d\d?[ -][A-Za-z]{3,9}\.?[ -]\d{4}( .*)?|[A-Z][a-z]{2,8}\.? \d\d?,? \d{4}( .*)?|\d{4}-W\d\d|"
    r"\d{1,4}[-/]\w{1,3}[-/]\d{2,4}([ T].*)?|\d\d?\.\d\d?\.\d{4}( .*)?|\d\d?:\d\d([:.]\d+)*( ?[AP]M)?"
)


def words(name: str) -> list[str]:
    """`FromNodeId` gives from, node, id; `user_2` gives user, 2."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", name[:100])]


def named_ends(names: Sequence[str], *, surely: bool = False) -> tuple[int, int] | None:
    """The two columns whose names best mark them as an edge's ends. `surely` ignores names that could be labels."""
    return next((pair.places for pair in pairs_of_ends(names, surely=surely)), None)


class NamedPair(NamedTuple):
    """Two columns whose names could be an edge's ends. The likeliest pair sorts first."""

    qualified: bool  # as `source_gender` is, by a word that does not name nodes
    weak: bool  # whether the names are from `_WEAK_ENDS`
    shared_words: int
    rank: int  # the names' place in `_ENDS + _WEAK_ENDS`
    places: tuple[int, int]


def pairs_of_ends(names: Sequence[str], *, surely: bool = False) -> list[NamedPair]:
    if len(names) > 200:
        return []
    split = [
        [w for part in words(name) for w in re.split(r"(?=node|(?<=..)id$)", part) if w] for name in names
    ]
    found = []
    for first, second in combinations(range(len(names)), 2):
        shared = set(split[first]) & set(split[second])
        differing = [" ".join(w for w in split[column] if w not in shared) for column in (first, second)]
        if not all(differing):
            differing = [" ".join(split[column]) for column in (first, second)]
        if shared & (_TIME_WORDS | _OTHER_WORDS | _AXES.keys()):
            continue  # as in start_time, end_time
        # A weak pair counts if it is bare or said of nodes: `a, b`, `node_a, node_b` or `v1, v2`.
        said_of_nodes = not shared or bool(shared & NODE_WORDS) or shared == {"v"}
        weak_counts = said_of_nodes and not surely
        for rank, ends in enumerate(_ENDS + _WEAK_ENDS):
            weak = rank >= len(_ENDS)
            if sorted(differing) == sorted(ends) and (weak_counts or not weak):
                qualified = bool(shared - NODE_WORDS)
                found.append(NamedPair(qualified, weak, len(shared), rank, (first, second)))
    return sorted(found)


def names_total(cell: str) -> bool:
    return cell.casefold().rstrip(":") in (
        "total",
        "grand total",
        "all",
        "sum",
        "degree",
        "summe",
        "gesamtergebnis",
    )


def named_axes(names: Sequence[str]) -> dict[str, int]:
    """The columns of coordinates, by axis; empty unless there is a full set."""
    axes: dict[str, int] = {}
    for column, name in enumerate(names):
        for word in words(name):
            if word in _AXES:
                axes.setdefault(_AXES[word], column)
    if {"x", "y"} <= axes.keys():
        return {axis: axes[axis] for axis in "xyz" if axis in axes}
    return {axis: axes[axis] for axis in ("lat", "lon")} if {"lat", "lon"} <= axes.keys() else {}


def names_nodes(name: str) -> bool:
    return bool(NODE_WORDS.intersection(words(name))) and not names_extra(name)


def names_infector(name: str) -> bool:
    """Whether a column of this name holds infectors: `infector_id` and `infected_by` do, `infector_age` does not."""
    return [word for word in words(name) if word not in NODE_WORDS] in (["infector"], ["infected", "by"])


def names_time(name: str) -> bool:
    return bool(_TIME_WORDS.intersection(words(name)))


def names_extra(name: str) -> bool:
    """Whether a column of this name holds a time, a row number, a weight or the like."""
    return not words(name) or names_time(name) or bool(_OTHER_WORDS.intersection(words(name)))


def names_trait(name: str) -> bool:
    """Whether a column of this name describes a node, rather than names another one."""
    return name.casefold() in _TRAITS


def are_column_numbers(names: Sequence[str]) -> bool:
    """Whether these are 0, 1, ..., as pandas heads columns that have no names, perhaps after its index."""
    names = names[1:] if names and not names[0] else names
    return bool(names) and all(name == str(place) for place, name in enumerate(names))


def are_default_names(names: Sequence[str]) -> bool:
    """Whether these are Var1, Var2, ..., as R and spreadsheets head columns that have no names."""
    return all(
        re.fullmatch(rf"(?i)(v|x|var|col|column|field)[ _.]?{place}", name)
        for place, name in enumerate(names, start=1)
    )


def is_fraction(cell: str) -> bool:
    return bool((number(cell) or 0) % 1)


def is_number(cell: str) -> bool:
    return (cell.isdigit() and cell.isascii()) or bool(_NUMBER.fullmatch(cell))


def is_timestamp(cell: str) -> bool:
    return bool(_TIMESTAMP.fullmatch(cell))


def number(cell: str) -> float | None:
    """The value of a cell, with a decimal point or comma; None if it is not a number."""
    return float(cell.replace(",", ".").replace("\u2212", "-")) if is_number(cell) else None


def status(cell: str) -> bool | None:
    """Yes or no, however it is spelt; None if it is neither."""
    word = cell.strip().casefold()
    negated = re.fullmatch(r"not[ _-](\w{3,})", word)
    if negated and _STATUSES.get(negated[1]):
        return False
    return _STATUSES.get(word)


def is_test_result(cell: str) -> bool:
    """Whether it is a yes or no that can only be about the disease."""
    return re.split(r"[ _-]", cell.casefold())[-1] in _RESULTS


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))
