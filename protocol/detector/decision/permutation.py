"""The permutation test, in two passes: a `SetCensus` goes up, a `SetRequest` comes down, and `MaxTSums` go up."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from protocol.addresses import NOBODY, AddressSet, as_array, from_array, union
from protocol.declaring import Message, built_in
from protocol.detector.decision.contract import HotspotRule, Ranking, Verdict
from protocol.detector.decision.packing import pack, unpack
from protocol.detector.decision.set_sampler import (
    Redraws,
    SetCensus,
    SetRequest,
    SetStratum,
    compacted,
    derive,
    merge_censuses,
)
from protocol.detector.decision.statistics import Family, Table, exposure_of, family_for
from protocol.detector.decision.strata import (
    Strata,
)
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.neighbourhoods import neighbourhoods
from protocol.detector.parts import Node, Reading

# Hotspot counts are many and coarse. They must beat a smooth statistic by this many standard deviations.
_HOTSPOT_HANDICAP = 1.0
_NOTHING_LEFT = (
    "redraws within the groups are too alike to reach the level, so nothing is left to test. The groups are too small, "
    "or hold too few reporters, or match the network's components and cliques"
)


@built_in(8, "convergecast", traced_as="sums")
class MaxTSums(Message):
    """The subtree's sum of each statistic, in the real snapshot (row 0) and in each redraw."""

    nodes: int
    reporters: int
    rows: AddressSet  # those that `values` holds; the others are zero
    values: bytes


@dataclass(frozen=True)
class Redrawing:
    """What all tests share that rank the real snapshot among redraws of it."""

    by_degree: bool
    redraws: int
    level: float
    seed: int  # the sink's source of randomness
    by_group: bool = field(default=False, kw_only=True)
    by_baseline: bool = field(default=False, kw_only=True)
    passes = 2
    classes_per_octave = 2

    def needs_discovery(self, question: Any) -> bool:
        return question is not None

    @property
    def grouped(self) -> bool:
        return self.by_group or self.by_baseline

    @property
    def stratified(self) -> bool:
        return self.by_degree or self.grouped

    @property
    def strata(self) -> Strata:
        return Strata(self.by_degree, self.by_group, self.by_baseline, self.classes_per_octave)

    def verdict(
        self, nodes: int, reporters: int, hotspots: int, rule: HotspotRule, ranking: Ranking
    ) -> Verdict:
        """If nothing spreads, the rows are exchangeable, so the real row's rank is an exact p-value."""
        p_value = sum(score >= ranking.scores[0] for score in ranking.scores) / len(ranking.scores)
        outcome = "epidemic" if p_value <= self.level else "uniform"
        verdict = Verdict(outcome, nodes, reporters, hotspots, rule, None, p_value, ranking)
        least = ranking.scores.count(max(ranking.scores)) / len(ranking.scores)
        if self.grouped and reporters and least > self.level:
            return replace(verdict, outcome="inconclusive", reason=_NOTHING_LEFT)
        return verdict


@dataclass(frozen=True)
class RedrawTest(Redrawing):
    """The census and the redraws. A subclass says what is summed in the real snapshot and in each redraw."""

    def answer(self, node: Node, question: Any) -> Message:
        if question is None:
            degree = len(node.neighbours)
            own = SetStratum(self.strata.key_of(node), AddressSet((node.address,)), int(node.reporting))
            return SetCensus((own,), degree, degree * node.reporting)
        node.scored, redraws = True, derive(question, self.redraws, grouped=self.grouped)
        rows = [0] * node.reporting + redraws.rows_of(node.address)
        near, sizes = _counts(node, redraws, rows) if rows else ([], [])
        return self._own_sums(node, redraws, rows, near, sizes)

    def merge(self, parts: Any, question: Any) -> Message:
        return merge_censuses(parts) if type(parts[0]) is SetCensus else self._merge_sums(parts)

    def conclude(self, deployment: Deployment[object], totals: Any) -> Verdict | Message:
        if len(totals) == 1:
            return SetRequest(self.seed, compacted(totals[0].strata))
        return self._conclude(deployment, *totals)

    def _own_sums(
        self, node: Node, redraws: Redraws, rows: list[int], near: list[list[int]], sizes: list[int]
    ) -> Message:
        """From the reporters near the node in each of the rows in which it reports."""
        raise NotImplementedError

    def _merge_sums(self, parts: list[Any]) -> Message:
        raise NotImplementedError

    def _conclude(self, deployment: Deployment[object], census: SetCensus, total: Any) -> Verdict:
        raise NotImplementedError


