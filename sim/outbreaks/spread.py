"""The SI epidemic."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from sim.base.arrays import Ints
from sim.base.errors import InputError
from sim.networks.network import Network

_Indices = NDArray[np.int32]  # of an adjacency matrix in compressed rows
Spread = Callable[[_Indices, _Indices, Ints, int, Generator], None]


def infect(network: Network, sources: int, size: int, rng: Generator, compiled: Spread | None = None) -> Ints:
    """The first `size` nodes to be infected, in order, from `sources` uniform nodes of the largest component.

    `compiled` is a faster build of `spread`, which draws the same epidemic.
    """
    reachable = np.flatnonzero(network.in_largest)
    if size > len(reachable):
        raise InputError(
            f"the epidemic cannot reach {size:,} nodes, because the largest component has only "
            f"{len(reachable):,}; lower --alpha"
        )
    if size < sources:
        raise InputError(
            f"the epidemic stops at round(alpha x {network.size:,}) = {size:,} nodes, fewer than its "
            f"{sources:,} source(s); raise --alpha or lower --sources"
        )
    order = np.empty(size, dtype=np.int64)
    order[:sources] = rng.choice(reachable, sources, replace=False)
    fill = compiled or spread
    fill(network.matrix.indptr, network.matrix.indices, order, sources, rng)
    return order


def spread(indptr: _Indices, indices: _Indices, order: Ints, sources: int, rng: Generator) -> None:
    """Fills `order`, which begins with the sources, with the nodes as they are infected.

    It takes time in proportion to the sum of the infected nodes' degrees. Numba compiles it too.

    Exponential clocks have no memory, so the next edge to fire is uniform among those that leave the
    infected set. Edges whose far end has since been infected are discarded when they are drawn.
    """
    infected = np.zeros(len(indptr) - 1, dtype=np.bool_)
    exposed = np.empty(len(indices), dtype=indices.dtype)  # the far ends of the edges that may still fire
    pending = 0  # how much of `exposed` is in use
    count = 0  # nodes infected so far
    while count < len(order):
        if count < sources:
            node = order[count]
        else:
            drawn = int(rng.random() * pending)
            node = exposed[drawn]
            pending -= 1
            exposed[drawn] = exposed[pending]
            if infected[node]:
                continue
        infected[node] = True
        order[count] = node
        count += 1
        neighbours = indices[indptr[node] : indptr[node + 1]]
        exposed[pending : pending + len(neighbours)] = neighbours
        pending += len(neighbours)
