"""GraphML and GEXF."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from sim.base.errors import InputError
from sim.base.limits import check_nesting
from sim.files.cells import Declared
from sim.files.formats.builder import NetworkBuilder
from sim.files.options import ReadOptions
from sim.networks.network import Network


@dataclass(slots=True)
class _Element:
    tag: str  # without its prefix; it begins with a colon if the element is no part of the graph
    attributes: dict[str, str]
    line: int
    namespaces: dict[str, str]  # by prefix
    text: list[str] = field(default_factory=list)
    data: dict[str, str] = field(default_factory=dict)  # gathered from the elements inside


@dataclass
class _Reader:
    """The two formats differ in the names of their elements, but not in their shape."""

    builder: NetworkBuilder
    names: dict[tuple[str, str], str] = field(default_factory=dict)  # by owner and key
    defaults: dict[str, dict[str, str]] = field(default_factory=lambda: {"node": {}, "edge": {}})
    texts: set[tuple[str, str]] = field(default_factory=set)  # the owner and key of those declared as strings
    graphs: int = 0

    def close(self, element: _Element, parents: list[_Element]) -> None:
        tag, attributes = element.tag, element.attributes
        owner = next(
            (parent for parent in reversed(parents) if parent.tag in ("node", "edge", "graph")), None
        )
        if tag in self.defaults:
            values = self.defaults[tag] | attributes | element.data
            if tag == "node":
                self.builder.add_node(attributes.get("id"), values, element.line)
            else:
                self.builder.add_edge(
                    attributes.get("source"), attributes.get("target"), values, element.line
                )
                if attributes.get("directed") == "true" or attributes.get("type") == "directed":
                    self.builder.directed = True
        elif tag in ("data", "attvalue") and owner:
            key = attributes.get("key") or attributes.get("for") or attributes.get("id", "")
            name = self.names.get((owner.tag, key), key)
            value = attributes.get("value", "".join(element.text))
            options = self.builder.options
            changes = tag == "attvalue" and owner.data.get(name, value) != value
            if changes and name in (*options.node_attributes, options.edge_attribute):
                raise InputError(
                    f"the attribute {name!r} changes over time; export the network at one moment",
                    element.line,
                )
            owner.data[name] = self._as_declared(value, owner.tag, key)
        elif tag.endswith(":NodeLabel") and owner:  # yEd's
            owner.data.setdefault("label", "".join(element.text).strip())
        elif tag == "default" and parents:
            parents[-1].data["default"] = "".join(element.text)
        elif tag in ("key", "attribute") and parents:
            self._declare(element, attributes.get("for") or parents[-1].attributes.get("class", "all"))
        elif tag == "graph" and len(parents) == 1:
            self.graphs += 1
            if "directed" in (attributes.get("edgedefault"), attributes.get("defaultedgetype")):
                self.builder.directed = True
        elif tag == "hyperedge":
            raise InputError("hyperedges are not supported", element.line)

    def _declare(self, element: _Element, domain: str) -> None:
        """Records an attribute's name and default. `domain` says whether it is for nodes, edges or all."""
        key = element.attributes.get("id", "")
        name = element.attributes.get("attr.name") or element.attributes.get("title") or key
        for owner in self.defaults:
            if domain not in (owner, "all"):
                continue
            self.names[owner, key] = name
            if "string" in (element.attributes.get("attr.type"), element.attributes.get("type")):
                self.texts.add((owner, key))
            if "default" in element.data:
                self.defaults[owner][name] = self._as_declared(element.data["default"], owner, key)

    def _as_declared(self, value: str, owner: str, key: str) -> str:
        return (
            Declared.of(value, value)
            if self.builder.options.all_attributes and (owner, key) in self.texts
            else value
        )


def read_markup(text: str, options: ReadOptions) -> Network:
    reader = _Reader(NetworkBuilder(options))
    root = _walk(text, reader.close)
    if root == "simconf":
        raise InputError("this is a Cooja file, which is not read; export it as GraphML or CSV")
    if root == "network" and "sndlib" in text[:2000].lower():
        raise InputError("this is an SNDlib file, which is not read; export it as GraphML or CSV")
    if root not in ("graphml", "gexf"):
        raise InputError(f"this is XML with the root <{root}>, not GraphML or GEXF")
    if reader.graphs != 1:
        raise InputError(f"the file must hold one graph, not {reader.graphs}")
    if root == "gexf":
        return reader.builder.finish("GEXF", ["label", "id"])
    # igraph and yEd number their nodes n0, n1, ... and keep the user's names in an attribute.
    made_up = all(re.fullmatch(r"n\d+(::n\d+)*", identifier) for identifier in reader.builder.nodes)
    return reader.builder.finish("GraphML", ["name", "label", "id"] if made_up else ["id", "name", "label"])


def _walk(text: str, close: Callable[[_Element, list[_Element]], None]) -> str:
    """Calls `close` with each element and its ancestors as it ends. Returns the root's tag."""
    parser = expat.ParserCreate()
    parents: list[_Element] = []
    body = text.lstrip()
    above = text.count("\n", 0, len(text) - len(body))  # blank lines, which the parser does not see
    root = root_namespace = ""

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal root_namespace
        declared = {
            key[len("xmlns:") :]: value
            for key, value in attributes.items()
            if key.partition(":")[0] == "xmlns"
        }
        inherited = parents[-1].namespaces if parents else {}
        namespaces = inherited | declared if declared else inherited
        prefix, _, name = tag.rpartition(":")
        namespace = namespaces.get(prefix, prefix)
        if not parents:
            root_namespace = namespace
        # What another namespace or a data element holds is no part of the graph, whatever it is called.
        elif namespace not in (root_namespace, "") or parents[-1].tag.startswith(("data", ":")):
            name = ":" + name
        parents.append(_Element(name, attributes, parser.CurrentLineNumber + above, namespaces))
        check_nesting(len(parents), parents[-1].line)

    def end(_: str) -> None:
        nonlocal root
        root = parents[-1].tag
        close(parents.pop(), parents)

    def refuse_entity(*_: object) -> None:
        raise InputError("XML entities are not allowed", parser.CurrentLineNumber + above)

    def characters(data: str) -> None:
        if len(parents) > 2:  # the root and the graph hold only white space, and much of it
            parents[-1].text.append(data)

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise InputError(
            f"the XML is truncated or malformed: {expat.ErrorString(error.code)}", error.lineno + above
        ) from None
    return root
