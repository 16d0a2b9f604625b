"""The array engine's inner loops. Importing this module imports Numba, so do it lazily.

A *shell* is what one of a scope's neighbourhoods adds to the one before it. A node's shell is a sparse bit
row: `words[start:end]` holds 64 nodes each, and `blocks[start:end]` says which 64. The nodes here
are numbered by slot (see `shells.py`).
"""

import pickle
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from protocol.detector.discovery import noise
from sim.base.arrays import Ints, Mask
from sim.outbreaks import spread as interpreted

Blocks = NDArray[np.uint32]
Words = NDArray[np.uint64]
Errors = tuple[int, int, int]  # the half, shift and seed of a `DistanceNoise`
F = TypeVar("F", bound=Callable[..., Any])
_ONE = np.uint64(1)


# Numba looks only at a kernel's own file, so the names that it caches by carry a digest of what the kernels call.
_CALLED = sha256(Path(noise.__file__).read_bytes()).hexdigest()[:8]


def _inner(function: F) -> F:
    """Compiled into the kernels that call it."""
    return cast(F, numba.njit(function))


def compiled(function: F) -> F:
    function = cast(F, FunctionType(function.__code__, function.__globals__))
    function.__qualname__ += f"_{_CALLED}"
    try:
        cached = numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # there is nowhere to write the cache
        return cast(F, numba.njit(nogil=True)(function))

    def call(*arguments: Any) -> Any:
        try:
            return cached(*arguments)
        except (EOFError, pickle.UnpicklingError):  # a cache file is empty or damaged
            cached.recompile()  # which starts its cache afresh
            return cached(*arguments)

    return cast(F, call)


spread = compiled(interpreted.spread)
_mix = _inner(noise.mix)


