"""An undirected simple graph in arrays."""

import json
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sim.base.arrays import Floats, Ints, Mask
from sim.base.errors import InputError, counted, did_you_mean
from sim.base.limits import check_size

if TYPE_CHECKING:
    import networkx as nx

# Node attributes, by name and then by label. An attribute that was not asked for is listed with no values.
Attributes = dict[str, dict[str, str]]
Columns = dict[Any, list[Any]]  # attributes by name, each with a value or None for every node or edge
DIRECTED = "directed edges made undirected"
REPEATS = "repeated or reversed edges"


class Measurements(NamedTuple):
    """An edge attribute as it was listed: with its direction, its repeats, and NaN where it is missing."""

    labels: Sequence[str]
    ends: Ints  # a row of two indices into `labels` for each value
    values: Floats
    directed: bool


class EdgeTable(NamedTuple):
    """All edge attributes as they were listed: with their direction and their repeats."""

    labels: Sequence[str]
    ends: Ints  # two indices into `labels` for each row
    columns: Columns
    directed: bool


class ContactTable(NamedTuple):
    """The edges as they were listed, each with the rounds in which it starts and stops."""

    labels: Sequence[str]
    ends: Ints  # two indices into `labels` for each row
    starts: Floats
    stops: Floats


class Places(NamedTuple):
    labels: Sequence[str]
    metres: Floats  # a row of coordinates for each label
    reach: float | None = None  # the radio range that gave the edges, if one did
    on_earth: bool = False  # whether they come from latitudes and longitudes


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Nodes are numbered in the order of their labels, so no result depends on the order of a file's rows."""

    labels: tuple[str, ...]
    edges: Ints  # one sorted row (low, high) for each edge
    notes: tuple[str, ...] = ()  # what was read, dropped or changed on the way here
    edge_values: Floats | None = None  # the edge attribute that was asked for, in the order of `edges`
    measured: Measurements | None = None  # the attribute that was asked for as the links' quality
    places: Places | None = None
    contacts: ContactTable | None = None  # under --link-times
    attributes: Attributes = field(default_factory=dict)
    # For each other attribute that names the nodes in the file, a map from its values to labels.
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)
    is_from_workbook: bool = False
    lacks_range: bool = False  # whether these are positions that still need a radio range
    # All attributes, each with its own type. They are read only for a user's machine.
    node_columns: dict[str, dict[str, Any]] = field(default_factory=dict)  # by name and then by label
    edge_table: EdgeTable | None = None

    def __repr__(self) -> str:
        return f"<Network of {self.size:,} nodes and {len(self.edges):,} edges>"

    @property
    def size(self) -> int:
        return len(self.labels)

    @cached_property
    def index(self) -> dict[str, int]:
        return {label: node for node, label in enumerate(self.labels)}

    @cached_property
    def matrix(self) -> csr_array:
        """The adjacency matrix in SciPy's compressed rows."""
        return adjacency(self.size, self.edges)

    @cached_property
    def degrees(self) -> Ints:
        return np.bincount(self.edges.ravel(), minlength=self.size)

    @cached_property
    def components(self) -> Ints:
        """For each node, the number of its component."""
        return np.asarray(connected_components(self.matrix, directed=False)[1], dtype=np.int64)

    @cached_property
    def in_largest(self) -> Mask:
        return np.asarray(self.components == np.bincount(self.components).argmax())

    @cached_property
    def largest_component(self) -> "Network":
        keep = self.in_largest
        if keep.all():
            return self
        renumbered = np.cumsum(keep) - 1
        labels = tuple(self.labels[node] for node in np.flatnonzero(keep).tolist())
        inside = keep[self.edges[:, 0]]
        values = None if self.edge_values is None else self.edge_values[inside]
        return Network(labels, renumbered[self.edges[inside]], edge_values=values)

    @cached_property
    def fingerprint(self) -> str:
        """The same for equal labels and edges, whatever file they came from."""
        return sha256(json.dumps(self.labels).encode() + self.edges.astype("<i8").tobytes()).hexdigest()

    def labelled_edges(self) -> set[frozenset[str]]:
        return {frozenset((self.labels[low], self.labels[high])) for low, high in self.edges.tolist()}

    def counts(self) -> dict[str, int]:
        sizes = np.bincount(self.components)
        return {
            "nodes": self.size,
            "edges": len(self.edges),
            "components": len(sizes),
            "largest_component": int(sizes.max()),
        }

    def describe(self) -> str:
        nodes, edges, components, largest = self.counts().values()
        return (
            f"{counted(nodes, 'node')}, {counted(edges, 'edge')}, {counted(components, 'component')}, "
            f"the largest of size {largest:,}"
        )

    def attribute(self, name: str, flag: str) -> dict[str, str]:
        if values := self.attributes.get(name):
            return values
        others = sorted(self.attributes.keys() - {name})
        shown = ", ".join(map(repr, others[:12]))
        advice = f"; there are {shown}" if others else "; give a table of them as --nodes"
        raise InputError(f"{flag}: no node has an attribute {name!r}{did_you_mean(name, others) or advice}")

    def points_of(self, labels: Sequence[str]) -> Floats:
        """The position of each of these nodes, in metres."""
        axes = [self.attributes[name] for name in "xyz" if self.attributes.get(name)]
        if not self.places and len(axes) < 2:
            raise InputError(
                "it needs positions: a file of them, node attributes x and y, or a geometric or grid network"
            )
        try:
            if self.places:
                rows = {label: row for row, label in enumerate(self.places.labels)}
                points = self.places.metres[[rows[label] for label in labels]]
            else:
                points = np.array(
                    [[float(axis[label].replace(",", ".")) for axis in axes] for label in labels]
                )
        except (KeyError, ValueError) as error:
            raise InputError(f"every node needs a position, in numbers: {error}") from None
        if not np.isfinite(points).all():
            raise InputError("every node needs a position that is finite")
        return points

    def with_nodes(self, labels: Sequence[str]) -> "Network":
        """A copy with these further nodes, which have no edges."""
        wider = build_network([*self.labels, *labels], self.edges, values=self.edge_values)
        return replace(self, labels=wider.labels, edges=wider.edges, edge_values=wider.edge_values)

    def with_node_columns(self, labels: Sequence[str], columns: Columns) -> "Network":
        """A copy with these attributes, which replace any of the same name. Of a repeated label, the first counts."""
        added = {}
        for name, values in columns.items():
            pairs = [(label, value) for label, value in zip(labels, values, strict=True) if value is not None]
            if pairs:
                added[name] = dict(reversed(pairs))
        return replace(self, node_columns=self.node_columns | added)

    def with_edge_columns(
        self, labels: Sequence[str], pairs: ArrayLike, columns: Columns, *, directed: bool = False
    ) -> "Network":
        """A copy with these attributes. The rest is as it was for `build_network`."""
        ends = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
        table = EdgeTable(labels, ends, columns, directed or DIRECTED in self.notes)
        return replace(self, edge_table=table) if columns else self

    def with_notes(self, *notes: str) -> "Network":
        return replace(self, notes=(*self.notes, *notes))

    def what_was_read(self) -> tuple[str, ...]:
        return (*self.notes, self.describe())


