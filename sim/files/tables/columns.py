"""What a column's values show it to be. A column's name only chooses among those that pass these tests."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from sim.base.errors import quoted
from sim.files.tables.vocabulary import is_fraction, is_missing, is_number, is_timestamp, names_time, status


@dataclass(frozen=True, eq=False)
class Column:
    place: int
    name: str
    cells: list[str]

    def __str__(self) -> str:
        """Its name and a few of its values, for an error."""
        common = [f"{value:.20}" for value, _ in Counter(self.values).most_common(4)]
        shown = ", ".join(common[:3]) or "empty"
        more = ", ..." if len(common) > 3 else ""
        return f"{self.title} ({shown}{more})"

    @property
    def title(self) -> str:
        return quoted(self.name) if self.name else str(self.place + 1)

    @cached_property
    def values(self) -> list[str]:
        """The cells that are not missing."""
        missing = set(filter(is_missing, set(self.cells)))
        return [cell for cell in self.cells if cell not in missing]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.values)

    @property
    def has_gaps(self) -> bool:
        return len(self.values) < len(self.cells)

    @property
    def is_key(self) -> bool:
        """Whether every row has a value of its own."""
        return len(self.distinct) == len(self.cells)

    @property
    def is_numeric(self) -> bool:
        return bool(self.values) and all(map(is_number, self.distinct))

    @property
    def is_measure(self) -> bool:
        """Whether it is all numbers, and most have a fractional part."""
        fractions = set(filter(is_fraction, self.distinct)) if self.is_numeric else set()
        return 2 * sum(map(fractions.__contains__, self.values)) > len(self.values)

    @cached_property
    def is_yes_no(self) -> bool:
        """Whether most values are yes or no. A stray value is then an error, not a reason to try another column."""
        return 2 * sum(status(value) is not None for value in self.values) > len(self.values)

    @cached_property
    def is_time(self) -> bool:
        """Whether it holds dates or times, or holds numbers under a time's name that are not just a 0 or 1 a row."""
        if self.values and all(map(is_timestamp, self.distinct)):
            return True
        all_statuses = not self.has_gaps and all(status(value) is not None for value in self.distinct)
        return names_time(self.name) and self.is_numeric and not all_statuses

    def holds_any(self, wanted: Collection[str]) -> bool:
        return any(value.casefold() in wanted for value in set(self.cells))

    def overlaps(self, other: "Column") -> bool:
        return not self.distinct.isdisjoint(other.distinct)

    def points_into(self, keys: "Column") -> bool:
        """Whether it mostly names other rows and forms no cycle, as infectors do and ages do not."""
        parent = {
            key: cell for key, cell in zip(keys.cells, self.cells, strict=True) if cell in keys.distinct
        }
        if 2 * len(parent) <= len(self.values):
            return False
        cleared: set[str] = set()
        for start in parent:
            path = set()
            node = start
            while node in parent and node not in cleared:
                if node in path:
                    return False
                path.add(node)
                node = parent[node]
            cleared |= path
        return True
