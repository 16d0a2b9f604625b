"""What a node learns of its neighbourhood's usual rate, under `--learn`.

States. While the monitor is *learning*, a node adds up the news that it hears. From then on the sums stand still, and
give its class of background. They are in its store, so a crash costs only the epochs that it misses.

Invariant. The class follows from earlier epochs alone, as a risk does.
"""

import math
from typing import Any

BACKGROUND_CLASSES = 64
_CLASSES_PER_OCTAVE = 3
_NEVER_LISTENED, _HEARD_NOTHING = range(2)
_DISCOUNT_EPOCHS = 7
_GREATEST_DISCOUNT = 0.05


class Background:
    """Each report counts by its nearness, so the estimate is a weighted mean of the rates nearby."""

    __slots__ = ("_store",)

    def __init__(self, store: dict[Any, Any]) -> None:
        self._store = store

    def add_epoch(self, heard: int, possible: int) -> None:
        """`heard` is the nearness of those who reported, and `possible` that of the whole neighbourhood."""
        all_heard, all_possible = self._sums
        self._store["background"] = all_heard + heard, all_possible + possible

    @property
    def own_class(self) -> int:
        return background_class(*self._sums)

    @property
    def _sums(self) -> tuple[int, int]:
        sums: tuple[int, int] = self._store.get("background", (0, 0))
        return sums


def background_class(heard: int, possible: int) -> int:
    """One for each third of an octave of the rate."""
    if not heard:
        return _HEARD_NOTHING if possible else _NEVER_LISTENED
    below_one = math.floor(_CLASSES_PER_OCTAVE * math.log2(heard / possible))
    return max(_HEARD_NOTHING, BACKGROUND_CLASSES - 1 + below_one)


def discount(learning_epochs: int) -> float:
    """The factor by which the evidence shrinks in each epoch.

    A learned rate is only an estimate, so rates still differ a little within a class, and that looks like faint spread.
    Its variance falls with the time spent learning, and so does the discount.
    """
    return 1 - min(_GREATEST_DISCOUNT, _DISCOUNT_EPOCHS / learning_epochs) if learning_epochs else 1