@dataclass(frozen=True)
class PermutationTest(RedrawTest):
    """Sums a family of statistics."""

    minimums: tuple[int, ...] | None  # one for each neighbourhood, or None for the broad family

    @property
    def rule(self) -> HotspotRule | None:
        return HotspotRule(0, self.minimums[0]) if self.minimums and len(self.minimums) == 1 else None

    def decide(self, family: Family, census: SetCensus, nodes: int, reporters: int, sums: Table) -> Verdict:
        """`sums` has a column for each statistic, and a row for the real snapshot and then for each redraw.

        Every row is scored by one formula, which ends in the largest standardised statistic. So the p-value
        already pays for the choice of statistic (Westfall and Young's max-T).
        """
        # The 1 keeps a count that is nearly always zero from looking extreme whenever it is one.
        standard = (sums - sums.mean(axis=0)) / np.sqrt(sums.var(axis=0) + 1)
        counts = len(family.levels)
        if family.broad:
            standard[:, :counts] -= _HOTSPOT_HANDICAP
        best = int(np.where(sums[0, :counts] > 0, standard[0, :counts], -np.inf).argmax())
        leader = int(standard[0].argmax())
        ranking = Ranking(
            scores=tuple(standard.max(axis=1).tolist()),
            leader="hotspots" if leader < counts else "exposure" if leader == sums.shape[1] - 1 else "excess",
            leader_shell=family.levels[leader].shell if leader < counts else leader - counts,
            expected_hotspots=float(sums[1:, best].mean()),
            degree_ratio=degree_ratio(census),
        )
        return self.verdict(nodes, reporters, int(sums[0, best]), family.levels[best], ranking)

    def _own_sums(
        self, node: Node, redraws: Redraws, rows: list[int], near: list[list[int]], sizes: list[int]
    ) -> Message:
        if not rows:
            return MaxTSums(1, 0, NOBODY, b"")
        if node.reporting:
            node.reading = Reading(near[0])
        family = family_for(len(sizes), self.minimums, redraws.chosen.shape[1])
        exposed = np.full(len(rows), exposure_of(node.discovery.neighbour_degrees))
        table = family.scores(np.array(near), np.array(sizes), exposed, redraws.rate)
        return MaxTSums(1, int(node.reporting), AddressSet(rows), pack(table))

    def _merge_sums(self, parts: list[Any]) -> Message:
        nodes, reporters = sum(sums.nodes for sums in parts), sum(sums.reporters for sums in parts)
        tables = [(as_array(sums.rows), unpack(sums.values, len(sums.rows))) for sums in parts if sums.rows]
        if not tables:
            return MaxTSums(nodes, reporters, NOBODY, b"")
        total = np.zeros((self.redraws + 1, tables[0][1].shape[1]), dtype=np.int64)
        for rows, table in tables:
            total[rows] += table
        filled = np.flatnonzero(total.any(axis=1))
        return MaxTSums(nodes, reporters, from_array(filled), pack(total[filled]))

    def _conclude(self, deployment: Deployment[object], census: SetCensus, total: Any) -> Verdict:
        reporters = sum(stratum.reporters for stratum in census.strata)
        family = family_for(len(deployment.scope.sizes), self.minimums, reporters)
        sums = np.zeros((self.redraws + 1, family.width), dtype=np.int64)
        if total.rows:
            sums[as_array(total.rows)] = unpack(total.values, len(total.rows))
        return self.decide(family, census, total.nodes, total.reporters, sums)


def _counts(node: Node, redraws: Redraws, rows: list[int]) -> tuple[list[list[int]], list[int]]:
    """For each row, the reporters in each of the node's neighbourhoods; and the sizes of those."""
    rings = node.discovery.table.rings.values()
    shells = neighbourhoods(node.address, rings, node.deployment.scope, node.deployment.noise)
    # A node that missed the census is in no redraw, so it must not count in the real snapshot either.
    real = union([ring.reporters for ring in rings]) & redraws.members if node.reporting else NOBODY
    snapshots = [redraws.sets[row - 1] if row else real for row in rows]
    near = [[shell.intersection_cardinality(snapshot) for shell in shells] for snapshot in snapshots]
    if node.reporting:
        near[0] = list(node.claim(near[0]))
    return near, list(map(len, shells))


def degree_ratio(census: SetCensus) -> float:
    reporters = sum(stratum.reporters for stratum in census.strata)
    members = sum(len(stratum.members) for stratum in census.strata)
    total = reporters * census.degrees
    return census.reporter_degrees * members / total if total else 1.0
