"""Keyed permutations of 0 to n - 1, one number at a time: a Feistel network on pairs of digits, with cycle walking.

This is plain 64-bit integer arithmetic, so any language can repeat it. NumPy only does many at once.
"""

import math

import numpy as np
from numpy.typing import NDArray

from protocol.detector.discovery.noise import mix

Words = NDArray[np.uint64]

_GOLDEN = 0x9E3779B97F4A7C15
_SMALLEST_BASE = 16
_ROUNDS = 6


def keys_for(seed: int, strata: NDArray[np.int64], redraws: int) -> Words:
    """A row for each of the numbered strata, and a column for each redraw."""
    rows = mix(strata.astype(np.uint64)[:, None] << np.uint64(32) ^ np.uint64(seed))
    keys: Words = mix(rows + np.arange(1, redraws + 1, dtype=np.uint64) * np.uint64(_GOLDEN))
    return keys


def shuffled(ranks: NDArray[np.int64], size: int, keys: Words, *, undo: bool = False) -> NDArray[np.int64]:
    """Where each rank goes under its key, or with `undo` where it came from. The two arrays are broadcast."""
    numbers, keys = np.broadcast_arrays(np.asarray(ranks, dtype=np.uint64), keys)
    if size <= _SMALLEST_BASE**2 // 4:
        return _by_sorting(numbers, size, keys, undo=undo)
    base = np.uint64(max(_SMALLEST_BASE, math.isqrt(size - 1) + 1))
    found, flat_keys = numbers.flatten(), keys.ravel()
    # The network permutes all pairs of digits. A number that lands beyond `size` goes through it again.
    outside = np.arange(numbers.size)
    while len(outside):
        found[outside] = _feistel(found[outside], base, flat_keys[outside], undo=undo)
        outside = outside[found[outside] >= size]
    return np.asarray(found.reshape(numbers.shape), dtype=np.int64)


def _feistel(numbers: Words, base: np.uint64, keys: Words, *, undo: bool) -> Words:
    digits = list(np.divmod(numbers, base))
    for step in reversed(range(_ROUNDS)) if undo else range(_ROUNDS):
        kept, changed = step % 2, 1 - step % 2
        hashed = mix(keys ^ digits[kept] ^ np.uint64(step << 32)) >> np.uint64(32)
        shift = hashed * base >> np.uint64(32)  # from 0 to base - 1
        total = digits[changed] + (base - shift if undo else shift)
        # This is the total modulo the base: if it is below the base, the subtraction wraps round.
        digits[changed] = np.minimum(total, total - base)
    return np.asarray(digits[0] * base + digits[1])


def _by_sorting(numbers: Words, size: int, keys: Words, *, undo: bool) -> NDArray[np.int64]:
    """With few digits a Feistel network mixes badly, and it is as quick to sort all the numbers by their hashes."""
    distinct, which = np.unique(keys, return_inverse=True)
    order = np.argsort(mix(distinct[:, None] ^ np.arange(size, dtype=np.uint64)), axis=1)
    table = order if undo else np.argsort(order, axis=1)
    return np.asarray(table[which.reshape(keys.shape), numbers.astype(np.int64)], dtype=np.int64)
