"""Estimates of the memory that a run needs, so that one that cannot fit is refused before it starts."""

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
_BYTES_PER_REDRAWN_REPORTER = 40
_BYTES_PER_COUNTER = 5

# A ring is two Roaring bitmaps. Those split the addresses into blocks, and keep a block as a list or as bits.
_ADDRESSES_PER_BLOCK = 65_536
_BYTES_PER_BLOCK = 50  # its overhead
_BYTES_PER_LISTED_ADDRESS = 2
_BYTES_PER_BLOCK_OF_BITS = _ADDRESSES_PER_BLOCK // 8

_SAMPLED_NODES = 24


def check_memory(network: Network, plan: Plan, reporting: Mask, gigabytes: float | None) -> None:
    limit = _limit(gigabytes)
    base = network.size * _BYTES_PER_NODE + len(network.edges) * _BYTES_PER_EDGE
    if plan.budget is not None:
        needed = base + network.size * min(plan.budget, network.size) * _BYTES_PER_LISTED_ADDRESS
        if needed > limit:
            raise InputError(
                f"this would need about {needed / 1e9:,.1f} GB of memory, and the limit is {limit / 1e9:,.1f} GB. "
                "Try a smaller --budget or network, or raise --memory-limit"
            )
    elif base + network.size * _largest_table_bytes(network, plan) > limit:
        _check_tables(network, plan, reporting, base, limit)  # which is closer, but has to search the network


def _largest_table_bytes(network: Network, plan: Plan) -> float:
    """The size of a table that holds every node: as lists, or as two bits a node in each ring if that is less."""
    bytes_per_address = min(_BYTES_PER_LISTED_ADDRESS, plan.steps * 2 / 8)
    return plan.steps * _BYTES_PER_RING + network.size * bytes_per_address


def _check_tables(network: Network, plan: Plan, reporting: Mask, base: float, limit: float) -> None:
    needed = base
    if not plan.trimmed:
        needed += network.size * _mean_table_bytes(network, plan, reporting)
    if needed > limit:
        cheaper = "--discovery bounded"
        if not plan.reporters_only:
            cheaper += " or reporters with --threshold"
        advice = f"{cheaper}, a smaller radius or " if base <= limit else ""
        raise InputError(
            f"discovery would need about {needed / 1e9:,.1f} GB of memory, and the limit is {limit / 1e9:,.1f} GB. "
            f"Try {advice}a smaller network, or raise --memory-limit"
        )


def check_redraws(test: SnapshotTest, reporting: Mask, gigabytes: float | None) -> None:
    if not isinstance(test, PermutationTest):
        return
    bytes_per_redraw = int(reporting.sum()) * _BYTES_PER_REDRAWN_REPORTER
    if test.sampler.by_rank:  # it keeps a counter for every node
        bytes_per_redraw += len(reporting) * _BYTES_PER_COUNTER
    needed = test.redraws * bytes_per_redraw
    if needed > _limit(gigabytes):
        raise InputError(
            f"{test.redraws:,} redraws would need about {needed / 1e9:,.1f} GB of memory; "
            "lower --redraws, or raise --memory-limit"
        )


def _limit(gigabytes: float | None) -> float:
    return machine_memory() if gigabytes is None else gigabytes * 1e9


def _mean_table_bytes(network: Network, plan: Plan, reporting: Mask) -> float:
    """The mean size of the tables that discovery would build at a sample of the nodes."""
    blocks = network.size / _ADDRESSES_PER_BLOCK
    matrix = network.matrix.astype(np.float64)
    is_entered = reporting if plan.reporters_only else np.ones_like(reporting)
    total = 0.0
    for node in np.random.default_rng(0).integers(network.size, size=_SAMPLED_NODES):
        hops = dijkstra(matrix, indices=node, unweighted=True, limit=plan.reach)
        ring_sizes = np.bincount(hops[np.isfinite(hops) & is_entered].astype(np.int64))
        if plan.enough is not None:
            rings_needed = np.searchsorted(ring_sizes.cumsum(), plan.enough) + 1
            ring_sizes = ring_sizes[: rings_needed + plan.margin]
        as_lists = ring_sizes * _BYTES_PER_LISTED_ADDRESS
        as_bits = max(blocks, 1) * _BYTES_PER_BLOCK_OF_BITS
        overheads = np.minimum(ring_sizes, blocks) * _BYTES_PER_BLOCK
        ring_bytes = np.minimum(as_lists, as_bits) + overheads
        total += ring_bytes.sum() + np.count_nonzero(ring_sizes) * _BYTES_PER_RING
    return total / _SAMPLED_NODES