def appearance(label: str) -> str:
    """A key that is equal for labels that differ only in how an accent or a space is encoded."""
    return unicodedata.normalize("NFC", label).replace("\xa0", " ").strip()


def adjacency(size: int, edges: Ints) -> csr_array:
    """The symmetric adjacency matrix, with each row's columns in order."""
    rows, columns = np.concatenate([edges, edges[:, ::-1]]).astype(np.int32).T
    matrix = csr_array((np.ones(len(rows), dtype=np.int8), (rows, columns)), shape=(size, size))
    matrix.sort_indices()
    return matrix


def build_network(
    labels: Sequence[str], pairs: ArrayLike, notes: Sequence[str] = (), values: ArrayLike | None = None
) -> Network:
    """A network from distinct labels and pairs of positions in them.

    Loops and repeats are dropped and noted. Of a repeated edge's `values`, the least is kept.
    """
    ends = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
    size = len(labels)
    if not size:
        raise InputError("the network has no nodes")
    check_size(size, len(ends))
    # Shorter labels first, so that numbers sort as numbers.
    order = np.array(sorted(range(size), key=labels.__getitem__))
    order = order[np.argsort(np.fromiter(map(len, labels), np.int64, size)[order], kind="stable")]
    first, second = np.argsort(order)[ends].T
    proper = first != second
    listed = (np.minimum(first, second) * size + np.maximum(first, second))[proper]  # each edge as one number
    keys = np.sort(listed)
    keys = keys[np.diff(keys, prepend=-1) != 0]
    least = measured = None
    if values is not None:
        measured = Measurements(labels, ends, np.asarray(values, np.float64), directed=DIRECTED in notes)
        least = np.full(len(keys), np.inf)
        with np.errstate(invalid="ignore"):  # a missing value stays NaN
            np.minimum.at(least, np.searchsorted(keys, listed), measured.values[proper])
    dropped = {"self-loops": len(ends) - proper.sum(), REPEATS: proper.sum() - len(keys)}
    notes = [*notes, *(f"{what} dropped: {count:,}" for what, count in dropped.items() if count)]
    return Network(
        labels=tuple(labels[node] for node in order.tolist()),
        edges=np.column_stack(np.divmod(keys, size)),
        notes=tuple(notes),
        edge_values=least,
        measured=measured,
    )


