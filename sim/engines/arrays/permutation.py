"""Any permutation test on the array engine: one sample of the whole network, in place of one for each node."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from protocol.declaring import Message
from protocol.detector.components import Reading
from protocol.detector.decision.clusters import Cluster
from protocol.detector.decision.contract import Verdict
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.decision.sample import DEGREES_NOT_ASKED_FOR, NumberT, cluster_of
from protocol.detector.decision.scores import Score
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.neighbourhoods import Scope
from protocol.machine import ContractError
from sim.base.arrays import Floats, Ints, Mask
from sim.engines.arrays.nodes import exposures_in, scores_of
from sim.engines.arrays.samplers import ARRAY_SAMPLERS
from sim.engines.arrays.shells import budget_shells, build_shells
from sim.engines.arrays.threshold import readings_by_node
from sim.networks.world import World


class PermutationEngine:
    def __init__(self, world: World, deployment: Deployment[PermutationTest], wanted: Mask | None) -> None:
        """Any node may report in a redraw, so all are `wanted`."""
        self.world = world
        self.test = test = deployment.test
        self.sampler = ARRAY_SAMPLERS[type(test.sampler)](test.sampler, world, deployment)
        self._radii: Ints | None = None  # each node's own, under a budget
        if deployment.discovery.budget is None:
            # Noise and ties in distance go by the names in gossip.
            self.shells = build_shells(
                replace(world, address=self.sampler.names), deployment.scope, deployment.noise
            )
        else:
            self.shells, self._radii = budget_shells(
                world.known, self.sampler.names, test.scope.sizes, deployment.discovery, deployment.noise
            )

    def scope_of(self, node: int) -> Scope:
        return self.test.scope if self._radii is None else Scope(tuple(self._radii[node].tolist()))

    def judge(self, reporting: Mask, seed: int) -> Verdict:
        census = self.sampler.census(reporting)
        reporters_by_row = np.vstack([np.flatnonzero(reporting), self.sampler.redraw(census, seed)])
        sample = NetworkSample(self, census, reporting, reporters_by_row)
        statistics = self.test.statistics
        return self.test.decide(census, statistics.sums(sample, statistics.scores(sample)))

    def readings(self, reporting: Mask) -> dict[int, Reading]:
        sample = NetworkSample(
            self, self.sampler.census(reporting), reporting, np.flatnonzero(reporting)[None, :]
        )
        return readings_by_node(sample.entry_nodes, sample.near, self.test.statistics.scores(sample))

    @cached_property
    def exposures(self) -> Ints:
        return exposures_in(self.world.known)


class NetworkSample:
    """The protocol's `Sample` explains the attributes. Those that no statistic reads cost nothing."""

    def __init__(
        self, engine: PermutationEngine, census: Message, reporting: Mask, reporters_by_row: Ints
    ) -> None:
        self._engine = engine
        self._census = census
        self._reporting = reporting
        self.nodes = len(reporting)
        self.reporters_in_census = reporters_by_row.shape[1]
        self.rows = np.arange(len(reporters_by_row))
        self.entry_nodes, self._entry_rows = engine.shells.in_order(reporters_by_row)
        self.near = engine.shells.near(self.entry_nodes, self._entry_rows)

    @cached_property
    def real(self) -> Sequence[int]:
        entries: list[int] = np.flatnonzero(self._entry_rows == 0).tolist()
        return entries

    @cached_property
    def sizes(self) -> Ints:
        return self._engine.shells.sizes.take(self.entry_nodes, axis=0)

    @cached_property
    def expected(self) -> Floats:
        return self._engine.sampler.expected(self._census, self._engine.shells).take(self.entry_nodes, axis=0)

    @cached_property
    def exposure(self) -> Ints:
        if not self._engine.test.statistics.needs_degrees:  # as on SimPy, where the nodes would not know it
            raise ContractError(DEGREES_NOT_ASKED_FOR)
        return self._engine.exposures[self.entry_nodes]

    def sum_by_row(self, values: NDArray[NumberT]) -> NDArray[NumberT]:
        from sim.engines.arrays.kernels import sum_by_row

        if values.dtype.kind == "f":  # every row has as many entries, so sorting them gives a table
            by_row = values[np.argsort(self._entry_rows)].reshape(len(self.rows), self.reporters_in_census)
            return np.array([math.fsum(row) for row in by_row.tolist()], dtype=values.dtype)
        columns = values[:, None] if values.ndim == 1 else values
        sums = np.zeros((len(self.rows), columns.shape[1]), dtype=values.dtype)
        sum_by_row(sums, self._entry_rows, np.ascontiguousarray(columns))
        return sums[:, 0] if values.ndim == 1 else sums

    def max_by_row(self, values: Ints) -> Ints:
        highest = np.zeros(len(self.rows), dtype=np.int64)
        np.maximum.at(highest, self._entry_rows, values)
        return highest

    def count_by_row(self, shells: Ints, minimums: Ints) -> Ints:
        from sim.engines.arrays.kernels import count_hotspots

        counts = np.zeros((len(self.rows), len(shells)), dtype=np.int64)
        count_hotspots(counts, self._entry_rows, self.near, shells, minimums)
        return counts

    def apply(self, score: Score) -> Floats:
        return scores_of(self._engine.world, score, self.entry_nodes, self.near, self.sizes)

    def address_of(self, entry: int) -> int:
        return int(self._engine.world.address[self.entry_nodes[entry]])

    def cluster(self, entry: int, shell: int, score: int) -> Cluster:
        engine, node = self._engine, int(self.entry_nodes[entry])
        members = engine.shells.members(node, shell)
        names = engine.sampler.names[[node, *members[self._reporting[members]]]]
        return cluster_of(self, entry, shell, score, engine.scope_of(node), names.tolist())
