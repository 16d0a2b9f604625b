"""The settings that every node is given before it starts."""

from dataclasses import dataclass

from protocol.decision import PermutationTest, ThresholdTest
from protocol.discovery import Plan
from protocol.neighbourhood import Scope
from protocol.noise import DistanceNoise


@dataclass(frozen=True, slots=True)
class Deployment:
    """The same at every node. It says nothing of who is linked to whom, or who reports."""

    size: int  # how many nodes were deployed
    scope: Scope
    test: ThresholdTest | PermutationTest
    discovery: Plan
    noise: DistanceNoise | None = None
    announce: bool = False
