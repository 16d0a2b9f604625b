"""Which nodes may stand in for each other in a redraw. Reporters are redrawn within each *stratum*."""

import math
from dataclasses import dataclass

from protocol.detector.components import Node

_DEGREE_CLASSES = 128
_BASELINE_CLASSES = 256


@dataclass(frozen=True, slots=True)
class Strata:
    """The traits of a node that the null hypothesis allows for. With none, all nodes are in one stratum."""

    by_degree: bool = False
    by_group: bool = False
    by_baseline: bool = False
    degree_classes_per_octave: int = 2

    @property
    def by_attribute(self) -> bool:
        return self.by_group or self.by_baseline

    @property
    def by_any(self) -> bool:
        return self.by_degree or self.by_attribute

    def key_of(self, node: Node) -> int:
        return self.key(len(node.neighbours), node.group, node.baseline)

    def key(self, degree: int, group: int, baseline: float) -> int:
        """Names a stratum on the wire, by one integer with a digit for each trait. Keys are only ever compared."""
        key = group if self.by_group else 0
        if self.by_baseline:
            key = key * _BASELINE_CLASSES + baseline_class(baseline)
        if self.by_degree:
            key = key * _DEGREE_CLASSES + degree_class(degree, self.degree_classes_per_octave)
        return key


def degree_class(degree: int, per_octave: int = 2) -> int:
    """One class for each degree below 8, and `per_octave` for each doubling above."""
    return degree if degree < 8 else 8 - 3 * per_octave + math.floor(math.log2(degree**per_octave))


def baseline_class(baseline: float) -> int:
    """One class for each quarter-octave, repeating after a factor of 10**19; and one for 0, which is "unknown"."""
    return 1 + math.floor(4 * math.log2(baseline)) % (_BASELINE_CLASSES - 1) if baseline else 0
