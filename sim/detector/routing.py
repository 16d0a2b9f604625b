"""Which machine a node runs, and the timing that an operator would set for an aggregator."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from protocol.detector.estimates.contract import Timetable
from protocol.detector.tree.etx import EtxParentSelection
from protocol.machine import Machine, Me
from sim.detector.corruption import Corrupting, Corruption
from sim.links.conditions import Conditions
from sim.networks.sinks import uplinked_roots
from sim.networks.world import World


def depth_of(world: World) -> int:
    """The hops from the sink to the furthest node, over uplinks too."""
    roots = uplinked_roots(world.known, world.sink)
    hops = dijkstra(world.known.matrix, indices=[world.sink, *roots], unweighted=True, min_only=True)
    return int(np.max(hops)) + bool(roots)


def timetable_for(conditions: Conditions) -> Timetable | None:
    routing, links, rules = conditions.routing, conditions.links, conditions.rules
    if routing.aggregation == "tree":
        return None
    steady = conditions.has_steady_latency and not links.bandwidth
    tick = (conditions.wary_hop or 1) * (1 if steady else 4 if links.mac else 2)
    if rules.reliable:
        step = 15 * (rules.timeout or 0)  # five attempts
    else:
        step = rules.timeout or (tick if steady else 4 * tick + conditions.long_message_time)
    late = conditions.failures.start_spread
    return Timetable(
        depth_of(conditions.world),
        tick,
        0.8 * bool(links.mac),
        step,
        late,
        routing.sketch_size,
    )


def wrapped(machine: Machine, me: Me, conditions: Conditions, corruption: Corruption | None) -> Machine:
    """A detector, inside what stands between it and its link layer."""
    if conditions.chooses_links:
        machine = EtxParentSelection(machine, me)
    return Corrupting(machine, me.address, corruption) if corruption else machine
