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

_LISTED = 8


def mistakes(run: Finished, reporting: Mask, shown: list[int]) -> list[dict[str, object] | None] | None:
    """For each node shown. None under a budget, where there is no true radius to compare with."""
    if any(node.deployment.discovery.budget is not None for node in run.nodes.values()):
        return None
    world, reporters = run.world, from_array(run.world.address[reporting])
    nodes = map(run.nodes.get, world.address[shown].tolist())
    return [_mistakes_of(node, world, run.verdict.rule.shell, reporters) if node else None for node in nodes]


def _mistakes_of(node: Detector, world: World, shell: int, reporters: AddressSet) -> dict[str, object] | None:
    """The reporters that it wrongly has inside or outside its neighbourhood, with true and seen distances."""
    deployment, rings = node.deployment, list(node.discovery.table.rings.values())
    scope, plan = deployment.scope, deployment.discovery
    if not plan.steps or (plan.trimmed and not scope.nearest and node.discovery.table.entries == plan.enough):
        return None  # it has no view, or stopped looking once it had enough
    true_hops: Floats = dijkstra(
        world.true.matrix, indices=world.node_at[node.address], unweighted=True, limit=plan.steps
    )
    true_hops = true_hops[world.node_at]
    distances = np.unique(true_hops[np.isfinite(true_hops)]).astype(int).tolist()
    true_rings = [Ring(hops, NOBODY, from_array(np.flatnonzero(true_hops == hops))) for hops in distances]
    should = neighbourhoods(node.address, true_rings, scope, None)[shell]
    does = neighbourhoods(node.address, rings, scope, deployment.noise)[shell]
    wrong = (should ^ does) & reporters

    def describe(other: int) -> list[object]:
        seen = next((ring.hops for ring in rings if other in ring.reporters), None)
        if seen is not None and deployment.noise:
            seen = int(deployment.noise.perceive(node.address, np.array([other], dtype=np.uint32), seen)[0])
        return [
            world.label_at(other),
            int(true_hops[other]) if np.isfinite(true_hops[other]) else None,
            seen,
            other in does,
        ]

    return {"count": len(wrong), "listed": [describe(other) for other in wrong[:_LISTED]]} if wrong else None
