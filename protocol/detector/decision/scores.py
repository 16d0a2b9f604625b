"""Hotspot rules that give each reporter a score: the built-in ones, and a user's own."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from numbers import Real

import numpy as np

from protocol.machine import ContractError

# Takes the reporters and the nodes at distance 1, 2, ... A reporter whose score is above 0 is a hotspot.
Score = Callable[[tuple[int, ...], tuple[int, ...]], float]

_LARGEST_SCORE = 1e100  # so that sums and their squares stay finite


def majority(reporters: tuple[int, ...], sizes: tuple[int, ...]) -> int:
    """By how many the reporters near outnumber the silent."""
    return 2 * sum(reporters) - sum(sizes)


# By the value of `--score`.
SCORES: dict[str, Score] = {
    "majority": majority,
}


def score_of(score: Score, near: Sequence[int], sizes: Sequence[int]) -> float:
    """`near` and `sizes` count the reporters and the nodes in the balls of radius 1, 2, ..."""
    reporters_by_ring, sizes_by_ring = _by_ring(near), _by_ring(sizes)
    value = score(reporters_by_ring, sizes_by_ring)
    if not isinstance(value, Real | np.bool_) or not math.fabs(value) <= _LARGEST_SCORE:
        raise ContractError(
            f"the score of reporters={reporters_by_ring}, sizes={sizes_by_ring} is {value!r:.80}, "
            f"but must be a number of at most {_LARGEST_SCORE:g} either way"
        )
    return float(value)


def _by_ring(by_ball: Sequence[int]) -> tuple[int, ...]:
    return tuple([outer - inner for inner, outer in pairwise([0, *by_ball])])