def attributes_among(nodes: Iterable[tuple[str, Mapping[str, object]]], wanted: Sequence[str]) -> Attributes:
    """Collects the `wanted` attributes from each label's own. The others' names are kept for error messages."""
    if not wanted:
        return {}
    found: Attributes = {}
    for label, own in nodes:
        for name, value in own.items():
            values = found.setdefault(str(name), {})
            if name in wanted:
                values[label] = "" if value is None else str(value)
    return found


def columns_of(rows: Iterable[Mapping[Any, object]]) -> Columns:
    columns: Columns = {}
    count = 0
    for row in rows:
        for name, value in row.items():
            column = columns.setdefault(name, [])
            column += [None] * (count - len(column))
            column.append(value)
        count += 1
    return {name: column + [None] * (count - len(column)) for name, column in columns.items()}


def from_networkx(
    graph: "nx.Graph",
    node_attributes: Sequence[str] = (),
    edge_attribute: str | None = None,
    *,
    all_attributes: bool = False,
) -> Network:
    """Any NetworkX graph. A node's label is `str(node)`."""
    position = {node: place for place, node in enumerate(graph)}
    named: dict[str, Hashable] = {}
    for node in graph:
        if named.setdefault(str(node), node) is not node:
            raise InputError(f"nodes {named[str(node)]!r} and {node!r} would both be labelled {str(node)!r}")
    pairs = [(position[first], position[second]) for first, second in graph.edges()]
    values = None
    if edge_attribute:
        try:
            values = [float(data.get(edge_attribute, "nan")) for *_, data in graph.edges(data=True)]
        except (TypeError, ValueError):
            raise InputError(f"not every edge has a number for {edge_attribute!r}") from None
    notes = [DIRECTED] if graph.is_directed() else []
    attributes = attributes_among(zip(named, graph.nodes.values(), strict=True), node_attributes)
    network = replace(build_network(list(named), pairs, notes, values), attributes=attributes)
    if all_attributes:
        network = network.with_node_columns(list(named), columns_of(graph.nodes.values()))
        edge_columns = columns_of(data for *_, data in graph.edges(data=True))
        network = network.with_edge_columns(list(named), pairs, edge_columns)
    if "x" in node_attributes and all("pos" in own for own in graph.nodes.values()):
        coordinates = [own["pos"] for own in graph.nodes.values()]
        try:
            points = np.array(coordinates, dtype=np.float64).reshape(len(named), -1)
        except (TypeError, ValueError):
            raise InputError("every node's pos must be the same number of coordinates") from None
        return replace(network, places=Places(list(named), points))
    return network
