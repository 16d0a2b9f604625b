"""GML."""

import html
import re

from sim.base.errors import InputError, quoted
from sim.base.limits import check_nesting
from sim.files.cells import Declared, typed
from sim.files.formats.builder import NetworkBuilder
from sim.files.options import ReadOptions
from sim.networks.network import Network

# Some writers escape a quotation mark with a backslash; at the end of a line, it is a path that ends in one.
_TOKEN = re.compile(r'\n|#[^\n]*|"(?:[^"\\]++|\\"(?! *[\n\]])|\\)*+"|[\[\]"]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,20};")
_LIST_START = "_networkx_list_start"  # goes before the only item of a list


def read_gml(text: str, options: ReadOptions) -> Network:
    builder = NetworkBuilder(options)
    # Each `key [` that is still open, as its key, its values and its line. The first stands for the whole file.
    # They are plain tuples because there is one for every node and edge, and named ones are slower to make.
    blocks: list[tuple[str, dict[str, str], int]] = [("", {}, 1)]
    key = None  # one that still waits for its value
    line = 1
    graphs = 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        line += token.count("\n")
        if token[0] in "\n#":
            continue
        if token == '"':
            raise InputError("a quotation mark is not closed", line)
        if key is None and token == "]" and len(blocks) > 1:
            name, values, start = blocks.pop()
            parent = blocks[-1][0]
            if name == "graph" and len(blocks) == 1:
                builder.directed = values.get("directed") == "1"
                graphs += 1
            elif name == "node" and parent == "graph":
                # A node with no id gets one that no edge can refer to.
                builder.add_node(values.get("id") or f"unnumbered {len(builder.nodes) + 1}", values, start)
            elif name == "edge" and parent == "graph":
                builder.add_edge(values.get("source"), values.get("target"), values, start)
            elif options.all_attributes and len(blocks) > 2:  # so it is inside a node or an edge
                nested = dict(zip(values, map(_value, values.values()), strict=True))
                _add(blocks[-1][1], name, Declared.of("", nested))
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise InputError(f"expected a key, but found {quoted(token)}", line)
            key = token
        elif token == "]":
            raise InputError(f"{quoted(key)} has no value", line)
        elif token == "[":
            blocks.append((key.lower(), {}, line))
            check_nesting(len(blocks), line)
            key = None
        else:
            value = token[1:-1].replace('\\"', '"') if token[0] == '"' else token
            if key in ("id", "source", "target") and re.fullmatch(r"[-+]?\d{1,30}", token):
                value = str(int(token))
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value)
            if options.all_attributes:
                _add(blocks[-1][1], key, Declared.of(value, value) if token[0] == '"' else value)
            else:
                blocks[-1][1][key] = value
            key = None
    if len(blocks) > 1:
        name, _, start = blocks[-1]
        raise InputError(f"the file ends inside the {name} that starts on line {start}", line)
    if graphs != 1:
        raise InputError(f"a GML file must hold one graph, not {graphs}")
    return builder.finish("GML", ["label", "name", "id"])


def _add(values: dict[str, str], key: str, cell: str) -> None:
    """A key that is repeated holds a list, as NetworkX writes one. Its text stays that of the last item."""
    if key in values:
        earlier = _value(values[key])
        if earlier == _LIST_START:
            earlier = []
        items = earlier if isinstance(earlier, list) else [earlier]
        items.append(_value(cell))
        cell = Declared.of(cell, items)
    values[key] = cell


def _value(cell: str) -> object:
    return typed([cell])[0]
