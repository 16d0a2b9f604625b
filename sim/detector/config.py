"""From a test to the settings that every node is given."""

from dataclasses import dataclass
from typing import TypeVar

from protocol.detector.decision.contract import NetworkTest
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.noise import DistanceNoise
from protocol.detector.discovery.plan import DiscoveryOptions, Mode
from sim.detector.corruption import Corruption

TestT = TypeVar("TestT", bound=NetworkTest)


@dataclass(frozen=True)
class DetectorConfig:
    """How the detector is set up, whatever its test."""

    size: int
    mode: Mode = "full"
    noise: DistanceNoise | None = None
    corruption: Corruption | None = None
    announce: bool = False
    min_coverage: float = 0
    memory_limit: float | None = None  # in gigabytes
    seed: int = 0  # the sink's

    def deployment(self, test: TestT) -> Deployment[TestT]:
        """For perfect links. `Deployed` adds what nodes are told of their real ones."""
        options = DiscoveryOptions(
            self.size,
            self.mode,
            noise_shift=self.noise.shift if self.noise else 0,
            corruption_shift=self.corruption.shift if self.corruption else 0,
        )
        return Deployment(
            self.size,
            test.scope,
            test,
            test.plan(options),
            self.noise,
            self.announce,
            min_coverage=self.min_coverage,
            seed=self.seed,
            needs_ranks=test.needs_ranks,
        )
