"""The array engine's inner loops. Importing this module imports Numba, so do it lazily.

A *shell* is what one of a scope's neighbourhoods adds to the one before it. A node's shell is stored as a sparse
bit set. Each of `words[start:end]` has a bit for each of 64 consecutive nodes, and the same place in `blocks` says
which 64 those are. The nodes here are numbered by slot (see `shells.py`).

A network comes as `indptr` and `indices`, the arrays of its adjacency matrix in compressed sparse row form.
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
# The half, shift and seed of a `DistanceNoise`. So `errors[0]` is 0 if there is no noise, and `errors[1]` is the number
# of hops by which a distance may be misjudged.
Errors = tuple[int, int, int]
F = TypeVar("F", bound=Callable[..., Any])
_ONE = np.uint64(1)


# Numba's cache notices a change only in a kernel's own file. So each kernel's name, by which it is cached, carries a
# digest of the other file that the kernels call into.
_NOISE_DIGEST = sha256(Path(noise.__file__).read_bytes()).hexdigest()[:8]


def _inner(function: F) -> F:
    """Marks a helper, which is compiled into the kernels that call it."""
    return cast(F, numba.njit(function))


def compiled(function: F) -> F:
    """Makes a kernel, cached on disk where possible. It renames a copy, so the function itself is left alone."""
    function = cast(F, FunctionType(function.__code__, function.__globals__))
    function.__qualname__ += f"_{_NOISE_DIGEST}"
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
    """The signature and code generator of a Numba intrinsic for the processor's population count."""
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
    """Fills in the shells of the wanted nodes, by a breadth-first search from each block of 64 sources at once.

    A word has a bit for each source. For each node, `visited` holds the sources that have reached it, `arriving` those
    that reach it in this hop, and `rows` those in each of its shells. `sources` holds those that each node of the
    frontier passes on. `touched` lists the nodes to reset before the next block.

    `cursor[node, shell]` is where that shell's next word goes. If `words` is empty, the words are only counted.
    """
    size, shells = cursor.shape
    visited, arriving = np.zeros(size, np.uint64), np.zeros(size, np.uint64)
    rows = np.zeros((size, shells), np.uint64)
    touched, frontier, next_frontier = (
        np.empty(size, np.int64),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    sources = np.empty(size, np.uint64)
    for block in range((size + 63) // 64):
        touched_count = frontier_size = min(64, size - 64 * block)
        for bit in range(frontier_size):
            touched[bit] = frontier[bit] = 64 * block + bit
            visited[frontier[bit]] = sources[bit] = _ONE << np.uint64(bit)
        hops = 0
        while frontier_size and hops < radii[-1] + errors[1]:
            hops += 1
            next_size = 0
            for place in range(frontier_size):
                for other in indices[indptr[frontier[place]] : indptr[frontier[place] + 1]]:
                    fresh = sources[place] & ~visited[other]
                    if fresh:
                        if not arriving[other]:
                            next_frontier[next_size] = other
                            next_size += 1
                        arriving[other] |= fresh
            frontier_size = next_size
            for place in range(frontier_size):
                node = next_frontier[place]
                frontier[place] = node
                sources[place] = arriving[node]
                if not visited[node]:
                    touched[touched_count] = node
                    touched_count += 1
                visited[node] |= arriving[node]
                arriving[node] = 0
                if wanted[node]:
                    _sort_into_shells(
                        rows[node], sources[place], hops, radii, address[node], address[64 * block :], errors
                    )
        for node in touched[:touched_count]:
            visited[node] = 0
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
    """Adds each node in `word`, all truly `hops` away, to the shell in which the observer perceives it."""
    nearer = further = np.uint64(0)
    rest = word if errors[0] else np.uint64(0)
    while rest:
        bit = np.uint64(_lowest_bit(rest))
        seen = _perceived(hops, observer, others[bit], errors)
        nearer |= np.uint64(seen < hops) << bit
        further |= np.uint64(seen > hops) << bit
        rest &= rest - _ONE  # clears the lowest bit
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
    """For each observer, its `count` nearest nodes in order, padded with -1.

    A node's key is its perceived distance times `size`, plus its address. So keys sort by distance, then by address.
    """
    size = len(address)
    nearest = np.full((len(observers), count), -1, np.int32)
    visited_by = np.full(size, -1, np.int64)
    queue, keys = np.empty(size, np.int64), np.empty(size, np.int64)
    node_at = np.argsort(address)
    for row, observer in enumerate(observers):
        queue[0], visited_by[observer] = observer, row
        head, tail, hops, last_hop = 0, 1, 0, size
        while head < tail and hops < last_hop:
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
                last_hop = np.partition(keys[1:tail], count - 1)[count - 1] // size + errors[1]
        found = min(count, tail - 1)
        if found:
            nearest[row, :found] = node_at[np.sort(np.partition(keys[1:tail], found - 1)[:found]) % size]
    return nearest


@compiled
def budget_balls(
    indptr: Ints, indices: Ints, name: Ints, budget: int, most_hops: int, errors: Errors
) -> tuple[Ints, NDArray[Any], NDArray[np.int32], Ints]:
    """Each node's neighbourhood under a budget: its first ring, and further whole rings while they fit.

    Returns the fields of a `BudgetBalls`: where each node's members start, the members, their distances as it
    perceives them, and its radius.
    """
    size = len(name)
    starts, radius = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    members = np.empty(size * budget + len(indices), np.int32)
    distances = np.empty(len(members), np.int32)
    visited_by, queue, hops = np.full(size, -1, np.int64), np.empty(size, np.int64), np.zeros(size, np.int64)
    for observer in range(size):
        queue[0], visited_by[observer] = observer, observer
        head, tail = 0, 1
        while radius[observer] < most_hops:
            # `queue[head:tail]` is the last ring that was kept, and the next one grows from `tail` to `end`.
            # `head` is 0 only for the first ring, which is kept whatever its size.
            end = tail
            for node in queue[head:tail]:
                if head and max(end - 1, indptr[node + 1] - indptr[node]) > budget:
                    end = size + budget + 2  # beyond the budget, so that this ring is dropped below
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
        # One pass over a node's shells serves up to three of its snapshots. `second` and `third` are the next rows
        # if those are for the same node, and otherwise repeat the row before.
        second = row + (row + 1 < len(nodes) and nodes[row + 1] == node)
        third = second + (second + 1 < len(nodes) and nodes[second + 1] == node)
        bits_a, bits_b, bits_c = bits[snapshots[row]], bits[snapshots[second]], bits[snapshots[third]]
        count_a = count_b = count_c = 0
        for shell in range(shells):
            places = range(np.uint64(starts[node, shell]), np.uint64(starts[node, shell + 1]))
            if second == row:
                for place in places:
                    count_a += _popcount(words[place] & bits_a[blocks[place]])
            else:
                for place in places:
                    word, block = words[place], blocks[place]
                    count_a += _popcount(word & bits_a[block])
                    count_b += _popcount(word & bits_b[block])
                    count_c += _popcount(word & bits_c[block])
                counts[second, shell], counts[third, shell] = count_b, count_c
            counts[row, shell] = count_a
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
    """Adds each reporter's hotspot bit under every rule to its snapshot's row, without making a table of the bits."""
    for place, row in enumerate(rows):
        for rule in range(len(minimums)):
            sums[row, rule] += near[place, np.uint64(shells[rule])] >= minimums[rule]


@compiled
def sum_by_row(sums: NDArray[Any], rows: Ints, scores: NDArray[Any]) -> None:
    """Adds each row of `scores` to the row of `sums` that `rows` names."""
    for place, row in enumerate(rows):
        for column in range(scores.shape[1]):
            sums[row, column] += scores[place, column]


@compiled
def median_radius(indptr: Ints, indices: Ints, reporters: Ints) -> int:
    """The least radius at which some node's ball holds half of the reporters, or N if there is none.

    `in_ball[node]` has a bit for each reporter in its ball. The balls grow a hop at a time, until one holds enough or
    their total stops changing.
    """
    size, word_count = len(indptr) - 1, (len(reporters) + 63) // 64
    in_ball = np.zeros((size, word_count), np.uint64)
    for place, node in enumerate(reporters):
        in_ball[node, place // 64] = _ONE << np.uint64(place % 64)
    radius, fullest, total, previous_total = 0, min(len(reporters), 1), len(reporters), -1
    while 2 * fullest < len(reporters):
        if total == previous_total:
            return size
        radius, previous_total, total, grown = radius + 1, total, 0, in_ball.copy()
        for node in range(size):
            for other in indices[indptr[node] : indptr[node + 1]]:
                for word in range(word_count):
                    grown[node, word] |= in_ball[other, word]
            count = 0
            for word in range(word_count):
                count += _popcount(grown[node, word])
            fullest, total = max(fullest, count), total + count
        in_ball = grown
    return radius
