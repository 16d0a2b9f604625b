"""The nodes of a run."""

from itertools import pairwise
from typing import Any

import numpy as np

from protocol.deployment import Deployment
from protocol.link.stack import on_links
from protocol.machine import Machine
from protocol.node import Node
from sim.arrays import Mask
from sim.engine.corruption import Corruption, MisinformedNode
from sim.networks.network import adjacency
from sim.networks.sinks import uplinked_roots
from sim.seeds import subseed
from sim.settings import Settings
from sim.world import World


class Fleet:
    """Makes each node with what it may know at the start, and keeps them for inspection afterwards."""

    def __init__(self, world: World, deployment: Deployment, reporting: Mask, settings: Settings) -> None:
        self.deployment = deployment
        self.sink = sink = int(world.address[world.sink])
        roots = sorted(world.address[uplinked_roots(world.known, world.sink)].tolist())
        edges = world.address[world.known.edges]
        self._uplinks: dict[int, tuple[int, ...]] = {**dict.fromkeys(roots, (sink,)), sink: tuple(roots)}
        matrix = adjacency(deployment.size, edges)
        self._neighbours = _neighbour_lists(matrix)
        uplinks = np.array([(sink, root) for root in roots], dtype=np.int64).reshape(-1, 2)
        self.links = adjacency(deployment.size, np.concatenate([edges, uplinks])) if roots else matrix
        self._bits = reporting[world.node_at].tolist()
        self._corruption = Corruption(
            settings.corrupt_prob, settings.noise_shift, subseed(settings.seed, "corruption")
        )
        self.nodes: dict[int, Node] = {}  # the latest incarnation of each that ever started
        self.earlier: list[Node] = []

    def boot(self, address: int, boot: int) -> Machine:
        node = (MisinformedNode if self._corruption.probability else Node)(
            address,
            self._neighbours[address],
            self._bits[address],
            self.deployment,
            uplinks=self._uplinks.get(address, ()),
            is_sink=address == self.sink,
            boot=boot,
        )
        if isinstance(node, MisinformedNode):
            node.corruption = self._corruption
        if address in self.nodes:
            self.earlier.append(self.nodes[address])
        self.nodes[address] = node
        return on_links(node)


def _neighbour_lists(matrix: Any) -> list[tuple[int, ...]]:
    # Going through objects makes every mention of an address share one int.
    flat = np.arange(matrix.shape[0]).astype(object)[matrix.indices].tolist()
    return [tuple(flat[start:end]) for start, end in pairwise(matrix.indptr.tolist())]
