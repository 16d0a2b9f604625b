"""The lean test, `--test lean`, and its statistics. None of its messages grows with the network on perfect links.

A reporter has two values: its *excess* and its *exposure* (see `statistics.py`). A row's score is a weighted sum of
both. Each row's highest excess is kept too, which gives each cluster a p-value that allows for the search.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from protocol.declaring import Message, built_in
from protocol.detector.decision.clusters import MAX_CARRIED, Cluster, ranked, strongest
from protocol.detector.decision.contract import WIDEST, HotspotRule
from protocol.detector.decision.options import DecisionOptions
from protocol.detector.decision.packing import mask_of, pack_bits, rows_in, unpack_bits
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.decision.permutation_components import Population, Ranking
from protocol.detector.decision.rank_sampler import RankSampler
from protocol.detector.decision.sample import Reals, Sample, Table, count_hotspots
from protocol.detector.decision.statistics import EXCESS_UNITS, degree_spread, excess, standardised
from protocol.detector.decision.strata import Strata
from protocol.detector.discovery.neighbourhoods import ByBudget

HOT = 4  # the excess above which a reporter is a hotspot: about two standard deviations
# The columns of the table of sums.
_EXCESS, _EXPOSURE, _HIGHEST_EXCESS = range(3)
_COLUMN_COUNT = 3


@built_in(22, "convergecast", traced_as="totals")
class LeanSums(Message):
    """The subtree's three columns for each row, and its strongest clusters."""

    nodes: int
    reporters: int
    hotspots: int  # in the real snapshot
    redrawn_hotspots: int  # in all redraws together
    row_mask: int  # a bit for each row that `values` holds; the others are zero
    values: bytes
    clusters: tuple[Cluster, ...]


@dataclass(frozen=True)
class LeanStatistics:
    """They look at a node's widest neighbourhood."""

    rule = HotspotRule(WIDEST, HOT, "excess")
    chooses_rule = False
    finds_clusters = True
    needs_degrees = True
    no_sums = LeanSums(1, 0, 0, 0, 0, b"", ())

    def scores(self, sample: Sample) -> Reals:
        return excess(sample)[:, WIDEST] / EXCESS_UNITS

    def sums(self, sample: Sample, scores: Reals | None) -> LeanSums:
        assert scores is not None
        excesses = (scores * EXCESS_UNITS).astype(np.int64)
        table = np.empty((len(sample.rows), _COLUMN_COUNT), dtype=np.int64)
        table[:, _EXCESS] = sample.sum_by_row(excesses)
        table[:, _EXPOSURE] = sample.sum_by_row(sample.exposure)
        table[:, _HIGHEST_EXCESS] = sample.max_by_row(excesses)
        return LeanSums(
            sample.nodes,
            len(sample.real),
            *count_hotspots(sample, scores > HOT),
            row_mask=mask_of(sample.rows),
            values=pack_bits(table),
            clusters=_strongest_clusters(sample, excesses),
        )

    def merge(self, sums: Sequence[LeanSums], row_count: int) -> LeanSums:
        table = _merged_table(sums, row_count)
        filled = np.flatnonzero(table.any(axis=1))
        return LeanSums(
            nodes=sum(part.nodes for part in sums),
            reporters=sum(part.reporters for part in sums),
            hotspots=sum(part.hotspots for part in sums),
            redrawn_hotspots=sum(part.redrawn_hotspots for part in sums),
            row_mask=mask_of(filled),
            values=pack_bits(table[filled]),
            clusters=strongest([cluster for part in sums for cluster in part.clusters]),
        )

    def rank(self, total: LeanSums, population: Population, row_count: int) -> Ranking:
        table = _merged_table([total], row_count)
        terms = standardised(np.column_stack([table[:, _EXCESS], table[:, _EXPOSURE]])) * (
            1,
            _exposure_weight(population),
        )
        return Ranking(
            nodes=total.nodes,
            reporters=total.reporters,
            row_scores=tuple(terms.sum(axis=1).tolist()),
            score_label="excess and exposure, combined",
            leader="excess" if terms[0, _EXCESS] >= terms[0, _EXPOSURE] else "exposure",
            leader_shell=None,
            rule=self.rule,
            hotspots=total.hotspots,
            expected_hotspots=total.redrawn_hotspots / (row_count - 1),
            where=tuple(ranked(total.clusters, table[1:, _HIGHEST_EXCESS])),
        )


def _exposure_weight(population: Population) -> float:
    """It is higher where degrees differ more. That depends on the network alone, so the p-value stays exact."""
    if population.squared_degrees is None:
        raise ValueError(
            "the lean statistics need the squared degrees, which only the rank sampler's census carries"
        )
    spread = degree_spread(population.nodes, population.degrees, population.squared_degrees)
    return 0.25 + 1.5 * math.log(spread)


def _strongest_clusters(sample: Sample, excesses: Table) -> tuple[Cluster, ...]:
    """Describing a cluster takes time, so this goes from the strongest down, and stops when it has enough."""
    candidates = [
        (-int(excesses[entry]), sample.address_of(entry), entry) for entry in sample.real if excesses[entry]
    ]
    found: tuple[Cluster, ...] = ()
    for _, _, entry in sorted(candidates):
        found = strongest([*found, sample.cluster(entry, WIDEST, int(excesses[entry]))])
        if len(found) == MAX_CARRIED:
            break
    return found


def _merged_table(parts: Sequence[LeanSums], row_count: int) -> Table:
    table = np.zeros((row_count, _COLUMN_COUNT), dtype=np.int64)
    filled = [part for part in parts if part.row_mask]
    if not filled:
        return table
    own_rows = [rows_in(part.row_mask) for part in filled]
    own_tables = [
        unpack_bits(part.values, len(own), _COLUMN_COUNT) for part, own in zip(filled, own_rows, strict=True)
    ]
    all_rows, values = np.concatenate(own_rows), np.concatenate(own_tables)
    np.add.at(table[:, _EXCESS], all_rows, values[:, _EXCESS])
    np.add.at(table[:, _EXPOSURE], all_rows, values[:, _EXPOSURE])
    np.maximum.at(table[:, _HIGHEST_EXCESS], all_rows, values[:, _HIGHEST_EXCESS])
    return table


def finer(strata: Strata) -> Strata:
    """Exposure weighs so much here that it would notice a bias within half an octave of degree."""
    return replace(strata, degree_classes_per_octave=4)


def lean_test(options: DecisionOptions) -> PermutationTest:
    return PermutationTest(
        neighbourhoods=ByBudget(options.budget),
        sampler=RankSampler(),
        statistics=LeanStatistics(),
        strata=finer(options.strata),
        redraws=options.redraws,
        level=options.level,
    )
