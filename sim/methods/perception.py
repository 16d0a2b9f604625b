"""Every node's neighbourhoods under a run's own noise, for offline work."""

import numpy as np

from protocol.addresses import as_array
from protocol.neighbourhood import Scope, neighbourhoods
from protocol.survey.decision import ThresholdTest
from sim.central.shells import Shells, build_shells, shells_from_members
from sim.engine.deploy import simulate
from sim.faults.tuning import without_faults
from sim.methods.deployments import Fixed, deployment_for
from sim.progress import Progress
from sim.settings import Settings
from sim.world import World


def perceived_shells(world: World, scope: Scope, settings: Settings, progress: Progress) -> Shells:
    if not settings.corrupt_prob:
        return build_shells(world, scope)
    # Only gossip shows where corrupted hop counts spread. That does not depend on who reports, so once will do.
    settings = without_faults(settings).replace(discovery="full")
    deployment = deployment_for(settings, world.true.size, scope, ThresholdTest(1, Fixed(0)))
    run = simulate(world, deployment, np.zeros(world.true.size, dtype=np.bool_), settings, progress)
    seen = (
        neighbourhoods(address, run.nodes[address].discovery.rings.values(), scope, world.noise)
        for address in world.address.tolist()
    )
    return shells_from_members([world.node_at[as_array(members)] for members in nested] for nested in seen)
