"""Labels that are nearly the same."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.base.errors import InputError, quoted
from sim.base.limits import MAX_LABEL_LENGTH
from sim.networks.network import Network, appearance, build_network


def merge_invisible_twins(network: Network) -> Network:
    """Joins nodes whose labels no reader could tell apart, as when rows were pasted from several programs."""
    if "".join(network.labels).isascii():
        return network
    first: dict[str, int] = {}
    twin = [first.setdefault(appearance(label), node) for node, label in enumerate(network.labels)]
    kept, merged = np.unique(twin, return_inverse=True)
    if len(kept) == network.size:
        return network
    note = (
        f"labels merged that differ only in how an accent or a space is encoded: {network.size - len(kept):,}"
    )
    labels = [network.labels[node] for node in kept]
    joined = build_network(labels, merged[network.edges], [*network.notes, note], network.edge_values)

    def first_twins(listed: Sequence[str]) -> list[str]:
        return [network.labels[twin[network.index[label]]] for label in listed]

    if measured := network.measured:
        measured = measured._replace(labels=first_twins(measured.labels))
    if table := network.edge_table:
        table = table._replace(labels=first_twins(table.labels))
    if contacts := network.contacts:
        contacts = contacts._replace(labels=first_twins(contacts.labels))
    return replace(joined, measured=measured, edge_table=table, contacts=contacts)


def check_not_torn(labels: tuple[str, ...], line: int | None) -> None:
    """Refuses a table whose separator ran through its labels, as in `(0, 1) (0, 2)` or `'Ann Lee' 'Bo'`."""
    sample = labels[:: len(labels) // 1000 + 1]
    for opener, closer in ("()", "[]", "''"):
        opened = [label for label in sample if label.startswith(opener) and closer not in label[1:]]
        closed = [label for label in sample if label.endswith(closer) and opener not in label[:-1]]
        if opened and closed and 5 * len(opened + closed) > len(sample):
            raise InputError(
                f"{quoted(opened[0])} looks like part of a label. Remove brackets around rows, put labels that "
                "hold the separator in double quotes, or give --separator to keep them as they are",
                line,
            )


def doubts_about(labels: tuple[str, ...]) -> list[str]:
    """Notes on labels that stay apart, as typed, but that the user may have meant as one node."""
    if len(labels[-1]) > MAX_LABEL_LENGTH:  # a network's labels are sorted by length
        raise InputError(
            f"the label {quoted(labels[-1])} is longer than the limit of {MAX_LABEL_LENGTH:,} characters"
        )
    if "".join(labels).isdecimal():
        return []
    if rounded := _first_with(r"\A\d[.,]\d+E\+\d\d\Z", labels):
        raise InputError(
            f"the label {rounded!r} is a number that a spreadsheet has rounded; save that column as text"
        )
    non_numbers = [label for label in labels if not label.isdecimal()]
    if len(non_numbers) < len(labels) and all(
        re.fullmatch(r"\d(\.\d+)?e\+\d\d", label) for label in non_numbers
    ):
        raise InputError(
            f"the label {non_numbers[0]!r} is a number that R has shortened; write it with options(scipen = 99)"
        )
    if halved := _first_with(r"[\ud800-\udfff]", labels):
        raise InputError(f"the label {quoted(halved)} holds half of a character")
    first: dict[str, str] = {}
    twins = []
    for label in labels:
        twin = first.setdefault(_folded(label), label)
        if twin != label:
            twins.append((twin, label))
    notes = []
    if twins:
        example = " and ".join(map(quoted, twins[0]))
        notes.append(f"labels that look alike but were kept apart: {len(twins):,}, such as {example}")
    if unprintable := _first_with(r"[\x00-\x1f]", labels):
        notes.append(f"a label holds a line break or a control character: {quoted(unprintable)}")
    if broken := _first_with(r"\A#(N/A|[A-Z/0]+[!?])\Z", labels):
        notes.append(f"a label is a spreadsheet's error value, and all such cells are one node: {broken!r}")
    if len(non_numbers) <= 2 and len(labels) > 20:
        notes.append(f"all labels are numbers but {' and '.join(map(quoted, non_numbers))}")
    return notes


def _first_with(pattern: str, labels: tuple[str, ...]) -> str | None:
    return next(filter(re.compile(pattern).search, labels), None)


def _folded(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".0").rstrip(".")
