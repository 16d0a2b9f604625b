"""How likely a node is to report next if something spreads, from what happened near it before.

A report presses on the nodes around it: less with distance and with age, and more if it was itself under pressure.
So a chain of reports builds up. Pressures are whole numbers, and the rest is arithmetic that IEEE 754 fixes, so both
engines find the same levels. Every function takes a number or an array.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from protocol.detector.monitor.messages import Poll

REACH = 4  # hops
FADING = (64, 48, 36, 27, 20, 15, 11, 9, 6, 5, 4, 3)  # by the age of a report, from one epoch
LEVELS = 32
RATE_UNITS = 2**16

_AT_DISTANCE = np.array([0, 700, 490, 343, 240])
_CALM = 0.35  # the weight of a node under no pressure
WEIGHTS = _CALM * 2 ** (np.arange(LEVELS) / 2)  # of each level
STRENGTHS = np.rint(8 * np.minimum(WEIGHTS**0.75, 50)).astype(np.int64)
_BOUNDS = np.round(WEIGHTS[:-1] * 2**0.25, 6)

# A node is compared only with those whose own past is like its own.
NEVER, EARLIER, LATELY, FORGOTTEN, REGULAR = range(5)
HISTORIES = 4  # a regular is not compared at all
LATELY_MEANS = 20  # epochs


def nearness(hops: Any, ring: Any, degree: Any) -> Any:
    """How much a node of this degree feels a report from one of the `ring` nodes at this distance."""
    return np.rint(_AT_DISTANCE[hops] * np.sqrt(np.sqrt(degree) / ring)).astype(np.int64)


def level_of(pressure: Any, exposure: Any, poll: Poll) -> Any:
    weight = _CALM + exposure * (poll.pull / 1024) + pressure / max(poll.usual, 1)
    return _BOUNDS.searchsorted(weight)


def history_of(reports: Sequence[int], epoch: int, *, restarted: bool) -> int:
    """From the last two epochs in which a node reported before this one."""
    lately = sum(epoch - then <= LATELY_MEANS for then in reports)
    return (EARLIER, LATELY, REGULAR)[lately] if reports else FORGOTTEN if restarted else NEVER


def cell(stratum: Any, history: Any, level: Any) -> Any:
    return (stratum * HISTORIES + history) * LEVELS + level
