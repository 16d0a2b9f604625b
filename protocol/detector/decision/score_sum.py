"""The statistic of a permutation test under `--score`: the sum of the reporters' scores.

Every float is a whole number over a power of two. So scores of any size add up exactly, over any tree.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from protocol.addresses import NOBODY, AddressSet
from protocol.declaring import Message, built_in
from protocol.detector.decision.contract import WIDEST, HotspotRule
from protocol.detector.decision.permutation_components import Population, Ranking
from protocol.detector.decision.sample import Reals, Sample, count_hotspots
from protocol.detector.decision.scores import Score


@built_in(15, "convergecast")
class ScoreSums(Message):
    """The subtree's sum of scores in each of `rows`, which is exactly `values / 2**shift`."""

    nodes: int
    reporters: int
    hotspots: int  # in the real snapshot
    redrawn_hotspots: int  # in all redraws together
    rows: AddressSet  # the sums of the others are zero
    shift: int
    values: tuple[int, ...]


@dataclass(frozen=True)
class ScoreSum:
    score: Score
    chooses_rule = False
    finds_clusters = False
    needs_degrees = False
    no_sums = ScoreSums(1, 0, 0, 0, NOBODY, 0, ())

    @property
    def rule(self) -> HotspotRule:
        return HotspotRule(WIDEST, 0, self.score)

    def scores(self, sample: Sample) -> Reals:
        return sample.apply(self.score)

    def sums(self, sample: Sample, scores: Reals | None) -> ScoreSums:
        assert scores is not None
        by_row = zip(sample.rows.tolist(), sample.sum_by_row(scores).tolist(), strict=True)
        ratios = {row: total.as_integer_ratio() for row, total in by_row if total}
        scale = max((denominator for _, denominator in ratios.values()), default=1)
        return ScoreSums(
            sample.nodes,
            len(sample.real),
            *count_hotspots(sample, scores > 0),
            rows=AddressSet(ratios),
            shift=scale.bit_length() - 1,
            values=tuple(numerator * (scale // denominator) for numerator, denominator in ratios.values()),
        )

    def merge(self, sums: Sequence[ScoreSums], row_count: int) -> ScoreSums:
        shift = max(part.shift for part in sums)
        total = Counter[int]()
        for part in sums:
            for row, value in zip(part.rows, part.values, strict=True):
                total[row] += value << (shift - part.shift)
        filled = AddressSet(total)
        return ScoreSums(
            nodes=sum(part.nodes for part in sums),
            reporters=sum(part.reporters for part in sums),
            hotspots=sum(part.hotspots for part in sums),
            redrawn_hotspots=sum(part.redrawn_hotspots for part in sums),
            rows=filled,
            shift=shift,
            values=tuple(total[row] for row in filled),
        )

    def rank(self, total: ScoreSums, population: Population, row_count: int) -> Ranking:
        values = dict(zip(total.rows, total.values, strict=True))
        return Ranking(
            nodes=total.nodes,
            reporters=total.reporters,
            row_scores=tuple(values.get(row, 0) / (1 << total.shift) for row in range(row_count)),
            score_label="sum of the scores",
            leader="score",
            leader_shell=WIDEST,
            rule=self.rule,
            hotspots=total.hotspots,
            expected_hotspots=total.redrawn_hotspots / (row_count - 1),
        )
