"""Where the sink goes, and how the other components reach it."""

import numpy as np
from numpy.random import Generator
from scipy.sparse.csgraph import dijkstra

from sim.base.arrays import Floats
from sim.networks.network import Network

_MAX_SEARCHES = 100


def place_sink(network: Network, policy: str, rng: Generator) -> int | None:
    """Chooses the sink in the largest component: at random, at its centre, or at the highest degree."""
    if policy == "none":
        return None
    candidates = np.flatnonzero(network.in_largest)
    if policy == "random":
        return int(rng.choice(candidates))
    if policy == "central":
        return int(candidates[_centre(network.largest_component)])
    return int(candidates[network.degrees[candidates].argmax()])


def uplinked_roots(network: Network, sink: int) -> list[int]:
    """The node of highest degree in each component but the sink's."""
    by_degree = np.argsort(-network.degrees, kind="stable")
    components, first = np.unique(network.components[by_degree], return_index=True)
    roots: list[int] = by_degree[first[components != network.components[sink]]].tolist()
    return roots


def hops_from(network: Network, node: int) -> Floats:
    return np.asarray(dijkstra(network.matrix, indices=node, unweighted=True))


def _centre(network: Network) -> int:
    """A node of least eccentricity, found with Takes and Kosters' bounds.

    If `_MAX_SEARCHES` candidates do not settle it, this is the best of them.
    """
    lower = np.zeros(network.size)  # a lower bound on each node's eccentricity
    best, best_eccentricity = 0, np.inf
    for _ in range(_MAX_SEARCHES):
        if lower.min() >= best_eccentricity:
            break
        candidate = int(np.where(lower == lower.min(), network.degrees, -1).argmax())
        hops = hops_from(network, candidate)
        if hops.max() < best_eccentricity:
            best, best_eccentricity = candidate, hops.max()
        lower = np.maximum.reduce([lower, hops, hops.max() - hops, hops_from(network, int(hops.argmax()))])
    return best
