"""Matching the labels in a user's table to a network's nodes."""

from dataclasses import dataclass
from functools import cached_property

from sim.base.output import spreadsheet_safe
from sim.networks.network import Network, appearance


@dataclass(frozen=True)
class LabelMatcher:
    """Finds a node by its label, ignoring invisible differences and the apostrophe that our own CSV files add."""

    network: Network

    def find(self, typed: str) -> str | None:
        return typed if typed in self.network.index else self._by_appearance.get(appearance(typed))

    def knows(self, typed: str) -> bool:
        return self.find(typed) is not None or any(typed in names for names in self.network.aliases.values())

    @cached_property
    def _by_appearance(self) -> dict[str, str | None]:
        """Each label under its other spellings. A spelling that two labels share maps to None."""
        labels: dict[str, str | None] = {}
        for label in self.network.labels:
            if label.isdecimal():
                continue
            for key in {appearance(label), spreadsheet_safe(label)}:
                labels[key] = None if key in labels else label
        return labels
