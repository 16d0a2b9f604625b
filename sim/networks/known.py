"""The network that the nodes believe in, when it is not the one on which the epidemic runs."""

import numpy as np
from numpy.random import Generator

from sim.base.arrays import Ints
from sim.base.errors import InputError
from sim.base.limits import check_size
from sim.networks.network import Network


def known_network(true: Network, missing: float, spurious: float, rng: Generator) -> Network:
    """Removes a share `missing` of the true edges, and adds `spurious` false edges for each true one."""
    if not missing and not spurious:
        return true
    keys = true.edges[:, 0] * true.size + true.edges[:, 1]  # each edge as one number
    kept = rng.permutation(keys)[round(missing * len(keys)) :]
    added = _absent_pairs(true.size, keys, round(spurious * len(keys)), rng)
    known = np.sort(np.concatenate([kept, added]))
    return Network(true.labels, np.column_stack(np.divmod(known, true.size)))


def without_edges(network: Network, edges: Ints) -> Network:
    weights = (network.size, 1)
    kept = ~np.isin(network.edges @ weights, edges @ weights)
    return network if kept.all() else Network(network.labels, network.edges[kept])


def _absent_pairs(size: int, present: Ints, count: int, rng: Generator) -> Ints:
    """Draws `count` unlinked pairs by rejection sampling. Each pair is the number `low * size + high`."""
    absent = size * (size - 1) // 2 - len(present)
    if count > absent:
        raise InputError(
            f"--spurious-edges asks for {count:,} new edges, but only {absent:,} pairs are unlinked"
        )
    check_size(size, len(present) + count)
    found = np.empty(0, dtype=np.int64)
    while len(found) < count:
        low, high = np.sort(rng.integers(size, size=(2, 2 * count + 1000)), axis=0)
        found = np.union1d(found, np.setdiff1d((low * size + high)[low != high], present))
    return rng.permutation(found)[:count]
