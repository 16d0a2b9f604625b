"""The default test, `--test permutation`, and its statistics.

It sums many statistics: a count of hotspots for each of several rules, and the smooth ones in `STATISTICS`. A row's
score is its largest, once each is standardised. So the p-value allows for the choice (Westfall and Young's max-T).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from protocol.addresses import NOBODY, AddressSet, as_array, from_array
from protocol.declaring import Message, built_in
from protocol.detector.decision.contract import HotspotRule
from protocol.detector.decision.options import DecisionOptions
from protocol.detector.decision.packing import pack, unpack
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.decision.permutation_components import Population, Ranking, Statistics
from protocol.detector.decision.sample import Reals, Sample, Table
from protocol.detector.decision.score_sum import ScoreSum
from protocol.detector.decision.set_sampler import SetSampler
from protocol.detector.decision.statistics import Statistic, excess, exposure, standardised
from protocol.detector.discovery.neighbourhoods import ByHops, Scope
from protocol.machine import ContractError

STATISTICS = (
    Statistic("excess", excess, per_neighbourhood=True),
    Statistic("exposure", exposure),
)

_DEFAULT_RADIUS = 3
_MAX_RADII = 8
# Hotspot counts are many and coarse. They must beat a smooth statistic by this many standard deviations.
_HOTSPOT_HANDICAP = 1.0


@built_in(8, "convergecast", traced_as="sums")
class MaxTSums(Message):
    """The subtree's sum of each statistic, in each row."""

    nodes: int
    reporters: int
    rows: AddressSet  # those that `values` holds; the others are zero
    values: bytes


class _Column(NamedTuple):
    statistic: str
    shell: int | None


@dataclass(frozen=True)
class MaxT:
    """The table of sums has a column for each hotspot rule, and then those of the `smooth` statistics."""

    shell_count: int  # how many neighbourhoods a node has
    # A rule for each neighbourhood. If None, each neighbourhood has one for each power of two.
    minimums: tuple[int, ...] | None = None
    smooth: tuple[Statistic, ...] = STATISTICS
    finds_clusters = False
    no_sums = MaxTSums(1, 0, NOBODY, b"")

    @property
    def rule(self) -> HotspotRule:
        return HotspotRule(0, self.minimums[0] if self.minimums else 1)

    @property
    def chooses_rule(self) -> bool:
        return self.minimums is None or len(self.minimums) > 1

    @property
    def needs_degrees(self) -> bool:
        return bool(self.smooth)

    def scores(self, sample: Sample) -> None:
        return None

    def sums(self, sample: Sample, scores: Reals | None) -> MaxTSums:
        shells, minimums = _rules(self.shell_count, self.minimums, sample.reporters_in_census)
        columns = [sample.count_by_row(shells, minimums)]
        columns += [sample.sum_by_row(_checked_values(statistic, sample)) for statistic in self.smooth]
        table = np.column_stack(columns)
        return MaxTSums(sample.nodes, len(sample.real), AddressSet(sample.rows.tolist()), pack(table))

    def merge(self, sums: Sequence[MaxTSums], row_count: int) -> MaxTSums:
        nodes = sum(part.nodes for part in sums)
        reporters = sum(part.reporters for part in sums)
        tables = [(as_array(part.rows), unpack(part.values, len(part.rows))) for part in sums if part.rows]
        if not tables:
            return MaxTSums(nodes, reporters, NOBODY, b"")
        width = tables[0][1].shape[1]
        total = np.zeros((row_count, width), dtype=np.int64)
        for own_rows, table in tables:
            total[own_rows] += table
        filled = np.flatnonzero(total.any(axis=1))
        return MaxTSums(nodes, reporters, from_array(filled), pack(total[filled]))

    def rank(self, total: MaxTSums, population: Population, row_count: int) -> Ranking:
        shells, minimums = _rules(self.shell_count, self.minimums, population.reporters)
        rules = list(map(HotspotRule, shells.tolist(), minimums.tolist()))
        columns = self._columns(rules)
        sums = np.zeros((row_count, len(columns)), dtype=np.int64)
        if total.rows:
            sums[as_array(total.rows)] = unpack(total.values, len(total.rows))

        standard = standardised(sums)
        if self.smooth:
            standard[:, : len(rules)] -= _HOTSPOT_HANDICAP
        leader = columns[int(standard[0].argmax())]
        # The result shows one rule: of those that some reporter meets, the one that stands out most.
        is_met = sums[0, : len(rules)] > 0
        shown = int(np.where(is_met, standard[0, : len(rules)], -np.inf).argmax())
        return Ranking(
            nodes=total.nodes,
            reporters=total.reporters,
            row_scores=tuple(standard.max(axis=1).tolist()),
            score_label="strongest statistic, in standard deviations",
            leader=leader.statistic,
            leader_shell=leader.shell,
            rule=rules[shown],
            hotspots=int(sums[0, shown]),
            expected_hotspots=float(sums[1:, shown].mean()),
        )

    def _columns(self, rules: list[HotspotRule]) -> list[_Column]:
        columns = [_Column("hotspots", rule.shell) for rule in rules]
        for statistic in self.smooth:
            shells = range(self.shell_count) if statistic.per_neighbourhood else [None]
            columns += [_Column(statistic.name, shell) for shell in shells]
        return columns


