"""What the user has asked of a test. Each kind of test has a function that builds it from these."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from protocol.detector.decision.scores import Score
from protocol.detector.decision.strata import Strata
from protocol.detector.discovery.neighbourhoods import Scope
from protocol.detector.discovery.plan import Mode


class Threshold(NamedTuple):
    """The threshold for one snapshot and, if it cannot be trusted there, why."""

    value: float
    doubt: str | None = None


# Takes the numbers of reporters and of nodes that were counted.
ThresholdFunction = Callable[[int, int], Threshold]


@dataclass(frozen=True)
class FixedThreshold:
    value: float

    def __call__(self, reporters: int, nodes: int) -> Threshold:
        return Threshold(self.value)


@dataclass(frozen=True, kw_only=True)
class DecisionOptions:
    """The settings of the same names. None leaves the choice to the test."""

    radius: int | None = None
    nearest: tuple[int, ...] | None = None
    min_reporters: int | None = None
    score: Score | None = None
    discovery: Mode = "full"
    threshold: ThresholdFunction = FixedThreshold(0)
    budget: int = 0
    strata: Strata = field(default_factory=Strata)
    redraws: int = 0
    level: float = 0

    def scope(self, radii: tuple[int, ...]) -> Scope:
        """The nearest nodes, if those were asked for, and otherwise the balls of these radii."""
        return Scope(self.nearest, nearest=True) if self.nearest else Scope(radii)
