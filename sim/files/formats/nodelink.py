"""Node-link JSON, as D3, NetworkX, Cytoscape, vis.js and graphology write it."""

import json
import re
from typing import Any

from sim.errors import InputError
from sim.files.formats.draft import Draft
from sim.files.options import ReadOptions
from sim.limits import check_nesting
from sim.networks.network import Network


class _Number(str):
    """A JSON number, kept as it was typed."""


def parse_json(text: str) -> Any:
    depth = 0
    for bracket in re.sub(r'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]+', "", text):
        depth += 1 if bracket in "[{" else -1
        check_nesting(depth, None)
    try:
        return json.loads(text, parse_int=_Number, parse_float=_Number, parse_constant=_Number)
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is truncated or malformed: {error.msg}", error.lineno) from None


def read_node_link(text: str, options: ReadOptions) -> Network:
    top = parse_json(text)
    for wrapper in ("graph", "elements"):
        if isinstance(top, dict) and "nodes" not in top and isinstance(top.get(wrapper), dict):
            top = top[wrapper]
    if isinstance(top, list):
        top = {"links": top}
    links = (
        next((top[key] for key in ("links", "edges") if key in top), None) if isinstance(top, dict) else None
    )
    if not isinstance(links, list):
        raise InputError('node-link JSON needs a list of "links" or "edges"')
    nodes = top.get("nodes", [])
    if isinstance(nodes, dict):
        nodes = [{"id": key} | (node if isinstance(node, dict) else {}) for key, node in nodes.items()]
    if not isinstance(nodes, list):
        raise InputError('"nodes" must be a list')
    nodes = [_fields(node) if isinstance(node, dict) else {"id": _text(node)} for node in nodes]
    links = [_link(link, place) for place, link in enumerate(links)]
    ends = [link[end] for link in links for end in ("source", "target")]
    if "nodes" not in top:
        nodes = [{"id": end} for end in dict.fromkeys(ends)]

    key = next((key for key in ("id", "key", "name", "label") if all(key in node for node in nodes)), None)
    names = [node[key] for node in nodes] if key else []
    by_name = key in ("id", "key") and any(isinstance(name, _Number) for name in names)
    by_position = (
        not by_name and all(isinstance(end, _Number) for end in ends) and not set(ends) <= set(names)
    )
    draft = Draft(options, directed=top.get("directed") is True)
    for place, node in enumerate(nodes):
        identifier = str(place) if by_position or not key else names[place]
        draft.add_node(str(identifier), {**node, "name": node[key]} if by_position and key else node, None)
    for link in links:
        draft.add_edge(link["source"], link["target"], link, None)
    if by_position:
        return draft.finish("node-link JSON with links by position", ["name", "id"])
    return draft.finish("node-link JSON", ["id", "name", "label"])


def _link(link: Any, place: int) -> dict[str, str]:
    if isinstance(link, list) and len(link) >= 2:
        link = {"source": link[0], "target": link[1]}
    fields = _fields(link) if isinstance(link, dict) else {}
    for source, target in (("source", "target"), ("from", "to")):
        if source in fields and target in fields:
            return fields | {"source": fields[source], "target": fields[target]}
    raise InputError(f"link number {place + 1} lacks its source or its target")


def _fields(item: dict[str, Any]) -> dict[str, str]:
    for wrapper in ("data", "attributes", "metadata"):
        if isinstance(item.get(wrapper), dict):
            item = item[wrapper] | item
    return {key: _text(value) for key, value in item.items() if value is not None}


def _text(value: Any) -> str:
    if isinstance(value, dict):  # D3 replaces a link's ends by the nodes themselves
        return _text(value.get("id", value.get("name", "")))
    if isinstance(value, list):  # NetworkX's tuples
        return f"({', '.join(map(_text, value))})"
    return value if isinstance(value, str) else json.dumps(value)
