"""Foreseeing a run that would not fit in memory."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from protocol.detector.decision.contract import SnapshotTest
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.discovery.plan import Plan
from sim.base.arrays import Mask
from sim.base.errors import InputError
from sim.base.limits import machine_memory
from sim.networks.network import Network

# Low estimates, so that only a run that clearly cannot fit is refused.
_BYTES_PER_NODE = 2000
_BYTES_PER_EDGE = 150
_BYTES_PER_RING = 200
_BYTES_PER_BLOCK = 50  # Roaring keeps each run of 65,536 addresses in a block of its own
_BYTES_PER_REDRAWN_REPORTER = 40
_BYTES_PER_COUNTER = 5
_SAMPLED_NODES = 24


def check_memory(network: Network, plan: Plan, reporting: Mask, gigabytes: float | None) -> None:
    limit = _limit(gigabytes)
    base = network.size * _BYTES_PER_NODE + len(network.edges) * _BYTES_PER_EDGE
    at_worst = network.size * (plan.steps * _BYTES_PER_RING + network.size * min(2, plan.steps / 4))
    if plan.budget is not None:
        needed = base + 2 * network.size * min(plan.budget, network.size)
        if needed > limit:
            raise InputError(
                f"this would need about {needed / 1e9:,.1f} GB of memory, and the limit is {limit / 1e9:,.1f} GB. "
                "Try a smaller --budget or network, or raise --memory-limit"
            )
    elif base + at_worst > limit:
        _check_tables(network, plan, reporting, base, limit)


def _check_tables(network: Network, plan: Plan, reporting: Mask, base: float, limit: float) -> None:
    needed = base + (0 if plan.trimmed else network.size * _mean_table_bytes(network, plan, reporting))
    if needed > limit:
        cheaper = (
            "--discovery bounded"
            if plan.reporters_only
            else "--discovery bounded or reporters with --threshold"
        )
        advice = f"{cheaper}, a smaller radius or " if base <= limit else ""
        raise InputError(
            f"discovery would need about {needed / 1e9:,.1f} GB of memory, and the limit is {limit / 1e9:,.1f} GB. "
            f"Try {advice}a smaller network, or raise --memory-limit"
        )


def check_redraws(test: SnapshotTest, reporting: Mask, gigabytes: float | None) -> None:
    if not isinstance(test, PermutationTest):
        return
    each = int(reporting.sum()) * _BYTES_PER_REDRAWN_REPORTER
    if test.sampler.by_rank:  # it keeps a counter for every node
        each += len(reporting) * _BYTES_PER_COUNTER
    needed = test.redraws * each
    if needed > _limit(gigabytes):
        raise InputError(
            f"{test.redraws:,} redraws would need about {needed / 1e9:,.1f} GB of memory; lower --redraws"
        )


def _limit(gigabytes: float | None) -> float:
    return machine_memory() if gigabytes is None else gigabytes * 1e9


def _mean_table_bytes(network: Network, plan: Plan, reporting: Mask) -> float:
    blocks = network.size / 65_536
    matrix, total = network.matrix.astype(np.float64), 0.0
    for node in np.random.default_rng(0).integers(network.size, size=_SAMPLED_NODES):
        hops = dijkstra(matrix, indices=node, unweighted=True, limit=plan.reach)
        rings = np.bincount(
            hops[np.isfinite(hops) & (reporting | (not plan.reporters_only))].astype(np.int64)
        )
        if plan.enough is not None:
            rings = rings[: np.searchsorted(rings.cumsum(), plan.enough) + 1 + plan.margin]
        packed = np.minimum(2 * rings, max(blocks, 1) * 8192) + np.minimum(rings, blocks) * _BYTES_PER_BLOCK
        total += packed.sum() + np.count_nonzero(rings) * _BYTES_PER_RING
    return total / _SAMPLED_NODES
