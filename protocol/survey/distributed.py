"""What goes up and down the tree for each kind of test. The tree itself does not look inside.

threshold      Tally up
permutation    Census up, Draw down, Sums up
"""

from functools import lru_cache
from typing import Any

import numpy as np

from protocol.addresses import NOBODY, AddressSet, as_array, from_array, union
from protocol.deployment import Deployment
from protocol.discovery import Discovery
from protocol.messages import Census, Draw, Message, Stratum, Sums, Tally
from protocol.neighbourhood import neighbourhoods, reporters_near
from protocol.survey.decision import (
    PermutationTest,
    ThresholdTest,
    Verdict,
    decide_by_redraws,
    decide_by_threshold,
)
from protocol.survey.packing import pack, unpack
from protocol.survey.redraws import Redraws, compacted, degree_class, derive, merge_censuses
from protocol.survey.statistics import Family, Table, exposure, family_for

_shared_tally = lru_cache(maxsize=1024)(Tally)


class Survey:
    """One node's answers. `question` is what came down the tree, or None for the first pass."""

    __slots__ = (
        "_address",
        "_census",
        "_degree",
        "_deployment",
        "_discovery",
        "_reporting",
        "near",
        "scored",
    )

    def __init__(
        self, address: int, degree: int, reporting: bool, discovery: Discovery, deployment: Deployment
    ) -> None:
        self._address = address
        self._degree = degree
        self._reporting = reporting
        self._discovery = discovery
        self._deployment = deployment
        self._census: Census | None = None  # kept by the sink between the two passes
        self.near: list[int] | None = None  # at a reporter, the other reporters in each neighbourhood
        self.scored = False  # whether it has added its bit to an answer

    def can_answer(self, question: Message | None) -> bool:
        return self._discovery.done or (
            question is None and isinstance(self._deployment.test, PermutationTest)
        )

    def answer(self, question: Message | None, below: list[Any]) -> Message:
        """This node's part, added to its children's answers."""
        test = self._deployment.test
        self.scored |= isinstance(test, ThresholdTest) or question is not None
        if isinstance(test, ThresholdTest):
            return self._tally(test, below)
        if isinstance(question, Draw):
            return self._sums(test, derive(question, test.redraws), below)
        key = degree_class(self._degree) if test.by_degree else 0
        own = Stratum(key, AddressSet((self._address,)), int(self._reporting))
        return merge_censuses([Census((own,), self._degree, self._degree * self._reporting), *below])

    def conclude(self, total: Message) -> Verdict | Message:
        """At the sink: the verdict, or the next question."""
        test = self._deployment.test
        if isinstance(test, ThresholdTest):
            assert isinstance(total, Tally)
            return decide_by_threshold(test, total.nodes, total.reporters, total.hotspots)
        if isinstance(total, Census):
            self._census = total
            return Draw(test.seed, compacted(total.strata))
        assert isinstance(total, Sums)
        assert self._census
        family = self._family(test, sum(stratum.reporters for stratum in self._census.strata))
        sums = np.zeros((test.redraws + 1, family.width), dtype=np.int64)
        sums[as_array(total.rows)] = unpack(total.values, family.width)
        return decide_by_redraws(test, family, self._census, total.nodes, total.reporters, sums)

    def _tally(self, test: ThresholdTest, below: list[Tally]) -> Tally:
        nodes, reporters, hotspots = 1, 0, 0
        if self._reporting:
            rings = self._discovery.rings.values()
            self.near = reporters_near(self._address, rings, self._deployment.scope, self._deployment.noise)
            reporters, hotspots = 1, int(self.near[0] >= test.minimum)
        for tally in below:
            nodes += tally.nodes
            reporters += tally.reporters
            hotspots += tally.hotspots
        return _shared_tally(nodes, reporters, hotspots)

    def _sums(self, test: PermutationTest, redraws: Redraws, below: list[Sums]) -> Sums:
        family = self._family(test, redraws.chosen.shape[1])
        rows = [0] * self._reporting + redraws.rows_of(self._address)
        table = self._scores(family, redraws, rows) if rows else np.empty((0, family.width), dtype=np.int64)
        filled = AddressSet(rows) if rows else NOBODY
        if below:
            total = np.zeros((test.redraws + 1, family.width), dtype=np.int64)
            total[rows] = table
            for sums in below:
                total[as_array(sums.rows)] += unpack(sums.values, family.width)
            filled = from_array(np.flatnonzero(total.any(axis=1)))
            table = total[as_array(filled)]
        nodes = 1 + sum(sums.nodes for sums in below)
        return Sums(nodes, self._reporting + sum(sums.reporters for sums in below), filled, pack(table))

    def _scores(self, family: Family, redraws: Redraws, rows: list[int]) -> Table:
        """This node's scores in the rows in which it reports."""
        rings = self._discovery.rings.values()
        shells = neighbourhoods(self._address, rings, self._deployment.scope, self._deployment.noise)
        # A node that missed the census is in no redraw, so it must not count in the real snapshot either.
        real = union([ring.reporters for ring in rings]) & redraws.members if self._reporting else NOBODY
        snapshots = [redraws.sets[row - 1] if row else real for row in rows]
        near = [[shell.intersection_cardinality(snapshot) for shell in shells] for snapshot in snapshots]
        if self._reporting:
            self.near = near[0]
        exposed = np.full(len(rows), exposure(self._discovery.neighbour_degrees))
        return family.scores(
            np.array(near), np.array([len(shell) for shell in shells]), exposed, redraws.rate
        )

    def _family(self, test: PermutationTest, reporters: int) -> Family:
        return family_for(len(self._deployment.scope.sizes), test.minimums, reporters)
