"""Labels that are nearly the same."""

import re
import unicodedata

import numpy as np

from sim.errors import InputError, quoted
from sim.limits import MAX_LABEL_LENGTH
from sim.networks.network import Network, build_network


def appearance(label: str) -> str:
    """The same for labels that differ only in how an accent or a space is encoded."""
    return unicodedata.normalize("NFC", label).replace("\xa0", " ").strip()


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
    return build_network(labels, merged[network.edges], [*network.notes, note], network.edge_values)


def doubts_about(labels: tuple[str, ...]) -> list[str]:
    """Notes on labels that stay apart, as typed, but that the user may have meant as one node."""
    if len(labels[-1]) > MAX_LABEL_LENGTH:
        raise InputError(
            f"the label {quoted(labels[-1])} is longer than the limit of {MAX_LABEL_LENGTH:,} characters"
        )
    if "".join(labels).isdecimal():
        return []
    if rounded := next((label for label in labels if re.fullmatch(r"\d[.,]\d+E\+\d\d", label)), None):
        raise InputError(
            f"the label {rounded!r} is a number that a spreadsheet has rounded; save that column as text"
        )
    first: dict[str, str] = {}
    twins = [(twin, label) for label in labels if (twin := first.setdefault(_folded(label), label)) != label]
    notes = []
    if twins:
        example = " and ".join(map(quoted, twins[0]))
        notes.append(f"labels that look alike but were kept apart: {len(twins):,}, such as {example}")
    if unprintable := next((label for label in labels if re.search(r"[\x00-\x1f]", label)), None):
        notes.append(f"a label holds a line break or a control character: {quoted(unprintable)}")
    odd = [label for label in labels if not label.isdecimal()]
    if len(odd) <= 2 and len(labels) > 20:
        notes.append(f"all labels are numbers but {' and '.join(map(quoted, odd))}")
    return notes


def _folded(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".0").rstrip(".")
