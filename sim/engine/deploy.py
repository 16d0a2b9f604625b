"""Setting up one node for each address of a world, and running them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from protocol.decision import Verdict
from protocol.deployment import Deployment
from protocol.machine import Machine
from protocol.node import Node
from sim.arrays import Ints, Mask
from sim.engine.corruption import Corrupted
from sim.engine.ledger import Ledger
from sim.engine.memory import check_memory
from sim.engine.simulation import Simulation, collector_paused
from sim.networks.network import adjacency
from sim.networks.sinks import uplinked_roots
from sim.progress import Progress
from sim.seeds import subseed
from sim.settings import Settings
from sim.world import World


@dataclass(frozen=True, eq=False)
class Finished:
    """A run that has ended."""

    verdict: Verdict
    rounds: float
    nodes: list[Node]  # by address
    ledger: Ledger


def simulate(
    world: World, deployment: Deployment, reporting: Mask, settings: Settings, progress: Progress
) -> Finished:
    check_memory(world.known, deployment.discovery, reporting, settings.memory_limit)
    sink = int(world.address[world.sink])
    roots = world.address[uplinked_roots(world.known, world.sink)].tolist()
    edges = world.address[world.known.edges]
    uplinks = dict.fromkeys(roots, (sink,)) | {sink: tuple(sorted(roots))}
    links = np.concatenate([edges, np.array([(sink, root) for root in roots], dtype=np.int64).reshape(-1, 2)])
    with collector_paused():
        bits = reporting[world.node_at].tolist()
        nodes = [
            Node(
                address,
                peers,
                bits[address],
                deployment,
                uplinks=uplinks.get(address, ()),
                is_sink=address == sink,
            )
            for address, peers in enumerate(_neighbour_lists(deployment.size, edges))
        ]
        machines: list[Machine] = list(nodes)
        if settings.corrupt_prob:
            seed = subseed(settings.seed, "corruption")
            machines = [
                Corrupted(node, node.address, settings.corrupt_prob, settings.noise_shift, seed)
                for node in nodes
            ]
        ledger = Ledger(adjacency(deployment.size, links))
        simulation = Simulation(machines, ledger, progress)
        simulation.run()
    assert simulation.verdict is not None
    return Finished(simulation.verdict, simulation.decided_at, nodes, ledger)


def _neighbour_lists(size: int, edges: Ints) -> list[tuple[int, ...]]:
    matrix = adjacency(size, edges)
    # Going through objects makes every mention of an address share one int.
    flat = np.arange(size).astype(object)[matrix.indices].tolist()
    return [tuple(flat[start:end]) for start, end in pairwise(matrix.indptr.tolist())]
