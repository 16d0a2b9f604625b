"""A builder of networks, for formats that declare their nodes and then refer to them."""

import math
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from sim.base.errors import InputError, did_you_mean, quoted
from sim.base.limits import check_size
from sim.files.cells import typed_columns
from sim.files.options import ReadOptions
from sim.files.tables.vocabulary import is_missing, number
from sim.files.text import lines
from sim.networks.network import DIRECTED, Network, attributes_among, build_network

_WEIGHTS = ("weight", "Weight", "value", "length")
_EDGE_STRUCTURE = {"id", "source", "target", "from", "to", "Source", "Target", "From", "To"}


def edge_value(text: str | None, name: str, line: int | None) -> float:
    if text is None or is_missing(text):
        return math.nan
    value = number(text.removesuffix("%").strip())
    if value is None:
        raise InputError(f"the edge has {quoted(text)} for {name!r}, which is not a number", line)
    return value / 100 if text.endswith("%") else value


def numbered(count: int, prefix: str = "", first: int = 1) -> list[str]:
    check_size(count, 0)
    return [f"{prefix}{node}" for node in range(first, first + count)]


def numbered_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that is neither empty nor a comment, with its number."""
    rows = enumerate(map(str.split, lines(text)), start=1)
    return ((line, cells) for line, cells in rows if cells and not cells[0].startswith(("%", "#")))


@dataclass
class NetworkBuilder:
    options: ReadOptions
    directed: bool = False
    nodes: dict[str, Mapping[str, str]] = field(default_factory=dict)  # attributes by id
    _weighted: bool = False
    _edges: list[tuple[str, str, int | None]] = field(default_factory=list)
    _values: "array[float]" = field(default_factory=lambda: array("d"))
    _edge_rows: list[Mapping[str, str]] = field(default_factory=list)  # if all attributes are wanted

    def add_node(self, identifier: str | None, attributes: Mapping[str, str], line: int | None) -> None:
        if identifier is None:
            raise InputError("a node has no id", line)
        if identifier in self.nodes:
            raise InputError(f"node {quoted(identifier)} is declared twice", line)
        self.nodes[identifier] = attributes

    def add_edge(
        self, source: str | None, target: str | None, attributes: Mapping[str, str], line: int | None
    ) -> None:
        if source is None or target is None:
            raise InputError("an edge lacks its source or its target", line)
        self._edges.append((source, target, line))
        self._weighted |= any(attributes.get(name, "1") not in ("1", "1.0") for name in _WEIGHTS)
        if name := self.options.edge_attribute:
            self._values.append(edge_value(attributes.get(name), name, line))
        if self.options.all_attributes:
            self._edge_rows.append(attributes)

    def finish(self, format_name: str, label_from: Sequence[str]) -> Network:
        """Builds the network. Nodes are labelled by the first of `label_from` that names each node uniquely.

        `label_from` lists attributes, or "id". The others become aliases, by which reports may name nodes.
        """
        position = {identifier: place for place, identifier in enumerate(self.nodes)}
        ends = array("q")
        for source, target, line in self._edges:
            for end in (source, target):
                if end not in position:
                    raise InputError(f"an edge refers to node {quoted(end)}, which is not declared", line)
                ends.append(position[end])
        wanted = self.options.label_attribute
        candidates = [wanted] if wanted else label_from
        namings = {name: labels for name in candidates if (labels := self._naming(name))}
        if wanted and not namings:
            raise InputError(
                f"--label-attribute: not every node has a {wanted!r} of its own{self._hint(wanted)}"
            )
        chosen, labels = next(iter(namings.items()), ("id", []))
        notes = [f"{format_name}, nodes labelled by their {chosen}"]
        if self.directed:
            notes.append(DIRECTED)
        if self._weighted and not self.options.uses_weights:
            notes.append("weights are not used")
        network = build_network(labels, ends, notes, self._values if self.options.edge_attribute else None)
        aliases = {
            name: dict(zip(other, labels, strict=True)) for name, other in namings.items() if other != labels
        }
        for name in candidates:
            if name not in namings:
                aliases |= self._partial_naming(name, labels)
        nodes = zip(labels, self.nodes.values(), strict=True)
        attributes = attributes_among(nodes, self.options.node_attributes)
        if self.options.all_attributes:
            node_columns = typed_columns(self.nodes.values(), without={"id", chosen})
            edge_columns = typed_columns(self._edge_rows, without=_EDGE_STRUCTURE)
            network = network.with_node_columns(labels, node_columns).with_edge_columns(
                labels, ends, edge_columns
            )
        return replace(network, aliases=aliases, attributes=attributes)

    def _naming(self, name: str) -> list[str] | None:
        """Each node's value of this attribute, or None if any is missing or repeated."""
        if name == "id":
            return list(self.nodes)
        labels = [str(node.get(name, "")) for node in self.nodes.values()]
        return labels if all(labels) and len(set(labels)) == len(labels) else None

    def _partial_naming(self, name: str, labels: list[str]) -> dict[str, dict[str, str]]:
        """Where an attribute is missing or repeats at some nodes, it still names the others."""
        values = [node.get(name, "") for node in self.nodes.values()]
        counts = Counter(values)
        unique = {
            value: label for value, label in zip(values, labels, strict=True) if value and counts[value] == 1
        }
        return {name: unique} if unique else {}

    def _hint(self, name: str) -> str:
        return did_you_mean(name, sorted({key for node in self.nodes.values() for key in node} - {name}))
