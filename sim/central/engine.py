"""The verdict that the protocol would reach on perfect links, without the messages."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from protocol.addresses import from_array
from protocol.messages import Census, Draw, Stratum
from protocol.survey.decision import (
    PermutationTest,
    ThresholdTest,
    Verdict,
    decide_by_redraws,
    decide_by_threshold,
)
from protocol.survey.redraws import degree_class, derive
from protocol.survey.statistics import exposure, family_for
from sim.arrays import Ints, Mask
from sim.central.shells import Shells
from sim.errors import InputError
from sim.settings import Settings, flag
from sim.world import World

_NEED_MESSAGES = ("corrupt_prob", "announce", "reliable", "time_limit", "radio", "trace", "html")


def engine_for(settings: Settings, default: str) -> str:
    """The engine that was asked for, or the default if it can model the settings."""
    beyond_arrays = [
        flag(name)
        for name in [*settings.changed("Links", "Failures"), *_NEED_MESSAGES]
        if getattr(settings, name)
    ]
    if beyond_arrays and settings.engine == "array":
        raise InputError(f"the array engine cannot model {', '.join(beyond_arrays)}; use --engine simpy")
    return "simpy" if beyond_arrays else settings.engine or default


@dataclass(frozen=True, eq=False)
class ArrayEngine:
    """Judges any number of snapshots on one world."""

    world: World
    shells: Shells

    def judge(self, test: ThresholdTest | PermutationTest, reporting: Mask) -> tuple[Verdict, Ints]:
        """The verdict, and for each reporter in order the other reporters in each of its neighbourhoods."""
        reporters = np.flatnonzero(reporting)
        near = self.shells.near(reporters)
        if isinstance(test, ThresholdTest):
            hotspots = int((near[:, 0] >= test.minimum).sum())
            return decide_by_threshold(test, len(reporting), len(reporters), hotspots), near
        return self._permute(test, reporting, reporters), near

    def _permute(self, test: PermutationTest, reporting: Mask, reporters: Ints) -> Verdict:
        from sim.central.kernels import count_hotspots, sum_by_row

        world, degrees = self.world, self.world.known.degrees
        groups = self._degree_classes if test.by_degree else {0: np.arange(len(reporting))}
        strata = tuple(
            Stratum(key, from_array(world.address[nodes]), int(reporting[nodes].sum()))
            for key, nodes in groups.items()
        )
        census = Census(strata, int(degrees.sum()), int(degrees[reporters].sum()))
        redraws = derive(Draw(test.seed, strata), test.redraws)
        family = family_for(self.shells.count, test.minimums, len(reporters))
        snapshots = np.vstack([reporters, world.node_at[redraws.chosen]])
        nodes, rows = self.shells.in_order(snapshots)
        near = self.shells.near(nodes, rows)
        sums = np.zeros((len(snapshots), family.width), dtype=np.int64)
        count_hotspots(sums, rows, near, *family.rules)
        if family.broad:
            for start in range(0, len(nodes), 4096):  # a piece at a time stays in the cache
                part = slice(start, start + 4096)
                sizes, exposures = self._sizes.take(nodes[part], axis=0), self._exposures[nodes[part]]
                scores = family.smooth_scores(near[part], sizes, exposures, redraws.rate)
                sum_by_row(sums[:, len(family.levels) :], rows[part], scores)
        return decide_by_redraws(test, family, census, len(reporting), len(reporters), sums)

    @cached_property
    def _degree_classes(self) -> dict[int, Ints]:
        classes = np.array([degree_class(degree) for degree in self.world.known.degrees.tolist()])
        return {key: np.flatnonzero(classes == key) for key in np.unique(classes).tolist()}

    @cached_property
    def _sizes(self) -> Ints:
        return self.shells.near(np.arange(self.world.known.size))

    @cached_property
    def _exposures(self) -> Ints:
        network = self.world.known
        degrees = network.degrees[network.matrix.indices].tolist()
        return np.array(
            [exposure(degrees[start:end]) for start, end in pairwise(network.matrix.indptr.tolist())]
        )
