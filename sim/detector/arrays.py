"""The detector on the array engine."""

from collections.abc import Callable
from typing import Any, Protocol

from protocol.detector.components import Reading
from protocol.detector.decision.central import CentralTest
from protocol.detector.decision.contract import SnapshotTest, Verdict
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.decision.threshold import ThresholdTest
from protocol.detector.deployment import Deployment
from sim.base.arrays import Mask
from sim.base.errors import InputError
from sim.engines.arrays.permutation import PermutationEngine
from sim.engines.arrays.threshold import ThresholdEngine
from sim.networks.world import World


class ArrayEngine(Protocol):
    """Judges any number of snapshots on one world."""

    def judge(self, reporting: Mask, seed: int) -> Verdict:
        """`seed` is the sink's."""

    def readings(self, reporting: Mask) -> dict[int, Reading]:
        """What each reporter would find, by node."""


_ENGINES: dict[type, Callable[[World, Deployment[Any], Mask | None], ArrayEngine]] = {
    ThresholdTest: ThresholdEngine,
    CentralTest: ThresholdEngine,
    PermutationTest: PermutationEngine,
}


def array_engine(
    world: World, deployment: Deployment[SnapshotTest], wanted: Mask | None = None
) -> ArrayEngine:
    """Only the `wanted` nodes will ever report, if that is known."""
    kind = type(deployment.test)
    if kind not in _ENGINES:
        raise InputError(f"the array engine cannot compute a {kind.__name__}; use --engine simpy")
    return _ENGINES[kind](world, deployment, wanted)
