"""From the text of a node attribute to groups or numbers."""

import math
from dataclasses import dataclass

import numpy as np

from sim.base.arrays import Floats, Ints
from sim.base.errors import InputError, quoted
from sim.files.cells import amounts_of
from sim.files.tables.vocabulary import is_missing
from sim.networks.network import Network, appearance

_MAX_MISSING_SHARE = 0.01


@dataclass(frozen=True)
class Attribute:
    """A node attribute as text: one cell for each simulated node, empty where it has no value."""

    name: str
    flag: str
    labels: tuple[str, ...]
    cells: list[str]

    def groups(self, notes: list[str]) -> Ints:
        """Each node's group, numbered in the order of the groups' names. `NA` is a group like any other."""
        self._check_missing(self.cells, notes)
        names = [appearance(cell).casefold().removesuffix(".0") for cell in self.cells]
        numbers = {group: place for place, group in enumerate(sorted(set(names)))}
        return np.array([numbers[group] for group in names], dtype=np.int64)

    def amounts(self, notes: list[str]) -> Floats:
        """Each node's value as a positive number, or 0 where it is missing."""
        cells = ["" if is_missing(cell) else cell for cell in self.cells]
        self._check_missing(cells, notes)
        doubts: list[str] = []
        numbers = amounts_of(dict.fromkeys(cells), doubts)
        notes += [f"{self.flag}: {doubt}" for doubt in doubts]
        amounts = [numbers[cell] or 0 for cell in cells]
        for label, cell, amount in zip(self.labels, cells, amounts, strict=True):
            if cell and not 0 < amount < math.inf:
                cause = f"the {self.name!r} of {quoted(label)} is {quoted(cell)}, not a positive number"
                raise InputError(f"{self.flag}: {cause}")
        return np.array(amounts, dtype=np.float64)

    def _check_missing(self, cells: list[str], notes: list[str]) -> None:
        """Notes a few missing values, as real tables have. Refuses many, which suggest the wrong table."""
        if lacking := [label for label, cell in zip(self.labels, cells, strict=True) if not cell]:
            shown = ", ".join(map(quoted, lacking[:5]))
            gaps = f"{self.flag}: {len(lacking):,} of {len(cells):,} nodes have no {self.name!r} ({shown})"
            if len(lacking) > _MAX_MISSING_SHARE * len(cells):
                raise InputError(f"{gaps}; give them one")
            notes.append(f"{gaps}, and form a group of their own")


def attribute_of(whole: Network, simulated: Network, name: str, flag: str) -> Attribute:
    values = whole.attribute(name, flag)
    return Attribute(
        name, flag, simulated.labels, [values.get(label, "").strip() for label in simulated.labels]
    )
