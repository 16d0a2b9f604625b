"""What the user may say about a network file. Anything left as None is detected."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    columns: str | None = None
    header: bool | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    radio_range: float | None = None
    label_attribute: str | None = None
    node_attributes: tuple[str, ...] = ()
    edge_attribute: str | None = None  # for latency
    link_attribute: str | None = None  # for loss
    all_attributes: bool = False  # of nodes and edges, for a user's machine

    @property
    def uses_weights(self) -> bool:
        return bool(self.edge_attribute) or self.all_attributes
