"""Reading a table of nodes: it declares those that have no edges, and gives all their attributes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sim.base.errors import InputError, counted, errors_prefixed, quoted
from sim.files.cells import typed
from sim.files.reports.matcher import LabelMatcher
from sim.files.reports.options import TableOptions
from sim.files.reports.roles import assign_roles, unused_note
from sim.files.reports.sources import read_table
from sim.files.reports.table import NodeTable
from sim.files.source import display_name, read_source
from sim.files.tables.columns import Column, distinct_names
from sim.files.tables.vocabulary import names_total
from sim.networks.network import Attributes, Network, appearance


def with_node_table(network: Network, path: str, options: TableOptions, *, all_attributes: bool) -> Network:
    """`all_attributes` keeps every column, with its type, for a user's machine."""
    matcher = LabelMatcher(network)
    with errors_prefixed(display_name(path)):
        table = read_table(read_source(path), matcher.knows, options)
        if not table.lines:
            raise InputError("it lists no nodes")
        roles = assign_roles(table, matcher.knows, options)
        labels = _labels(table, roles.node, matcher)
        new = [label for label in dict.fromkeys(labels) if label not in network.index]
        _check_new(new, network, set(labels))
        attributes = _attributes(table, labels, options.attributes)
    notes = [
        f"{table.origin}, {counted(len(set(labels)), 'node')} in column {roles.node.title}",
        *table.notes,
    ]
    if new:
        notes.append(f"added with no edges: {len(new):,}, such as {', '.join(map(quoted, new[:3]))}")
        network = network.with_nodes(new)
    notes += [
        f"its {name!r} replaces the network's"
        for name in options.attributes
        if attributes.get(name) and network.attributes.get(name)
    ]
    if all_attributes:
        network = _with_all_attributes(network, table, roles.unused, labels, notes)
    else:
        wanted = list(map(table.get, options.attributes))
        notes += unused_note([column for column in roles.unused if column not in wanted])
    merged = attributes | {name: own for name, own in network.attributes.items() if not attributes.get(name)}
    return replace(network, attributes=merged).with_notes(
        *(f"nodes: {note}" for note in dict.fromkeys(notes))
    )


def _with_all_attributes(
    network: Network, table: NodeTable, others: Sequence[Column], labels: list[str], notes: list[str]
) -> Network:
    names = distinct_names(table.names)
    columns = {names[column.place]: typed(column.cells) for column in others if any(column.cells)}
    notes += [f"its {name!r} replaces the network's" for name in columns if name in network.node_columns]
    if columns and len(set(labels)) < len(labels):
        notes.append("in me.attributes, a node with several rows has its first values")
    return network.with_node_columns(labels, columns)


def _labels(table: NodeTable, node: Column, matcher: LabelMatcher) -> list[str]:
    for row, cell in enumerate(node.cells):
        is_remark = names_total(cell) or not any(map(str.isalnum, cell))
        if is_remark and not matcher.knows(cell):
            raise InputError(
                f"expected a node and its attributes, but found {table.shown(row)}", table.lines[row]
            )
    namings: list[Callable[[str], str | None]] = [
        matcher.find,
        *(aliases.get for aliases in matcher.network.aliases.values()),
    ]
    find = max(namings, key=lambda find: sum(find(cell) is not None for cell in node.cells))
    return [find(cell) or appearance(cell) for cell in node.cells]


def _check_new(new: list[str], network: Network, listed: set[str]) -> None:
    """A label that is only spelt differently must not become a node of its own."""
    if len(new) == len(listed) and len(new) * 2 > network.size and len(network.edges):
        raise InputError(
            f"none of its labels, such as {quoted(new[0])}, is in the network, which has {quoted(network.labels[0])}"
        )
    unlisted = {_loosely(label): label for label in network.labels if label not in listed}
    for label in new:
        if twin := unlisted.get(_loosely(label)):
            raise InputError(f"it has {quoted(label)} where the network has {quoted(twin)}; spell them alike")


def _loosely(label: str) -> str:
    return label.casefold().removesuffix(".0").lstrip("0")


def _attributes(table: NodeTable, labels: list[str], wanted: Sequence[str]) -> Attributes:
    found: Attributes = {name: {} for name in table.names if name}
    for name in wanted:
        if not (column := table.get(name)):
            continue
        values = found[name] = {}
        for line, label, cell in zip(table.lines, labels, column.cells, strict=True):
            if values.setdefault(label, cell) != cell:
                cause = (
                    f"{quoted(label)} has two values of {name!r}: {quoted(values[label])} and {quoted(cell)}"
                )
                raise InputError(cause, line)
    return found
