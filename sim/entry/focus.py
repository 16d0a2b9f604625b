"""Which nodes the replay page draws."""

from collections import deque
from collections.abc import Sequence

from sim.base.arrays import Mask
from sim.engines.recorder import MAX_MESSAGES
from sim.networks.world import World

MAX_NODES = 2600
_PART_NODES = 700  # a part must be small enough to read, since it cannot show everything anyway
_BRANCHING = 9  # how many of a node's neighbours the part grows to
_HEADROOM = 0.8  # the share of `MAX_MESSAGES` to aim at, since some links carry more than the mean
_ASSUMED_MESSAGES_PER_EDGE = 20  # if the number of messages is not known


def nodes_to_show(
    world: World, reporting: Mask, messages: int = 0, around: Sequence[str] = (), most: int = 0
) -> list[int]:
    """All nodes, if there are no more than `most` and the run's `messages` fit on the page too.

    Otherwise a part of the network, grown breadth first from the labels in `around`, or else from the sink.
    With no sink, it grows from the node of highest degree.
    """
    network = world.known
    if network.size <= (most or MAX_NODES) and messages <= MAX_MESSAGES:
        return list(range(network.size))
    indptr, indices = network.matrix.indptr, network.matrix.indices
    if messages:
        edge_budget = _HEADROOM * MAX_MESSAGES * len(network.edges) / messages
    else:
        edge_budget = MAX_MESSAGES / _ASSUMED_MESSAGES_PER_EDGE
    centre = int(network.degrees.argmax()) if world.sink is None else world.sink
    waiting = deque([network.index[label] for label in around] or [centre])
    shown: set[int] = set()
    while waiting and len(shown) < _PART_NODES and edge_budget >= 0:
        node = waiting.popleft()
        if node in shown:
            continue
        shown.add(node)
        neighbours = indices[indptr[node] : indptr[node + 1]].tolist()
        edge_budget -= len(shown.intersection(neighbours))
        # Reporters first, then those with few links: a few hubs would fill the picture with their edges.
        candidates = [other for other in neighbours if other not in shown]
        candidates.sort(key=lambda other: (not reporting[other], network.degrees[other]))
        waiting += candidates[:_BRANCHING]
    return sorted(shown)
