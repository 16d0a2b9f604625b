"""The places where reporters are densest, as they travel up the tree."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Cluster:
    """A reporter's neighbourhood."""

    score: int
    centre: int
    radius: int
    reporters: int
    expected: int  # in hundredths
    sketch: tuple[int, ...]  # the lowest names among its reporters
