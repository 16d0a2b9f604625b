"""How far gossip must go, and what it must carry. `neighbourhoods.py` makes the plan that each kind needs."""

from dataclasses import dataclass
from typing import Literal

Mode = Literal["full", "reporters", "bounded", "central"]


@dataclass(frozen=True, slots=True)
class DiscoveryOptions:
    """What a plan depends on, besides the test."""

    size: int  # how many nodes were deployed
    mode: Mode = "full"
    noise_shift: int = 0  # by how many hops a node may misjudge a distance
    corruption_shift: int = 0  # by how many a hop count may change in transit


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    reach: int  # entries further than this many hops are dropped
    steps: int  # more than `reach` only if hop counts can shrink in transit; 0 if there is no gossip
    true_hops: bool  # whether hop counts arrive as they were sent
    degrees: bool = False  # whether neighbours tell each other their degrees
    reporters_only: bool = False  # whether the nodes that do not report are left out
    enough: int | None = None  # with this many entries, its own included, a node needs no further ring...
    margin: int = 0  # ...except this many, from which noise may pull nodes in
    trimmed: bool = False  # whether it drops the entries beyond `enough`
    budget: int | None = None  # rings after the first are kept whole, while the table stays within this

    @property
    def count_limit(self) -> int | None:
        """Where a node stops counting the other reporters near it, if it does."""
        return self.enough - 1 if self.enough and self.reporters_only else None
