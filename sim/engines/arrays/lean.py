"""The lean test's verdict on perfect links, without the messages."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from protocol.addresses import NOBODY
from protocol.detector.decision.clusters import EXPECTED_UNITS, MOST_CARRIED, Cluster, sketch_of, strongest
from protocol.detector.decision.contract import SnapshotTest, Verdict
from protocol.detector.decision.lean import HOT, LeanTest
from protocol.detector.decision.rank_sampler import RATE_UNITS, RankCensus, RankStratum, rate_of
from protocol.detector.decision.shuffle import keys_for, shuffled
from protocol.detector.decision.statistics import EXCESS_UNITS, excess
from protocol.detector.deployment import Deployment
from protocol.detector.parts import Reading
from sim.base.arrays import Floats, Ints, Mask
from sim.engines.arrays.engine import exposures_in, strata_of
from sim.engines.arrays.shells import check_fit, shells_from_lists
from sim.networks.network import Network, adjacency
from sim.networks.sinks import uplinked_roots
from sim.networks.world import World


class LeanEngine:
    """Judges any number of snapshots on one world."""

    def __init__(self, world: World, deployment: Deployment[Any]) -> None:
        test, network = deployment.test, world.known
        assert isinstance(test, LeanTest)
        self._world = world
        order = _in_tree_order(world) if deployment.numbered else world.node_at
        # Each stratum's nodes, in order of rank.
        place = np.argsort(order)
        self._strata = {
            key: order[np.sort(place[nodes])] for key, nodes in strata_of(world, test.strata).items()
        }
        self._name = np.argsort(np.concatenate(list(self._strata.values())))
        starts, members, _, self._radius = balls_of(network, self._name, deployment)
        self._balls = csr_array(
            (np.ones(len(members), np.int64), members, starts), shape=network.matrix.shape
        )
        self._shells = shells_from_lists(np.arange(network.size), np.diff(starts)[:, None], members)

    def judge(self, test: SnapshotTest, reporting: Mask) -> Verdict:
        assert isinstance(test, LeanTest)
        reporters, degrees, strata = (
            np.flatnonzero(reporting),
            self._world.known.degrees,
            self._buckets(reporting),
        )
        keys, expected = (
            keys_for(test.short_seed, np.arange(len(strata)), test.redraws),
            self._expected(strata),
        )
        drawn = [
            nodes[shuffled(np.arange(bucket.reporters), bucket.nodes, row[:, None], undo=True)]
            for nodes, bucket, row in zip(self._strata.values(), strata, keys, strict=True)
            if bucket.reporters or bucket is strata[0]
        ]
        nodes, rows = self._shells.in_order(np.vstack([reporters, np.hstack(drawn)]))
        near = self._shells.near(nodes, rows)[:, 0]
        scores, table = (
            excess(near, expected[nodes]),
            np.zeros((3, test.redraws + 1), np.int64),
        )
        np.add.at(table[0], rows, scores)
        np.add.at(table[1], rows, self._exposures[nodes])
        np.maximum.at(table[2], rows, scores)
        hot, real = scores > HOT * EXCESS_UNITS, rows == 0
        census = RankCensus(strata, int(degrees.sum()), int(degrees @ degrees), int(degrees[reporters].sum()))
        clusters = self._clusters(reporting, nodes[real], near[real], scores[real], expected)
        counts = len(reporting), len(reporters), int(hot[real].sum()), int(hot[~real].sum())
        return test.decide(census, np.ascontiguousarray(table.T), clusters, counts)

    def readings(self, test: SnapshotTest, reporting: Mask, most: int | None) -> dict[int, Reading]:
        reporters = np.flatnonzero(reporting)
        near = self._shells.near(reporters)
        scores = excess(near[:, 0], self._expected(self._buckets(reporting))[reporters]) / EXCESS_UNITS
        return dict(zip(reporters.tolist(), map(Reading, near.tolist(), scores.tolist()), strict=True))

    @cached_property
    def _exposures(self) -> Ints:
        return exposures_in(self._world.known)

    def _buckets(self, reporting: Mask) -> tuple[RankStratum, ...]:
        return tuple(
            RankStratum(key, len(nodes), int(reporting[nodes].sum()), NOBODY)
            for key, nodes in self._strata.items()
        )

    def _expected(self, strata: tuple[RankStratum, ...]) -> Floats:
        by_name = np.repeat(list(map(rate_of, strata)), [bucket.nodes for bucket in strata])
        return np.asarray(self._balls @ by_name[self._name] / RATE_UNITS)

    def _clusters(
        self, reporting: Mask, nodes: Ints, near: Ints, scores: Ints, expected: Floats
    ) -> tuple[Cluster, ...]:
        found: tuple[Cluster, ...] = ()
        addresses, balls = self._world.address[nodes], self._balls
        for place in np.lexsort((addresses, -scores))[: np.count_nonzero(scores)]:
            node = nodes[place]
            ball = balls.indices[balls.indptr[node] : balls.indptr[node + 1]]
            sketch = sketch_of(self._name[[node, *ball[reporting[ball]]]].tolist())
            score, centre, radius, count = map(
                int, (scores[place], addresses[place], self._radius[node], near[place])
            )
            cluster = Cluster(
                score, centre, radius, count, round(float(expected[node]) * EXPECTED_UNITS), sketch
            )
            if len(found := strongest([*found, cluster])) == MOST_CARRIED:
                break
        return found


def balls_of(network: Network, names: Ints, deployment: Deployment[Any]) -> Any:
    """What `kernels.budget_balls` gives for this deployment."""
    from sim.engines.arrays.kernels import budget_balls

    plan, noise = deployment.discovery, deployment.noise
    budget = min(plan.budget or 0, network.size)
    check_fit(2 * network.size * budget)
    errors = (noise.half, noise.shift, noise.seed) if noise else (0, 0, 0)
    return budget_balls(network.matrix.indptr, network.matrix.indices, names, budget, plan.steps, errors)


def _in_tree_order(world: World) -> Ints:
    """The nodes in the order of `numbering.py`: depth first, where a parent is the lowest address one hop nearer."""
    uplinks = np.array(
        [(world.sink, root) for root in uplinked_roots(world.known, world.sink)], np.int64
    ).reshape(-1, 2)
    edges, size = world.address[np.concatenate([world.known.edges, uplinks])], world.known.size
    depth = dijkstra(adjacency(size, edges), indices=world.sink_address, unweighted=True)
    near, far = np.concatenate([edges, edges[:, ::-1]]).T
    parent = np.full(size, size)
    np.minimum.at(parent, far[depth[near] < depth[far]], near[depth[near] < depth[far]])
    children: list[list[int]] = [[] for _ in range(size + 1)]
    for child, above in enumerate(parent.tolist()):
        children[above].append(child)
    order, stack = [], [world.sink_address]
    while stack:
        order.append(address := stack.pop())
        stack += reversed(children[address])
    return world.node_at[order]
