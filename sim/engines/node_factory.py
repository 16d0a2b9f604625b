"""The nodes of a run."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from protocol.link.stack import on_links
from protocol.machine import Machine, Me
from protocol.wire import Wire
from sim.base.arrays import Mask
from sim.links.conditions import Conditions
from sim.networks.network import adjacency
from sim.networks.sinks import uplinked_roots


class NodeFactory:
    """Makes each node's machine from what it may know at the start, inside the layer that its links call for."""

    def __init__(
        self,
        make: Callable[[Me, float], Machine],
        conditions: Conditions,
        reporting: Mask,
        seed: int,
        deployment: Any = None,
    ) -> None:
        world = conditions.world
        self.conditions, self.seed, self.wire = conditions, seed, Wire()
        self._make, self._deployment, self._labels = make, deployment, world.labels_by_address
        self._sink = sink = world.sink_address
        roots = sorted(world.address[uplinked_roots(world.known, world.sink)].tolist())
        edges = world.address[world.known.edges]
        self._uplinks: dict[int, tuple[int, ...]] = {**dict.fromkeys(roots, (sink,)), sink: tuple(roots)}
        matrix = adjacency(world.true.size, edges)
        self._neighbours = neighbour_lists(matrix)
        uplinks = np.array([(sink, root) for root in roots], dtype=np.int64).reshape(-1, 2)
        self.links = adjacency(world.true.size, np.concatenate([edges, uplinks])) if roots else matrix
        self._reporting = reporting[world.node_at].tolist()
        self._rules, self._traits, self._node_at = conditions.rules, world.traits, world.node_at

    def boot(self, address: int, boot: int, now: float) -> Machine:
        me = Me(
            address,
            self._neighbours[address],
            self._reporting[address],
            address == self._sink,
            len(self._reporting),
            self._labels[address],
            boot,
            self._uplinks.get(address, ()),
            self.seed,
            self._deployment,
            *self._traits[self._node_at[address]],
        )
        return on_links(self._make(me, now), me, self._rules, self.wire)


def neighbour_lists(matrix: Any) -> list[tuple[int, ...]]:
    # Going through objects makes every mention of an address share one int.
    flat = np.arange(matrix.shape[0]).astype(object)[matrix.indices].tolist()
    return [tuple(flat[start:end]) for start, end in pairwise(matrix.indptr.tolist())]
