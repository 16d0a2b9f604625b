"""A node's *risk*: how likely it is to report next if something spreads, from what happened near it before.

A report puts *pressure* on the nodes around it: less with distance and with age, and more if the reporter was itself at
high risk. So a chain of reports builds up. A risk is one of 32 grades, each half an octave of weight above the last.

Pressures are whole numbers, and the rest is arithmetic that IEEE 754 fixes, so both engines find the same risks.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from protocol.detector.monitor.messages import Poll

Whole = int | NDArray[np.integer]  # one node's number, or an array of every node's
WholeT = TypeVar("WholeT", int, NDArray[np.int64])

REACH = 4  # hops
FADING = (64, 48, 36, 27, 20, 15, 11, 9, 6, 5, 4, 3)  # by the age of a report, from one epoch
RISKS = 32
RATE_UNITS = 2**16

_AT_DISTANCE = np.array([0, 700, 490, 343, 240])
_CALM = 0.35  # the weight of a node under no pressure
WEIGHTS = _CALM * 2 ** (np.arange(RISKS) / 2)  # by risk
STRENGTHS = np.rint(8 * np.minimum(WEIGHTS**0.75, 50)).astype(np.int64)  # of a report, by its reporter's risk
_BOUNDS = np.round(WEIGHTS[:-1] * 2**0.25, 6)  # between one risk's weight and the next

# A node's *history* of reporting. It is compared only with the nodes that have the same one.
NEVER, EARLIER, LATELY, FORGOTTEN, REGULAR = range(5)
HISTORIES = 4  # a regular is not compared at all
LATELY_MEANS = 20  # epochs


def nearness(hops: Whole, ring_size: Whole, degree: Whole) -> NDArray[np.int64]:
    """How much a node of this degree feels a report from one of the `ring_size` nodes at this distance."""
    weights: NDArray[Any] = np.rint(_AT_DISTANCE[hops] * np.sqrt(np.sqrt(degree) / ring_size))
    return weights.astype(np.int64)


def risk_of(pressure: Whole, exposure: Whole, poll: Poll) -> NDArray[np.int64]:
    weight = _CALM + exposure * (poll.exposure_weight / 1024) + pressure / max(poll.mean_pressure, 1)
    return np.asarray(_BOUNDS.searchsorted(weight))


def history_of(reports: Sequence[int], epoch: int, *, restarted: bool) -> int:
    """From the last two epochs in which a node reported before this one."""
    if not reports:
        return FORGOTTEN if restarted else NEVER
    recent = sum(epoch - then <= LATELY_MEANS for then in reports)
    return (EARLIER, LATELY, REGULAR)[recent]


def cell(stratum: WholeT, history: WholeT, risk: WholeT) -> WholeT:
    """All three as one integer for the wire, in mixed radix. `split_cell` takes it apart."""
    return (stratum * HISTORIES + history) * RISKS + risk


def split_cell(packed: int) -> tuple[int, int]:
    """A number for the *class* of nodes with one stratum and history; and the risk."""
    return divmod(packed, RISKS)
