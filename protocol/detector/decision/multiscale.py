"""The multiscale test, `--test multiscale`: the lean test's statistics in three nested neighbourhoods.

Many small outbreaks show among a reporter's neighbours, and one large one only in a wide neighbourhood. Each scale
gives a row a score, and the row's own score is their soft maximum. So one p-value allows for the choice of scale.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from protocol.detector.decision.lean import LeanStatistics, lean_test
from protocol.detector.decision.options import DecisionOptions
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.decision.sample import Reals
from protocol.detector.discovery.neighbourhoods import ByBudget

_MIDDLE_SHARE = 5  # the middle scale has a fifth of the budget
_SMALLEST_BUDGET = 4  # a lower one seldom holds more than the neighbours


@dataclass(frozen=True)
class MultiscaleStatistics(LeanStatistics):
    score_label = "excess and exposure, combined over the scales"

    def exposure_weight(self, spread: float) -> float:
        """It is less than the lean test's where degrees are alike, since there it drowns a surplus among neighbours."""
        return math.log(spread) + math.log(spread) ** 2 / 4

    def combined(self, by_scale: Reals) -> Reals:
        """The logarithm of the sum of exponentials, once each scale's scores have the same spread."""
        spreads = by_scale.std(axis=0)
        scores = by_scale / np.where(spreads > 0, spreads, 1)
        highest = scores.max(axis=1)
        return np.asarray(highest + np.log(np.exp(scores - highest[:, None]).sum(axis=1)))


def multiscale_test(options: DecisionOptions) -> PermutationTest:
    wider = {
        budget for budget in (options.budget // _MIDDLE_SHARE, options.budget) if budget >= _SMALLEST_BUDGET
    }
    # A budget of 0 keeps the neighbours alone.
    inner = (0, *sorted(wider - {options.budget})) if wider else ()
    neighbourhoods = ByBudget(options.budget, inner_budgets=inner)
    return replace(
        lean_test(options), neighbourhoods=neighbourhoods, statistics=MultiscaleStatistics(len(inner) + 1)
    )
