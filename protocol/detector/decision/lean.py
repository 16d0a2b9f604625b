"""The lean test: a `RankCensus` goes up, a `RankRequest` comes down, and `LeanSums` go up.

A reporter has two scores: the *excess* of reporters in its neighbourhood, and its *exposure* to hubs (see
`statistics.py`). Each is summed in the real snapshot and in every redraw, and the highest excess is kept too, which
gives each cluster a p-value that pays for the search.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from protocol.addresses import NOBODY, AddressSet, as_array, from_array, union
from protocol.declaring import Message, built_in
from protocol.detector.decision.clusters import (
    EXPECTED_UNITS,
    SKETCH_SIZE,
    Cluster,
    ranked,
    sketch_of,
    strongest,
)
from protocol.detector.decision.contract import HotspotRule, Ranking, Verdict
from protocol.detector.decision.packing import pack_bits, unpack_bits
from protocol.detector.decision.permutation import Redrawing
from protocol.detector.decision.rank_sampler import (
    RATE_UNITS,
    RankCensus,
    RankRequest,
    RankStratum,
    shared_lottery,
)
from protocol.detector.decision.statistics import EXCESS_UNITS, Table, excess, exposure_of
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.neighbourhoods import Scope, neighbourhoods
from protocol.detector.parts import Node, Reading

HOT = 4  # the excess above which a reporter is a hotspot: about two standard deviations


@built_in(22, "convergecast", traced_as="totals")
class LeanSums(Message):
    """The subtree's statistics in the real snapshot (row 0) and in each redraw, and its strongest clusters."""

    nodes: int
    reporters: int
    hotspots: int
    redrawn_hotspots: int
    rows: int  # a bit for each that `values` holds; the others are zero
    values: bytes
    clusters: tuple[Cluster, ...]


