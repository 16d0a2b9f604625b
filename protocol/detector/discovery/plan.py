"""How far gossip must go for a rule, and what it must carry."""

from dataclasses import dataclass
from typing import Literal

from protocol.detector.discovery.neighbourhoods import Scope

Mode = Literal["full", "reporters", "bounded", "central"]


@dataclass(frozen=True, slots=True)
class Plan:
    """How far gossip goes and what it carries."""

    reach: int  # entries further than this many hops are dropped
    steps: int  # more than `reach` only if hop counts can shrink in transit; 0 if there is no gossip
    reporters_only: bool
    enough: int | None  # with this many entries, its own included, a node needs no further ring...
    margin: int  # ...except this many, from which noise may pull nodes in
    trimmed: bool  # whether it drops the entries beyond `enough`
    true_hops: bool  # whether hop counts arrive as they were sent
    degrees: bool = False  # whether neighbours tell each other their degrees
    budget: int | None = (
        None  # if set, rings after the first are kept whole while the table stays within this
    )


def plan_within(budget: int, most_hops: int, *, true_hops: bool) -> Plan:
    steps = max(1, min(budget, most_hops))
    return Plan(steps, steps, False, None, 0, False, true_hops, degrees=True, budget=budget)


def plan_discovery(
    mode: Mode, scope: Scope, minimum: int, deployed: int, noise_shift: int = 0, corruption_shift: int = 0
) -> Plan:
    """The least gossip in `mode` that gives every node its exact bit."""
    trimmed = mode == "bounded"
    # Noise can push the K-th nearest out by one shift, and pull others in from one shift beyond that.
    margin = 2 * noise_shift if scope.nearest else noise_shift
    reach = scope.widest + margin
    steps = min(reach + corruption_shift, deployed)  # no path has more hops than there are nodes
    if mode == "central":
        return Plan(reach, 0, True, None, 0, False, True)
    if scope.nearest:
        return Plan(reach, steps, False, scope.widest + 1, margin, trimmed, not corruption_shift)
    return Plan(
        reach, steps, mode != "full", minimum + 1 if trimmed else None, 0, trimmed, not corruption_shift
    )
