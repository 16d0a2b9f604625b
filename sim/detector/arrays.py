"""The detector on the array engine."""

from typing import Any

from protocol.detector.decision.lean import LeanTest
from protocol.detector.decision.permutation import Redrawing
from protocol.detector.deployment import Deployment
from sim.base.arrays import Mask
from sim.engines.arrays.engine import ArrayEngine, strata_of
from sim.engines.arrays.lean import LeanEngine
from sim.engines.arrays.shells import build_shells
from sim.networks.world import World

Arrays = ArrayEngine | LeanEngine


def arrays_for(world: World, deployment: Deployment[Any], reporters: Mask | None = None) -> Arrays:
    """`reporters` are all that will ever report, if that is known."""
    test, scope, noise = deployment.test, deployment.scope, deployment.noise
    if isinstance(test, LeanTest):
        return LeanEngine(world, deployment)
    if isinstance(test, Redrawing):
        return ArrayEngine(world, build_shells(world, scope, noise), strata_of(world, test.strata))
    return ArrayEngine(world, build_shells(world, scope, noise, reporters), {})
