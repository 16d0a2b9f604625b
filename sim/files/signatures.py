"""Telling a network file's format from its content, and naming the formats that are not read."""

import re
from contextlib import suppress
from itertools import islice

from sim.base.errors import InputError
from sim.files.formats.builder import numbered_rows
from sim.files.formats.neighbours import read_gal, read_metis
from sim.files.options import ReadOptions

_OPENING = 100_000  # characters in which a format's signature is looked for
_SAMPLED_ROWS = 50
_COMMENTS = re.compile(r"(?:\s*+(?:(?:#|%|//|c(?=[ \n]))[^\n]*+|/\*.*?\*/))*+\s*", re.DOTALL)
_OPENINGS = {
    "mtx": r"%+ ?MatrixMarket",
    "pajek": r"([%#].*\n\s*)*+\*(vertices|network)\b|(.*\n){1,12}[ \t]*\*vertices[ \t]+\d",
    "gml": r"((#.*|(creator|version)\b.*)\n\s*|(creator|version) +(\"[^\"]*\"|\S+) +)*+graph\s*\[",
    "graphml": r"<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf)|html)",
    "k7": r"\{.*\}[ \t]*\n(?=.*\bsrc\b)(?=.*\bdst\b)[\w, ]+\n",
    "json": r"\{\s*(\"|\}|$)|\[\s*[\[{\]]",
}
# The first line of a file of spatial weights, as in `0 49 columbus.shp POLYID`.
_WEIGHTS = r"0[ \t]+\d+[ \t]+\S*[^\W\d].*[ \t]\S*[^\W\d]\S*[ \t]*\n\s*"
# These may stand behind comments.
_BEHIND_COMMENTS = {
    "brite": r"Topology: ?\( ?\d+ Nodes",
    "rocketfuel": r"(-\d+ =.*\n)*\d+\s+@\S*\s.*\(\d+\).*->",
    "tossim": r"(gain[ \t]+\d+[ \t]+\d+|noise[ \t]+\d+[ \t]+-[\d.]+)[ \t]+-?[\d.]+[ \t]*(\n|$)",
    "gal": _WEIGHTS + r"\S+[ \t]+\d+[ \t]*(\n|$)",
    "gwt": _WEIGHTS + r"\S+[ \t]+\S+[ \t]+[-\d.]\S*[ \t]*(\n|$)",
}
_NOT_READ = {
    "a DOT file": r"(strict\s+)?(di)?graph\b[^\n,;]*\s*\{",
    "a DIMACS file": r"p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+",
    "a UCINET DL file": r"dl[\s,]+(n[rcm]?[ \t]*=?[ \t]*\d|format\b)",
    "an SNDlib file": r"\?SNDlib|(META \(.*?\)\s*)?NODES \(\s",
    "a GDF file": r"nodedef>",
    "a Tulip file": r"\(tlp ",
    "a Cooja file": r"<simconf",
    "a TGF file": r"([^#\s].*\n)+#[ \t]*\n",
}
_SUFFIXES = {".mtx": "mtx", ".gml": "gml", ".graphml": "graphml", ".gexf": "gexf", ".json": "json",
             ".adjlist": "adjlist", ".edgelist": "edgelist", ".edges": "edgelist", ".sif": "sif",
             ".gal": "gal", ".gwt": "gwt", ".brite": "brite", ".k7": "k7", ".cch": "rocketfuel",
             ".metis": "metis"}  # fmt: skip


