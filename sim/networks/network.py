"""An undirected simple graph in arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sim.arrays import Ints, Mask
from sim.errors import InputError
from sim.limits import check_size


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Nodes are numbered in the order of their labels, so no result depends on the order of a file's rows."""

    labels: tuple[str, ...]
    edges: Ints  # one sorted row (low, high) for each edge
    notes: tuple[str, ...] = field(default=())  # what was read, dropped or changed on the way here

    def __repr__(self) -> str:
        return f"<Network of {self.size:,} nodes and {len(self.edges):,} edges>"

    @property
    def size(self) -> int:
        return len(self.labels)

    @cached_property
    def index(self) -> dict[str, int]:
        return {label: node for node, label in enumerate(self.labels)}

    @cached_property
    def matrix(self) -> Any:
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
        return replace(self, labels=labels, edges=renumbered[self.edges[keep[self.edges[:, 0]]]])


def adjacency(size: int, edges: Ints) -> Any:
    """The symmetric adjacency matrix, with each row's columns in order."""
    rows, columns = np.concatenate([edges, edges[:, ::-1]]).astype(np.int32).T
    matrix = csr_array((np.ones(len(rows), dtype=np.int8), (rows, columns)), shape=(size, size))
    matrix.sort_indices()
    return matrix


def build_network(labels: Sequence[str], pairs: ArrayLike, notes: Sequence[str] = ()) -> Network:
    """A network from distinct labels and pairs of positions in them. Loops and repeats are dropped and noted."""
    ends = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
    size = len(labels)
    if not size:
        raise InputError("the network has no nodes")
    check_size(size, len(ends))
    # Shorter labels first, so that numbers sort as numbers.
    order = sorted(sorted(range(size), key=labels.__getitem__), key=lambda node: len(labels[node]))
    first, second = np.argsort(order)[ends].T
    proper = first != second
    keys = np.sort((np.minimum(first, second) * size + np.maximum(first, second))[proper])
    keys = keys[np.diff(keys, prepend=-1) != 0]
    dropped = {"self-loops": len(ends) - proper.sum(), "repeated or reversed edges": proper.sum() - len(keys)}
    notes = [*notes, *(f"{what} dropped: {count:,}" for what, count in dropped.items() if count)]
    return Network(
        tuple(labels[node] for node in order), np.column_stack(np.divmod(keys, size)), tuple(notes)
    )


def from_networkx(graph: Any) -> Network:
    """Any NetworkX graph. A node's label is `str(node)`."""
    position = {node: place for place, node in enumerate(graph)}
    named: dict[str, Any] = {}
    for node in graph:
        if named.setdefault(str(node), node) is not node:
            raise InputError(f"nodes {named[str(node)]!r} and {node!r} would both be labelled {str(node)!r}")
    pairs = [(position[first], position[second]) for first, second in graph.edges()]
    return build_network(
        list(named), pairs, ["directed edges made undirected"] if graph.is_directed() else []
    )
