"""The verdict that the protocol would reach on perfect links, without the messages."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from protocol.addresses import from_array
from protocol.detector.decision.contract import SnapshotTest, Verdict
from protocol.detector.decision.permutation import PermutationTest, RedrawTest
from protocol.detector.decision.score_sum import ScoreTest
from protocol.detector.decision.scores import Score, score_of
from protocol.detector.decision.set_sampler import SetCensus, SetRequest, SetStratum, derive
from protocol.detector.decision.statistics import exposure_of, family_for
from protocol.detector.decision.strata import Strata
from protocol.detector.decision.threshold import ThresholdTest
from protocol.detector.parts import Reading
from sim.base.arrays import Floats, Ints, Mask
from sim.base.code import blame
from sim.engines.arrays.shells import Shells
from sim.networks.network import Network
from sim.networks.world import World


@dataclass(frozen=True, eq=False)
class ArrayEngine:
    """Judges any number of snapshots on one world."""

    world: World
    shells: Shells
    strata: dict[int, Ints]

    def judge(self, test: SnapshotTest, reporting: Mask) -> Verdict:
        reporters = np.flatnonzero(reporting)
        if isinstance(test, RedrawTest):
            return self._redraw(test, reporting, reporters)
        assert isinstance(test, ThresholdTest)
        near = self.shells.near(reporters)
        hot = self._scores(test.score, reporters, near) > 0 if test.score else near[:, -1] >= test.minimum
        return test.decide(len(reporting), len(reporters), int(hot.sum()))

    def readings(self, test: SnapshotTest, reporting: Mask, most: int | None) -> dict[int, Reading]:
        """What each reporter would find, by node, if it counts no further than `most`."""
        reporters, score = np.flatnonzero(reporting), getattr(test, "score", None)
        near = self.shells.near(reporters).clip(0, most)
        scores = self._scores(score, reporters, near).tolist() if score else [None] * len(near)
        return dict(zip(reporters.tolist(), map(Reading, near.tolist(), scores), strict=True))

    def _redraw(self, test: RedrawTest, reporting: Mask, reporters: Ints) -> Verdict:
        from sim.engines.arrays.kernels import count_hotspots, sum_by_row

        world, degrees = self.world, self.world.known.degrees
        strata = tuple(
            SetStratum(key, from_array(world.address[nodes]), int(reporting[nodes].sum()))
            for key, nodes in self.strata.items()
        )
        census = SetCensus(strata, int(degrees.sum()), int(degrees[reporters].sum()))
        redraws = derive(SetRequest(test.seed, strata), test.redraws, grouped=test.grouped)
        snapshots = np.vstack([reporters, world.node_at[redraws.chosen]])
        nodes, rows = self.shells.in_order(snapshots)
        near = self.shells.near(nodes, rows)
        if isinstance(test, ScoreTest):
            by_row: Floats = self._scores(test.score, nodes, near)[np.argsort(rows)].reshape(snapshots.shape)
            hotspots = int((by_row[0] > 0).sum()), int((by_row[1:] > 0).sum())
            return test.decide(
                census, len(reporting), len(reporters), hotspots, list(map(math.fsum, by_row.tolist()))
            )
        assert isinstance(test, PermutationTest)
        family = family_for(self.shells.count, test.minimums, len(reporters))
        sums = np.zeros((len(snapshots), family.width), dtype=np.int64)
        count_hotspots(sums, rows, near, *family.rules)
        if family.broad:
            for start in range(0, len(nodes), 4096):  # a piece at a time stays in the cache
                part = slice(start, start + 4096)
                sizes, exposures = self._sizes.take(nodes[part], axis=0), self._exposures[nodes[part]]
                scores = family.smooth_scores(near[part], sizes, exposures, redraws.rate)
                sum_by_row(sums[:, len(family.levels) :], rows[part], scores)
        return test.decide(family, census, len(reporting), len(reporters), sums)

    def _scores(self, score: Score, nodes: Ints, near: Ints) -> Floats:
        """The function is called once for each different view."""
        views = np.hstack([near, self._sizes[nodes]])
        keys = views.view(f"V{views.itemsize * views.shape[1]}").ravel()
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        scores, radius = [], self.shells.count
        for node, view in zip(nodes[first].tolist(), views[first].tolist(), strict=True):
            try:
                scores.append(score_of(score, view[:radius], view[radius:]))
            except Exception as error:
                blame(error, f"node {self.world.true.labels[node]!r}")
        return np.asarray(np.array(scores)[inverse])

    @cached_property
    def _sizes(self) -> Ints:
        return self.shells.near(np.arange(self.world.known.size))

    @cached_property
    def _exposures(self) -> Ints:
        return exposures_in(self.world.known)


def strata_of(world: World, strata: Strata) -> dict[int, Ints]:
    """The nodes of each, in order of key."""
    key_of = cache(strata.key)
    keys = np.array(
        [key_of(degree, *own) for degree, own in zip(world.known.degrees.tolist(), world.traits, strict=True)]
    )
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=True))


def exposures_in(network: Network) -> Ints:
    degrees = network.degrees[network.matrix.indices].tolist()
    return np.array(
        [exposure_of(degrees[start:end]) for start, end in pairwise(network.matrix.indptr.tolist())]
    )
