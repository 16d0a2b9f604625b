"""The settings that every node is given before it starts."""

from dataclasses import dataclass, field

from protocol.detector.decision.contract import Survey
from protocol.detector.discovery.neighbourhoods import Scope
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.plan import Plan
from protocol.link.rules import LinkRules


@dataclass(frozen=True, slots=True)
class Deployment:
    """The same at every node. It says nothing of who is linked to whom, or who reports."""

    size: int  # how many nodes were deployed
    scope: Scope
    test: Survey
    discovery: Plan
    noise: DistanceNoise | None = None
    announce: bool = False
    link: LinkRules = field(default_factory=LinkRules)
    min_coverage: float = 0
    deadline: float | None = None  # counted from the sink's start

    @property
    def lists_members(self) -> bool:
        """Only where some may be missing is it worth saying who is not."""
        return self.link.timeout is not None or self.deadline is not None

    @property
    def numbered(self) -> bool:
        """Whether names are handed down the tree, so that no message need say who is in which stratum."""
        return self.discovery.budget is not None and self.test.stratified and not self.lists_members