def recognise(text: str, suffix: str) -> str | None:
    """The file's format, or None for a table whose kind must be told from its cells."""
    opening = text[:_OPENING].lstrip()
    comments = _COMMENTS.match(opening)
    body = opening[comments.end() :] if comments else opening
    for candidates, start in ((_OPENINGS, opening), (_BEHIND_COMMENTS, body)):
        for kind, pattern in candidates.items():
            if re.match(pattern, start, re.IGNORECASE):
                return kind
    if name := _not_read(opening, body, suffix):
        raise InputError(f"this is {name}, which is not read; export it as GraphML or CSV")
    if re.match(r"#.*\n# GMT .*\n#", opening):  # NetworkX writes this above adjacency lists only
        if re.search(r"^\S+ \{", opening, re.MULTILINE):
            raise InputError("NetworkX's multiline adjacency lists are not read; export it as GraphML")
        return "adjlist"
    return _SUFFIXES.get(suffix) or _under_a_size_line(text, opening, suffix)


def _not_read(opening: str, body: str, suffix: str) -> str | None:
    """The name of the file's format, if it is a known one that has no reader here."""
    for name, pattern in _NOT_READ.items():
        found = re.match(pattern, body, re.IGNORECASE)
        if found and (name != "a TGF file" or _declares_its_ends(found[0], body[found.end() :])):
            return name
    # In LGL, `# name` heads a node's neighbours, one to a row with perhaps a weight.
    heads = re.findall(r"(?m)^# (\S+)[ \t]*\n(?=[^#\s]\S*(?:[ \t]+[-\d.eE]+)?[ \t]*$)", opening)
    rows = [cells for _, cells in numbered_rows(opening)]
    firsts = {cells[0] for cells in rows}
    weights = {cells[-1] for cells in rows if len(cells) > 1}
    plain_rows = all(len(cells) <= 2 for cells in rows) and weights.isdisjoint(firsts)
    if heads and plain_rows and (firsts.intersection(heads) or suffix == ".lgl"):
        return "an LGL file"
    return {".tgf": "a TGF file", ".lgl": "an LGL file"}.get(suffix)


def _declares_its_ends(above: str, below: str) -> bool:
    """Whether the rows above a lone # each declare a node, and those below join only those."""
    ids = [cells[0] for _, cells in numbered_rows(above)]
    ends = [cells[:2] for _, cells in islice(numbered_rows(below), 200)]
    declared = set(ids)
    return len(declared) == len(ids) and bool(ends) and all(declared.issuperset(pair) for pair in ends)


def _under_a_size_line(text: str, opening: str, suffix: str) -> str | None:
    """Recognises GAL, Inet and METIS. They begin with bare numbers, as an edge list may, so the rest must agree."""
    first, *rows = [cells for _, cells in islice(numbered_rows(opening), _SAMPLED_ROWS)] or [[]]
    if not rows or not 1 <= len(first) <= 4 or not all(re.fullmatch(r"\d{1,15}", cell) for cell in first):
        return None
    nodes = int(first[0])
    line_count = text.count("\n") + 1
    if len(first) == 1:
        with suppress(InputError):
            if len(rows[0]) == 2 and line_count >= nodes and read_gal(text, ReadOptions()):
                return "gal"
        return None
    counts_up = all(cells[0] == str(node) and len(cells) == 3 for node, cells in enumerate(rows[:nodes]))
    lists_nodes = len(first) == 2 and counts_up and len(rows) >= min(nodes, _SAMPLED_ROWS - 1) > 1
    # An Inet file has a row for each node and for each edge, not just for one or the other.
    if lists_nodes and _count_rows(text) - 1 not in (int(first[1]), nodes):
        return "inet"
    widths = {len(cells) for cells in rows}
    if suffix == ".graph" and len(widths) > 1:
        return "metis"
    if nodes <= line_count <= nodes + 1000 and _count_rows(text) <= nodes + 1:
        with suppress(InputError):
            read_metis(text, ReadOptions())
            return "metis"
        first_cells_repeat = len({cells[0] for cells in rows}) < len(rows)  # unlike in an adjacency list
        if _count_rows(text) == nodes + 1 and len(widths) > 2 and first_cells_repeat:
            return "metis"  # a damaged one, whose reader will say what is wrong
    return None


def _count_rows(text: str) -> int:
    return sum(1 for _ in numbered_rows(text))
