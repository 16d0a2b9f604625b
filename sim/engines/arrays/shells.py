"""Every node's neighbourhoods as it perceives them, laid out for counting reporters quickly."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.detector.discovery.neighbourhoods import Scope
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.plan import Plan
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
    blocks: NDArray[np.uint32]
    words: NDArray[np.uint64]

    @property
    def count(self) -> int:
        """How many shells a node has."""
        return int(self.starts.shape[1] - 1)

    @cached_property
    def _node_in(self) -> Ints:
        return np.argsort(self.slots)

    @cached_property
    def sizes(self) -> Ints:
        """For each node, the other nodes in each of its neighbourhoods."""
        return self.near(np.arange(len(self.slots)))

    def sum_of(self, weights: Ints) -> Ints:
        """For each node, the sum of the other nodes' weights in each of its neighbourhoods."""
        from sim.engines.arrays.kernels import sum_in_shells

        by_slot = sum_in_shells(self.starts, self.blocks, self.words, weights[self._node_in])
        return by_slot.take(self.slots, axis=0)

    def members(self, node: int, shell: int) -> Ints:
        """The other nodes in one of a node's neighbourhoods."""
        starts = self.starts[self.slots[node]]
        span = slice(starts[0], starts[1:][shell])
        words, bits = np.nonzero(self.words[span, None] & _bit(np.arange(64)))
        return np.asarray(self._node_in[64 * self.blocks[span][words] + bits])

    def in_order(self, snapshots: Ints) -> tuple[Ints, Ints]:
        """A table with a row of reporters for each snapshot, as arguments for which `near` reads memory in order."""
        # Sorting one integer for each pair of a slot and a snapshot is several times faster than an argsort.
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


class BudgetBalls(NamedTuple):
    """Every node's neighbourhood under a budget, as it perceives it."""

    starts: Ints  # where each node's members begin, and the last one's end
    members: Ints
    hops: NDArray[np.int32]  # to each of those
    radii: Ints  # by node


def budget_balls(network: Network, names: Ints, plan: Plan, noise: DistanceNoise | None) -> BudgetBalls:
    from sim.engines.arrays import kernels

    budget = min(plan.budget or 0, network.size)
    _check_fit(2 * network.size * budget)
    matrix = network.matrix
    return BudgetBalls(
        *kernels.budget_balls(matrix.indptr, matrix.indices, names, budget, plan.steps, _errors(noise))
    )


def budget_shells(
    network: Network, names: Ints, budgets: Sequence[int], plan: Plan, noise: DistanceNoise | None
) -> tuple[Shells, Ints]:
    """The shells under these nested budgets, of which the last is the plan's, and each node's radius under each."""
    balls = budget_balls(network, names, plan, noise)
    inner = [
        budget_balls(network, names, replace(plan, budget=budget), None).radii for budget in budgets[:-1]
    ]
    radii = np.column_stack([*inner, balls.radii])
    sizes = np.diff(balls.starts)
    lengths, members = sizes[:, None], balls.members
    if inner:  # then each node's members are sorted into its shells
        shells = np.repeat(np.arange(network.size) * len(budgets), sizes)
        for radius in inner:
            shells += balls.hops > np.repeat(radius, sizes)
        lengths = np.bincount(shells, minlength=radii.size).reshape(radii.shape)
        members = members[np.argsort(shells, kind="stable")]
    return shells_from_lists(np.arange(network.size), lengths, members), radii


def _errors(noise: DistanceNoise | None) -> tuple[int, int, int]:
    """The noise, as the kernels take it."""
    return (noise.half, noise.shift, noise.seed) if noise else (0, 0, 0)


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
    slots = np.argsort(order)
    matrix, wanted = world.known.matrix[order][:, order], wanted[order]  # by slot
    graph = (matrix.indptr, matrix.indices, world.address[order])
    errors = _errors(noise)
    lengths = np.zeros((size, len(scope.sizes)), dtype=np.int64)
    if scope.nearest:
        _check_fit(3 * int(wanted.sum()) * min(scope.widest, size))
        nearest = kernels.nearest_nodes(*graph, np.flatnonzero(wanted), min(scope.widest, size), errors)
        lengths[wanted] = np.diff(
            np.minimum((nearest >= 0).sum(axis=1, keepdims=True), scope.sizes), prepend=0
        )
        return shells_from_lists(slots, lengths, nearest[nearest >= 0])

    search = (*graph, np.array(scope.sizes), errors, wanted)
    kernels.ball_shells(*search, lengths, np.empty(0, np.uint32), np.empty(0, np.uint64))
    total = int(lengths.sum())
    _check_fit(total)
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


def shells_from_lists(slots: Ints, lengths: Ints, members: NDArray[np.integer]) -> Shells:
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


def _bit(nodes: NDArray[np.integer]) -> NDArray[np.uint64]:
    return np.uint64(1) << (nodes & 63).astype(np.uint64)


def _check_fit(words: int) -> None:
    if words * _BYTES_PER_WORD > machine_memory():
        raise InputError(
            f"the array engine would need {words * _BYTES_PER_WORD / 1e9:,.1f} GB for these neighbourhoods; "
            "try a smaller --radius, --nearest or --budget"
        )
