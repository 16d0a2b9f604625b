"""Every node's neighbourhoods as it perceives them, laid out for counting reporters quickly."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from protocol.detector.discovery.neighbourhoods import Scope
from protocol.detector.discovery.noise import DistanceNoise
from sim.base.arrays import Ints, Mask
from sim.base.errors import InputError
from sim.base.limits import machine_memory
from sim.networks.network import Network
from sim.networks.world import World

_BYTES_PER_WORD = 12


@dataclass(frozen=True, eq=False)
class Shells:
    """See `kernels.py` for the layout."""

    slots: Ints  # each node's place in a bit row, and in `starts`
    starts: Ints  # for each slot, where each of its shells begins and the last one ends
    blocks: Any
    words: Any

    @property
    def count(self) -> int:
        """How many shells a node has."""
        return int(self.starts.shape[1] - 1)

    @cached_property
    def _node_in(self) -> Ints:
        return np.argsort(self.slots)

    def in_order(self, snapshots: Ints) -> tuple[Ints, Ints]:
        """A table with a row of reporters for each snapshot, as arguments for which `near` reads memory in order."""
        shift = len(snapshots).bit_length()
        keys = np.sort(self.slots[snapshots] << shift | np.arange(len(snapshots))[:, None], axis=None)
        return self._node_in[keys >> shift], keys & ((1 << shift) - 1)

    def near(self, nodes: Ints, snapshots: Ints | None = None) -> Ints:
        """For each of the reporting `nodes`, the other reporters in each of its neighbourhoods.

        Several snapshots can be counted at once: `nodes[i]` then reports in snapshot number `snapshots[i]`.
        """
        from sim.engines.arrays.kernels import count_in_shells

        snapshots = np.zeros_like(nodes) if snapshots is None else snapshots
        slots = self.slots[nodes]
        bits = np.zeros((snapshots.max(initial=0) + 1, (len(self.starts) + 63) // 64), dtype=np.uint64)
        np.add.at(bits.reshape(-1), snapshots * bits.shape[1] + slots // 64, _bit(slots))
        counts: Ints = count_in_shells(self.starts, self.blocks, self.words, slots, snapshots, bits)
        return counts


_last_built: dict[object, Shells] = {}


def build_shells(
    world: World, scope: Scope, noise: DistanceNoise | None, wanted: Mask | None = None
) -> Shells:
    """The shells of the `wanted` nodes, or of all. Costs about N/64 searches of the widest neighbourhood."""
    if wanted is not None:
        return _search(world, scope, noise, wanted)
    # Calibration, its trials and a sweep's next case tend to want the same shells, so the last are kept.
    order = world.address.tobytes() if noise or scope.nearest else None
    key = (world.known.fingerprint, scope, noise, order)
    if (shells := _last_built.get(key)) is None:
        _last_built.clear()
        shells = _last_built[key] = _search(world, scope, noise, np.ones(world.known.size, dtype=np.bool_))
    return shells


def _search(world: World, scope: Scope, noise: DistanceNoise | None, wanted: Mask) -> Shells:
    from sim.engines.arrays import kernels

    size = world.known.size
    order = _by_hub(world.known)
    matrix, slots, wanted = world.known.matrix[order][:, order], np.argsort(order), wanted[order]
    graph = (matrix.indptr, matrix.indices, world.address[order])
    errors = (noise.half, noise.shift, noise.seed) if noise else (0, 0, 0)
    lengths = np.zeros((size, len(scope.sizes)), dtype=np.int64)
    if scope.nearest:
        check_fit(3 * int(wanted.sum()) * min(scope.widest, size))
        nearest = kernels.nearest_nodes(*graph, np.flatnonzero(wanted), min(scope.widest, size), errors)
        lengths[wanted] = np.diff(
            np.minimum((nearest >= 0).sum(axis=1, keepdims=True), scope.sizes), prepend=0
        )
        return shells_from_lists(slots, lengths, nearest[nearest >= 0])

    search = (*graph, np.array(scope.sizes), errors, wanted)
    kernels.ball_shells(*search, lengths, np.empty(0, np.uint32), np.empty(0, np.uint64))
    check_fit(total := int(lengths.sum()))
    shells = Shells(slots, _starts(lengths), np.empty(total, np.uint32), np.empty(total, np.uint64))
    kernels.ball_shells(*search, shells.starts[:, :-1].copy(), shells.blocks, shells.words)
    return shells


def _by_hub(network: Network) -> Ints:
    """The nodes, grouped by their best-connected neighbour. Such a group tends to fill few words of a ball."""
    by_degree = np.argsort(-network.degrees, kind="stable")
    rank = np.argsort(by_degree)
    hub = rank.copy()  # the best rank among a node and its neighbours
    np.minimum.at(hub, network.edges.ravel(), rank[network.edges[:, ::-1].ravel()])
    hubs_hub = hub[by_degree[hub]]
    return np.asarray(np.lexsort((rank, hub, hubs_hub)))


def shells_from_lists(slots: Ints, lengths: Ints, members: Any) -> Shells:
    """From the length of each node's shells, and all their members in a row."""
    return Shells(slots, _starts(lengths), (members // 64).astype(np.uint32), _bit(members))


def shells_from_members(nodes: Iterable[list[Ints]]) -> Shells:
    """From each node's nested neighbourhoods, given as arrays of their members."""
    lengths, blocks, words = [], [], []
    for nested in nodes:
        for inner, outer in pairwise([nested[0][:0], *nested]):
            members = np.setdiff1d(outer, inner)
            used, first = np.unique(members // 64, return_index=True)
            blocks.append(used.astype(np.uint32))
            words.append(np.bitwise_or.reduceat(_bit(members), first))
        lengths.append([len(part) for part in blocks[-len(nested) :]])
    return Shells(
        np.arange(len(lengths)), _starts(np.array(lengths)), np.concatenate(blocks), np.concatenate(words)
    )


def _starts(lengths: Ints) -> Ints:
    ends = lengths.cumsum().reshape(lengths.shape)
    return np.column_stack([ends[:, 0] - lengths[:, 0], ends])


def _bit(nodes: Any) -> Any:
    return np.uint64(1) << (nodes & 63).astype(np.uint64)


def check_fit(words: int) -> None:
    if words * _BYTES_PER_WORD > machine_memory():
        raise InputError(
            f"the array engine would need {words * _BYTES_PER_WORD / 1e9:,.1f} GB for these neighbourhoods; "
            "try a smaller --radius, --nearest or --budget"
        )
