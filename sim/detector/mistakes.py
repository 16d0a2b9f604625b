"""Where a node's view of its neighbourhood differs from the true network."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from protocol.addresses import NOBODY, AddressSet, from_array
from protocol.detector.discovery.messages import Ring
from protocol.detector.discovery.neighbourhoods import neighbourhoods
from protocol.detector.node import Detector
from sim.base.arrays import Floats, Mask
from sim.detector.finished import Finished
from sim.networks.world import World

_LISTED = 8  # mistakes of one node


def mistakes(run: Finished, reporting: Mask, shown: list[int]) -> list[dict[str, object] | None] | None:
    """The mistakes of each node shown. None under a budget, where there is no true radius to compare with."""
    if any(node.deployment.discovery.budget is not None for node in run.nodes.values()):
        return None
    world = run.world
    reporters = from_array(world.address[reporting])
    nodes = map(run.nodes.get, world.address[shown].tolist())
    return [_mistakes_of(node, world, run.verdict.rule.shell, reporters) if node else None for node in nodes]


def _mistakes_of(node: Detector, world: World, shell: int, reporters: AddressSet) -> dict[str, object] | None:
    """The reporters that it wrongly has inside or outside its neighbourhood, with true and seen distances."""
    deployment = node.deployment
    scope, plan = deployment.scope, deployment.discovery
    table = node.discovery.table
    stopped_early = plan.trimmed and not scope.nearest and table.entries == plan.enough
    if not plan.steps or stopped_early:  # it has no view at all, or one that is partial on purpose
        return None
    seen_rings = list(table.rings.values())
    true_hops = _true_hops(world, node.address, plan.steps)
    distances = np.unique(true_hops[np.isfinite(true_hops)]).astype(int).tolist()
    true_rings = [Ring(hops, NOBODY, from_array(np.flatnonzero(true_hops == hops))) for hops in distances]
    true_members = neighbourhoods(node.address, true_rings, scope, None)[shell]
    seen_members = neighbourhoods(node.address, seen_rings, scope, deployment.noise)[shell]
    wrong = (true_members ^ seen_members) & reporters
    if not wrong:
        return None

    def describe(other: int) -> list[object]:
        """The row that the page reads: label, true distance, seen distance, and whether it was counted as near."""
        true = int(true_hops[other]) if np.isfinite(true_hops[other]) else None
        seen = next((ring.hops for ring in seen_rings if other in ring.reporters), None)
        if seen is not None and deployment.noise:
            seen = int(deployment.noise.perceive(node.address, np.array([other], dtype=np.uint32), seen)[0])
        return [world.label_at(other), true, seen, other in seen_members]

    return {"count": len(wrong), "listed": [describe(other) for other in wrong[:_LISTED]]}


def _true_hops(world: World, source: int, limit: int) -> Floats:
    """The distance from one address to every address. Those beyond `limit` are infinite."""
    by_node: Floats = dijkstra(world.true.matrix, indices=world.node_at[source], unweighted=True, limit=limit)
    return by_node[world.node_at]