@dataclass(frozen=True)
class LeanTest(Redrawing):
    budget: int
    classes_per_octave = 4  # exposure weighs so much that it would notice a bias within half an octave

    @property
    def rule(self) -> HotspotRule:
        return HotspotRule(0, HOT)

    def answer(self, node: Node, question: Any) -> Message:
        if question is not None:
            return self._own_totals(node, question)
        degree, listed = (
            len(node.neighbours),
            AddressSet((node.address,)) if node.deployment.lists_members else NOBODY,
        )
        own = RankStratum(self.strata.key_of(node), 1, int(node.reporting), listed)
        return RankCensus((own,), degree, degree**2, degree * node.reporting)

    def merge(self, parts: Any, question: Any) -> Message:
        return _merge_headcounts(parts) if type(parts[0]) is RankCensus else self._merge_totals(parts)

    def conclude(self, deployment: Deployment[object], totals: Any) -> Verdict | Message:
        if len(totals) == 1:
            strata = (
                replace(bucket, members=from_array(as_array(bucket.members))) for bucket in totals[0].strata
            )
            return RankRequest(self.short_seed, tuple(strata), ())
        census, total = totals
        table = self._table([total])
        return self.decide(
            census,
            table,
            total.clusters,
            (total.nodes, total.reporters, total.hotspots, total.redrawn_hotspots),
        )

    @property
    def short_seed(self) -> int:
        return self.seed % 2**28  # four bytes on the wire

    def decide(
        self, census: RankCensus, table: Table, clusters: Iterable[Cluster], counts: tuple[int, ...]
    ) -> Verdict:
        """`table` has the sum of excess, the sum of exposure and the highest excess, for each row.

        Exposure counts for more where degrees differ more. That depends on the network alone, and all rows are scored
        by one formula, so the p-value is exact.
        """
        nodes, reporters, hotspots, redrawn_hotspots = counts
        members, reporting = (
            sum(getattr(bucket, name) for bucket in census.strata) for name in ("nodes", "reporters")
        )
        spread = census.squares * members / census.degrees**2 if census.degrees else 1
        sums = table[:, :2]
        terms = (
            (sums - sums.mean(axis=0)) / np.sqrt(sums.var(axis=0) + 1) * (1, 0.25 + 1.5 * math.log(spread))
        )
        ratio = (
            census.reporter_degrees * members / (reporting * census.degrees)
            if reporting * census.degrees
            else 1.0
        )
        leader = "excess" if terms[0, 0] >= terms[0, 1] else "exposure"
        ranking = Ranking(
            tuple(terms.sum(axis=1).tolist()), leader, 0, redrawn_hotspots / self.redraws, ratio
        )
        where = tuple(ranked(clusters, table[1:, 2]))
        return replace(self.verdict(nodes, reporters, hotspots, self.rule, ranking), where=where)

    def _own_totals(self, node: Node, deal: RankRequest) -> LeanSums:
        node.scored, table, lottery = (
            True,
            node.discovery.table,
            shared_lottery(deal.seed, deal.strata, self.redraws),
        )
        drawn = np.flatnonzero(lottery.tally(AddressSet((table.name,)))[0])
        if not node.reporting and not len(drawn):
            return LeanSums(1, 0, 0, 0, 0, b"", ())
        (ball,) = neighbourhoods(
            table.name, table.rings.values(), Scope((table.radius,)), node.deployment.noise
        )
        counts, rates = lottery.tally(ball)
        near, rows, expected = counts[drawn].tolist(), (drawn + 1).tolist(), rates / RATE_UNITS
        if node.reporting:
            real = union([ring.reporters for ring in table.rings.values()]) & ball
            # A node that missed the census is in no redraw, so it must not count in the real snapshot either.
            real = union([real & members for members in lottery.listed]) if lottery.listed else real
            near, rows = [*node.claim([len(real)]), *near], [0, *rows]
        scores, clusters = excess(np.array(near), expected), list[Cluster]()
        hot = (scores > HOT * EXCESS_UNITS).tolist()
        if node.reporting:
            node.reading = Reading(near[:1], int(scores[0]) / EXCESS_UNITS)
            sketch = sketch_of([table.name, *real[:SKETCH_SIZE]])
            found = Cluster(
                int(scores[0]), node.address, table.radius, near[0], round(expected * EXPECTED_UNITS), sketch
            )
            clusters = [found] if found.score else []
        own = np.column_stack(
            [scores, np.full(len(rows), exposure_of(node.discovery.neighbour_degrees)), scores]
        )
        hotspot = int(node.reporting and hot[0])
        return LeanSums(
            1, int(node.reporting), hotspot, sum(hot) - hotspot, _mask(rows), pack_bits(own), tuple(clusters)
        )

    def _merge_totals(self, parts: list[LeanSums]) -> LeanSums:
        table = self._table(parts)
        rows = np.flatnonzero(table.any(axis=1))
        nodes, reporters, hotspots, redrawn = (
            sum(getattr(part, name) for part in parts)
            for name in ("nodes", "reporters", "hotspots", "redrawn_hotspots")
        )
        clusters = strongest([cluster for part in parts for cluster in part.clusters])
        return LeanSums(
            nodes, reporters, hotspots, redrawn, _mask(rows.tolist()), pack_bits(table[rows]), clusters
        )

    def _table(self, parts: list[LeanSums]) -> Table:
        table = np.zeros((self.redraws + 1, 3), dtype=np.int64)
        for part in parts:
            if part.rows:
                octets = np.frombuffer(part.rows.to_bytes(self.redraws // 8 + 1, "little"), np.uint8)
                rows = np.flatnonzero(np.unpackbits(octets, bitorder="little"))
                old, new = table[rows], unpack_bits(part.values, len(rows), 3)
                new[:, :2] += old[:, :2]
                table[rows] = np.maximum(old, new)  # the sums have only grown
        return table


def _mask(rows: list[int]) -> int:
    return sum(1 << row for row in rows)


def _merge_headcounts(parts: list[RankCensus]) -> RankCensus:
    groups: dict[int, list[RankStratum]] = {}
    for part in parts:
        for bucket in part.strata:
            groups.setdefault(bucket.key, []).append(bucket)
    strata = tuple(
        RankStratum(
            key,
            sum(bucket.nodes for bucket in group),
            sum(bucket.reporters for bucket in group),
            union([bucket.members for bucket in group if bucket.members]),
        )
        for key, group in sorted(groups.items())
    )
    degrees, squares, reporter_degrees = (
        sum(getattr(part, name) for part in parts) for name in ("degrees", "squares", "reporter_degrees")
    )
    return RankCensus(strata, degrees, squares, reporter_degrees)
