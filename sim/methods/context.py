"""What calibration and the theory work with: simulated snapshots, and neighbourhoods under a run's own noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from protocol.addresses import as_array
from protocol.detector.decision.contract import HotspotRule
from protocol.detector.decision.options import FixedThreshold
from protocol.detector.decision.threshold import ThresholdTest
from protocol.detector.discovery.neighbourhoods import Scope, neighbourhoods
from sim.base.arrays import Ints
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
        """The same, but every node knows its true links and its true distances."""
        world = replace(self.world, known=self.world.true)
        config = replace(self.config, conditions=Conditions(world), noise=None, corruption=None)
        return replace(self, config=config)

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
        """A snapshot with an epidemic, and one without. If `matched`, they have equally many reporters.

        Each `purpose` has its own random streams, so a test is never scored on the snapshots that tuned it.
        """
        from sim.engines.arrays.kernels import spread

        network, outbreak = self.world.true, self.outbreak
        epidemic_rng = stream(self.seed, purpose, trial, 1)
        null_rng = stream(self.seed, purpose, trial, 0)
        epidemic = epidemic_snapshot(network, outbreak, epidemic_rng, spread, reporting_bias)
        reporters = int(epidemic.reporting.sum()) if matched else None
        null = null_snapshot(network, outbreak, null_rng, reporting_bias, reporters)
        return epidemic, null

    def shells(self, scope: Scope) -> Shells:
        """Every node's neighbourhoods, as it perceives them."""
        if self.config.corruption:
            return self._shells_by_gossip(scope)
        return build_shells(self.world, scope, self.config.noise)

    def _shells_by_gossip(self, scope: Scope) -> Shells:
        """Runs discovery, since only that shows where corrupted hop counts spread.

        They spread alike whoever reports, so one run with no reporters and an arbitrary test will do.
        """
        world = self.world
        config = replace(self.config, discovery="full")
        test = ThresholdTest(scope, HotspotRule(shell=-1, minimum=1), FixedThreshold(0))
        nobody = np.zeros(world.true.size, dtype=np.bool_)
        nodes = Deployed(config, config.deployment(test), nobody).run(self.seed, self.progress).nodes

        def neighbourhoods_of(address: int) -> list[Ints]:
            rings = nodes[address].discovery.table.rings.values()
            nested = neighbourhoods(address, rings, scope, config.noise)
            return [world.node_at[as_array(members)] for members in nested]

        return shells_from_members(map(neighbourhoods_of, world.address.tolist()))
