"""What offline work is done with: simulated snapshots, and every node's neighbourhoods under a run's own noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from protocol.addresses import as_array
from protocol.detector.decision.contract import HotspotRule
from protocol.detector.decision.options import FixedThreshold
from protocol.detector.decision.threshold import ThresholdTest
from protocol.detector.discovery.neighbourhoods import Scope, neighbourhoods
from sim.base.progress import Progress, silent
from sim.base.seeds import stream
from sim.detector.config import DetectorConfig
from sim.detector.deploy import Deployed
from sim.engines.arrays.shells import Shells, build_shells, shells_from_members
from sim.links.conditions import Conditions
from sim.networks.world import World
from sim.outbreaks.snapshots import Outbreak, ReportingBias, Snapshot, epidemic_snapshot, null_snapshot


@dataclass(frozen=True)
class SimulationContext:
    config: DetectorConfig  # on perfect links
    outbreak: Outbreak
    seed: int
    progress: Progress = silent

    @property
    def world(self) -> World:
        return self.config.conditions.world

    def without_noise(self) -> "SimulationContext":
        well_known = replace(self.world, known=self.world.true)
        return replace(
            self, config=replace(self.config, conditions=Conditions(well_known), noise=None, corruption=None)
        )

    def pairs(
        self, purpose: str, count: int, *, matched: bool = True, reporting_bias: ReportingBias | None = None
    ) -> Iterator[tuple[Snapshot, Snapshot]]:
        return (
            self.pair(purpose, trial, matched=matched, reporting_bias=reporting_bias)
            for trial in range(count)
        )

    def pair(
        self, purpose: str, trial: int, *, matched: bool, reporting_bias: ReportingBias | None
    ) -> tuple[Snapshot, Snapshot]:
        """Snapshots with an epidemic and without. Each `purpose` has its own: what tunes a test never scores it."""
        from sim.engines.arrays.kernels import spread

        network, outbreak = self.world.true, self.outbreak
        epidemic = epidemic_snapshot(
            network, outbreak, stream(self.seed, purpose, trial, 1), spread, reporting_bias
        )
        reporters = int(epidemic.reporting.sum()) if matched else None
        return epidemic, null_snapshot(
            network, outbreak, stream(self.seed, purpose, trial, 0), reporting_bias, reporters
        )

    def shells(self, scope: Scope) -> Shells:
        world, noise = self.world, self.config.noise
        if not self.config.corruption:
            return build_shells(world, scope, noise)
        # Only gossip shows where corrupted hop counts spread. That does not depend on who reports, so once will do.
        config = replace(self.config, discovery="full")
        deployment = config.deployment(ThresholdTest(scope, HotspotRule(-1, 1), FixedThreshold(0)))
        nobody = np.zeros(world.true.size, dtype=np.bool_)
        nodes = Deployed(config, deployment, nobody).run(self.seed, self.progress).nodes
        seen = (
            neighbourhoods(address, nodes[address].discovery.table.rings.values(), scope, noise)
            for address in world.address.tolist()
        )
        return shells_from_members(
            [world.node_at[as_array(members)] for members in nested] for nested in seen
        )
