"""The permutation test on the sum of a rule's scores.

Every float is a whole number over a power of two. So scores of any size add up exactly, over any tree.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from protocol.addresses import AddressSet
from protocol.declaring import Message, built_in
from protocol.detector.decision.contract import HotspotRule, Ranking, Verdict
from protocol.detector.decision.permutation import RedrawTest, degree_ratio
from protocol.detector.decision.scores import Score, score_of
from protocol.detector.decision.set_sampler import Redraws, SetCensus
from protocol.detector.deployment import Deployment
from protocol.detector.parts import Node, Reading


@built_in(15, "convergecast")
class ScoreSums(Message):
    """The subtree's sum of a rule's scores, in each of `rows`: exactly `values / 2**shift`."""

    nodes: int
    reporters: int
    hotspots: int  # in the real snapshot
    redrawn_hotspots: int  # in all redraws together
    rows: AddressSet
    shift: int
    values: tuple[int, ...]


@dataclass(frozen=True)
class ScoreTest(RedrawTest):
    score: Score

    @property
    def rule(self) -> HotspotRule:
        return HotspotRule(-1, 0)

    def decide(
        self, census: SetCensus, nodes: int, reporters: int, hotspots: tuple[int, int], sums: Sequence[float]
    ) -> Verdict:
        """`hotspots` are those of the real snapshot, and of all redraws together."""
        ranking = Ranking(tuple(sums), "score", -1, hotspots[1] / self.redraws, degree_ratio(census))
        return self.verdict(nodes, reporters, hotspots[0], self.rule, ranking)

    def _own_sums(
        self, node: Node, redraws: Redraws, rows: list[int], near: list[list[int]], sizes: list[int]
    ) -> Message:
        scores = [score_of(self.score, counts, sizes) for counts in near]
        if node.reporting:
            node.reading = Reading(near[0], scores[0])
        real = int(node.reporting and scores[0] > 0)
        ratios = {row: score.as_integer_ratio() for row, score in zip(rows, scores, strict=True) if score}
        scale = max((denominator for _, denominator in ratios.values()), default=1)
        values = tuple(numerator * (scale // denominator) for numerator, denominator in ratios.values())
        redrawn = sum(score > 0 for score in scores) - real
        return ScoreSums(
            1, int(node.reporting), real, redrawn, AddressSet(ratios), scale.bit_length() - 1, values
        )

    def _merge_sums(self, parts: list[Any]) -> Message:
        shift, total = max(part.shift for part in parts), Counter[int]()
        for part in parts:
            for row, value in zip(part.rows, part.values, strict=True):
                total[row] += value << shift - part.shift
        nodes, reporters, real, redrawn = (
            sum(getattr(part, name) for part in parts)
            for name in ("nodes", "reporters", "hotspots", "redrawn_hotspots")
        )
        rows = AddressSet(total)
        return ScoreSums(nodes, reporters, real, redrawn, rows, shift, tuple(total[row] for row in rows))

    def _conclude(self, deployment: Deployment[object], census: SetCensus, total: Any) -> Verdict:
        values = dict(zip(total.rows, total.values, strict=True))
        sums = [values.get(row, 0) / (1 << total.shift) for row in range(self.redraws + 1)]
        return self.decide(
            census, total.nodes, total.reporters, (total.hotspots, total.redrawn_hotspots), sums
        )
