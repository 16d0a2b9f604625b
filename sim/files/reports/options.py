"""What the user may say about a table of reports or nodes. Anything left as None is detected."""

from dataclasses import dataclass
from typing import Literal

NO_COLUMN = "none"  # as the value of --status-column or --count-column


@dataclass(frozen=True)
class TableOptions:
    """But for the first three, the fields are the settings of the same name."""

    purpose: Literal["snapshot", "dated", "nodes"]
    attributes: tuple[str, ...] = ()  # the columns that are wanted of a node table
    shares_node_column: bool = False  # whether --node-column may be meant for the other table
    encoding: str | None = None
    sheet: str | None = None
    node_column: str | None = None
    status_column: str | None = None
    status_values: tuple[str, ...] | None = None
    count_column: str | None = None
    min_count: float | None = None
    min_rate: float | None = None
    cumulative: bool | None = None
    time_column: str | None = None
    date_order: str | None = None
    weeks: str | None = None
    far_times: str | None = None
    every: str | None = None
    retests: str | None = None
    skip_unknown: bool = False

    @property
    def wanted_statuses(self) -> set[str]:
        return {value.casefold() for value in self.status_values or ()}

    @property
    def expects_counts(self) -> bool:
        return self.min_count is not None or self.min_rate is not None or bool(self.cumulative)

    @property
    def column_names(self) -> set[str]:
        """Those that the user gave, in lower case. They show where the header is."""
        given = [self.node_column, self.status_column, self.count_column, self.time_column, *self.attributes]
        names = {name.strip().casefold() for text in given if text for name in (text, *text.split(","))}
        return {name for name in names if name and name != NO_COLUMN and not name.isdecimal()}
