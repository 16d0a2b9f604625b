"""Which nodes the page draws."""

from collections import deque
from collections.abc import Sequence

from sim.base.arrays import Mask
from sim.engines.recorder import MAX_MESSAGES
from sim.networks.world import World

MAX_NODES = 2600
_PART_NODES = 700  # a part must be small enough to read, since it cannot show everything anyway
_BRANCHING = 9


def nodes_to_show(
    world: World, reporting: Mask, messages: int = 0, around: Sequence[str] = (), most: int = 0
) -> list[int]:
    """All, if they and their messages fit. Otherwise a part grown `around` some labels, or the sink."""
    network = world.known
    if network.size <= (most or MAX_NODES) and messages <= MAX_MESSAGES:
        return list(range(network.size))
    indptr, indices = network.matrix.indptr, network.matrix.indices
    edge_budget = 0.8 * MAX_MESSAGES * len(network.edges) / messages if messages else MAX_MESSAGES / 20
    waiting = deque([network.index[label] for label in around] or [world.sink])
    shown: set[int] = set()
    while waiting and len(shown) < _PART_NODES and edge_budget >= 0:
        if (node := waiting.popleft()) in shown:
            continue
        shown.add(node)
        neighbours = indices[indptr[node] : indptr[node + 1]].tolist()
        edge_budget -= len(shown.intersection(neighbours))
        # Reporters first, then those with few links: a few hubs would fill the picture with their edges.
        fresh = (other for other in neighbours if other not in shown)
        waiting += sorted(fresh, key=lambda other: (not reporting[other], network.degrees[other]))[
            :_BRANCHING
        ]
    return sorted(shown)