def _count_bits(context: Any, word: Any) -> Any:
    return numba.int64(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


_popcount: Any = intrinsic(_count_bits)


@_inner
def _lowest_bit(word: np.uint64) -> int:
    """The place of the lowest bit that is set."""
    return int(_popcount(~word & (word - _ONE)))


@_inner
def _perceived(hops: int, observer: int, other: int, errors: Errors) -> int:
    """`DistanceNoise.perceive` for one pair of addresses."""
    half, shift, seed = errors
    draw = np.int64(_mix(np.uint64(other ^ seed ^ (observer << 32))) >> np.uint64(11))
    if draw >= 2 * half:
        return hops
    if draw >= half:
        return hops + shift
    return hops - shift if hops > shift else hops


@compiled
def ball_shells(
    indptr: Ints,
    indices: Ints,
    address: Ints,
    radii: Ints,
    errors: Errors,
    wanted: Mask,
    cursor: Ints,
    blocks: Blocks,
    words: Words,
) -> None:
    """Searches from 64 nodes at once, and appends a word to the shell of each wanted node that they reach.

    `cursor[node, shell]` is where that shell's next word goes. With empty outputs it only counts them.
    """
    size, shells = cursor.shape
    seen, arriving = np.zeros(size, np.uint64), np.zeros(size, np.uint64)
    rows = np.zeros((size, shells), np.uint64)
    touched, front, ahead = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    carried = np.empty(size, np.uint64)
    for block in range((size + 63) // 64):
        reached = width = min(64, size - 64 * block)
        for bit in range(width):
            touched[bit] = front[bit] = 64 * block + bit
            seen[front[bit]] = carried[bit] = _ONE << np.uint64(bit)
        hops = 0
        while width and hops < radii[-1] + errors[1]:
            hops += 1
            found = 0
            for place in range(width):
                for other in indices[indptr[front[place]] : indptr[front[place] + 1]]:
                    fresh = carried[place] & ~seen[other]
                    if fresh:
                        if not arriving[other]:
                            ahead[found] = other
                            found += 1
                        arriving[other] |= fresh
            width = found
            for place in range(width):
                node = ahead[place]
                front[place] = node
                carried[place] = arriving[node]
                if not seen[node]:
                    touched[reached] = node
                    reached += 1
                seen[node] |= arriving[node]
                arriving[node] = 0
                if wanted[node]:
                    _sort_into_shells(
                        rows[node], carried[place], hops, radii, address[node], address[64 * block :], errors
                    )
        for node in touched[:reached]:
            seen[node] = 0
            for shell in range(shells):
                if rows[node, shell]:
                    if len(words):
                        blocks[cursor[node, shell]], words[cursor[node, shell]] = block, rows[node, shell]
                    cursor[node, shell] += 1
                    rows[node, shell] = 0


@_inner
def _sort_into_shells(
    row: Words, word: np.uint64, hops: int, radii: Ints, observer: int, others: Ints, errors: Errors
) -> None:
    nearer = further = np.uint64(0)
    rest = word if errors[0] else np.uint64(0)
    while rest:
        bit = np.uint64(_lowest_bit(rest))
        seen = _perceived(hops, observer, others[bit], errors)
        nearer |= np.uint64(seen < hops) << bit
        further |= np.uint64(seen > hops) << bit
        rest &= rest - _ONE
    for part, distance in (
        (word & ~(nearer | further), hops),
        (nearer, hops - errors[1]),
        (further, hops + errors[1]),
    ):
        if part and distance <= radii[-1]:
            row[np.searchsorted(radii, distance)] |= part


@compiled
def nearest_nodes(
    indptr: Ints, indices: Ints, address: Ints, observers: Ints, count: int, errors: Errors
) -> NDArray[np.int32]:
    """For each observer, its `count` nearest nodes in order, padded with -1."""
    size = len(address)
    nearest = np.full((len(observers), count), -1, np.int32)
    visited_by = np.full(size, -1, np.int64)
    queue, keys = np.empty(size, np.int64), np.empty(size, np.int64)
    node_at = np.argsort(address)
    for row, observer in enumerate(observers):
        queue[0], visited_by[observer] = observer, row
        head, tail, hops, final = 0, 1, 0, size
        while head < tail and hops < final:
            hops += 1
            for node in queue[head:tail]:
                head += 1
                for other in indices[indptr[node] : indptr[node + 1]]:
                    if visited_by[other] != row:
                        visited_by[other], queue[tail] = row, other
                        keys[tail] = (
                            _perceived(hops, address[observer], address[other], errors) * size
                            + address[other]
                        )
                        tail += 1
            if tail > count:
                # No node beyond this can seem nearer than the furthest of those now chosen.
                final = np.partition(keys[1:tail], count - 1)[count - 1] // size + errors[1]
        found = min(count, tail - 1)
        if found:
            nearest[row, :found] = node_at[np.sort(np.partition(keys[1:tail], found - 1)[:found]) % size]
    return nearest


@compiled
def budget_balls(
    indptr: Ints, indices: Ints, name: Ints, budget: int, most_hops: int, errors: Errors
) -> tuple[Ints, NDArray[Any], NDArray[np.uint8], Ints]:
    """Each node's first ring, and whole rings while they fit.

    Returns where each node's members start, the members, their distances as it perceives them, and its radius.
    """
    size = len(name)
    starts, radius = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    members = np.empty(size * budget + len(indices), np.int32)
    distances = np.empty(len(members), np.uint8)  # they wrap round, but only short ones are ever used
    visited_by, queue, hops = np.full(size, -1, np.int64), np.empty(size, np.int64), np.zeros(size, np.int64)
    for observer in range(size):
        queue[0], visited_by[observer] = observer, observer
        head, tail = 0, 1
        while radius[observer] < most_hops:
            end = tail
            for node in queue[head:tail]:
                if head and max(end - 1, indptr[node + 1] - indptr[node]) > budget:
                    end = size + budget + 2
                    break
                for other in indices[indptr[node] : indptr[node + 1]]:
                    if visited_by[other] != observer:
                        visited_by[other], queue[end], hops[end] = observer, other, radius[observer] + 1
                        end += 1
            if end == tail or (head and end - 1 > budget):
                break
            head, tail = tail, end
            radius[observer] += 1
        kept = starts[observer]
        for place in range(1, tail):
            seen = _perceived(hops[place], name[observer], name[queue[place]], errors)
            if seen <= radius[observer]:
                members[kept], distances[kept] = queue[place], seen
                kept += 1
        starts[observer + 1] = kept
    return starts, members[: starts[-1]].copy(), distances[: starts[-1]].copy(), radius


@compiled
def count_in_shells(
    starts: Ints, blocks: Blocks, words: Words, nodes: Ints, snapshots: Ints, bits: Words
) -> Ints:
    """For each (node, snapshot), the reporters in each neighbourhood. `bits[snapshot]` is a dense bit row."""
    shells = starts.shape[1] - 1
    counts = np.empty((len(nodes), shells), np.int64)
    row = 0
    while row < len(nodes):
        node = nodes[row]
        # One pass over a node's shells serves up to three of its snapshots.
        second = row + (row + 1 < len(nodes) and nodes[row + 1] == node)
        third = second + (second + 1 < len(nodes) and nodes[second + 1] == node)
        bits_a, bits_b, bits_c = bits[snapshots[row]], bits[snapshots[second]], bits[snapshots[third]]
        a = b = c = 0
        for shell in range(shells):
            places = range(np.uint64(starts[node, shell]), np.uint64(starts[node, shell + 1]))
            if second == row:
                for place in places:
                    a += _popcount(words[place] & bits_a[blocks[place]])
            else:
                for place in places:
                    word, block = words[place], blocks[place]
                    a += _popcount(word & bits_a[block])
                    b += _popcount(word & bits_b[block])
                    c += _popcount(word & bits_c[block])
                counts[second, shell], counts[third, shell] = b, c
            counts[row, shell] = a
        row = third + 1
    return counts


@compiled
def sum_in_shells(starts: Ints, blocks: Blocks, words: Words, weights: Ints) -> Ints:
    """For each node, the sum of the weights in each neighbourhood."""
    sums = np.empty((len(starts), starts.shape[1] - 1), np.int64)
    for node in range(len(starts)):
        total = 0
        for shell in range(sums.shape[1]):
            for place in range(starts[node, shell], starts[node, shell + 1]):
                rest = words[place]
                while rest:
                    total += weights[64 * np.int64(blocks[place]) + _lowest_bit(rest)]
                    rest &= rest - _ONE
            sums[node, shell] = total
    return sums


@compiled
def count_hotspots(sums: Ints, rows: Ints, near: Ints, shells: Ints, minimums: Ints) -> None:
    """Adds each reporter's bit for every rule to its snapshot's row, without a table of all the bits."""
    for place, row in enumerate(rows):
        for rule in range(len(minimums)):
            sums[row, rule] += near[place, np.uint64(shells[rule])] >= minimums[rule]


@compiled
def sum_by_row(sums: NDArray[Any], rows: Ints, scores: NDArray[Any]) -> None:
    for place, row in enumerate(rows):
        for column in range(scores.shape[1]):
            sums[row, column] += scores[place, column]


@compiled
def median_radius(indptr: Ints, indices: Ints, reporters: Ints) -> int:
    """The least radius at which some node's ball holds half of the reporters, or N if there is none."""
    size, width = len(indptr) - 1, (len(reporters) + 63) // 64
    held = np.zeros((size, width), np.uint64)
    for place, node in enumerate(reporters):
        held[node, place // 64] = _ONE << np.uint64(place % 64)
    radius, most, total, previous = 0, min(len(reporters), 1), len(reporters), -1
    while 2 * most < len(reporters):
        if total == previous:
            return size
        radius, previous, total, grown = radius + 1, total, 0, held.copy()
        for node in range(size):
            for other in indices[indptr[node] : indptr[node + 1]]:
                for word in range(width):
                    grown[node, word] |= held[other, word]
            count = 0
            for word in range(width):
                count += _popcount(grown[node, word])
            most, total = max(most, count), total + count
        held = grown
    return radius