@lru_cache(maxsize=8)
def _rules(shell_count: int, minimums: tuple[int, ...] | None, reporters: int) -> tuple[Table, Table]:
    """The shell and the minimum of each hotspot rule."""
    if minimums:
        return np.arange(shell_count), np.array(minimums)
    powers_of_two = 2 ** np.arange(max(reporters - 1, 1).bit_length())
    return np.repeat(np.arange(shell_count), len(powers_of_two)), np.tile(powers_of_two, shell_count)


def _checked_values(statistic: Statistic, sample: Sample) -> Table:
    """Anything else would be garbled on the wire."""
    values = np.asarray(statistic.values(sample))
    shape = sample.near.shape if statistic.per_neighbourhood else sample.near.shape[:1]
    if values.shape != shape or values.dtype.kind not in "iub" or values.min(initial=0) < 0:
        each = "entry and neighbourhood" if statistic.per_neighbourhood else "entry"
        raise ContractError(
            f"the statistic {statistic.name} must give one whole number, not negative, for each {each}"
        )
    return values.astype(np.int64, copy=False)


def default_test(options: DecisionOptions) -> PermutationTest:
    """What the user fixes of the rule is kept. The test chooses the rest, and allows for the choice."""
    scope = _scope(options)
    return PermutationTest(
        neighbourhoods=ByHops(scope),
        sampler=SetSampler(sorts_small_strata=options.strata.by_attribute),
        statistics=_statistics(options, len(scope.sizes)),
        strata=options.strata,
        redraws=options.redraws,
        level=options.level,
    )


def _scope(options: DecisionOptions) -> Scope:
    radius = options.radius or _DEFAULT_RADIUS
    if options.score:  # it is given a count for each distance
        return Scope(tuple(range(1, radius + 1)))
    if options.radius and options.min_reporters:
        return Scope((radius,))
    smaller_radii = range(1, min(radius, _MAX_RADII))
    return options.scope((*smaller_radii, radius))


def _statistics(options: DecisionOptions, shell_count: int) -> Statistics:
    """A user who fixes the minimum asks about that hotspot count alone, so the smooth statistics are left out."""
    if options.score:
        return ScoreSum(options.score)
    if options.min_reporters:
        return MaxT(shell_count, minimums=(options.min_reporters,) * shell_count, smooth=())
    if options.nearest:  # by the nearest rule, all K of them must report
        return MaxT(shell_count, minimums=options.nearest, smooth=())
    return MaxT(shell_count)
