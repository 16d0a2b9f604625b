"""Which nodes the page draws."""

from collections import deque

from sim import Result
from sim.world import World

MOST_NODES = 2600
MOST_MESSAGES = 300_000
_PART_NODES = 700  # a part must be small enough to read, since it cannot show everything anyway
_BRANCHING = 9


def nodes_to_show(world: World, result: Result) -> list[int]:
    """All, if they and their messages fit. Otherwise a part grown from the strongest hotspots."""
    assert result.cost
    network = world.known
    if network.size <= MOST_NODES and result.cost.messages <= MOST_MESSAGES:
        return list(range(network.size))
    indptr, indices, reporting = network.matrix.indptr, network.matrix.indices, result.per_node["reporting"]
    edge_budget = 0.8 * MOST_MESSAGES * len(network.edges) / max(result.cost.messages, 1)
    waiting = deque([network.index[spot.node] for spot in result.strongest] or [world.sink])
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
