"""The kinds of test. The flag's choices, the checks, the notes and both engines all follow from this table."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from protocol.detector.decision.central import CentralTest
from protocol.detector.decision.contract import SnapshotTest
from protocol.detector.decision.lean import lean_test
from protocol.detector.decision.max_t import default_test
from protocol.detector.decision.multiscale import multiscale_test
from protocol.detector.decision.options import DecisionOptions
from protocol.detector.decision.threshold import threshold_test

# These settings apply only to the tests whose `takes` has them. So do score, budget, aggregation, calibration,
# calibration_trials, theorem and gamma.
RULE_SETTINGS = frozenset({"radius", "nearest", "min_reporters", "discovery"})
REDRAW_SETTINGS = frozenset({"null", "strata", "baseline", "level", "redraws"})


def _threshold_test(options: DecisionOptions) -> SnapshotTest:
    test = threshold_test(options)
    return CentralTest(test) if options.discovery == "central" else test


def _many_redraws(level: float) -> int:
    return max(199, math.ceil(2 / level) - 1)


def _few_redraws(level: float) -> int:
    """With fewer than five redraws beyond the level, luck in the redraws costs much power."""
    return max(19, min(100_000, math.ceil(5 / level)) - 1)


@dataclass(frozen=True)
class Kind:
    # None for a central baseline, which has no protocol.
    build: Callable[[DecisionOptions], SnapshotTest] | None
    takes: frozenset[str]  # any other such setting is refused, or noted as having no effect
    default_redraws: Callable[[float], int] = _many_redraws  # from the level
    tries_several_rules: bool = False  # whether it allows for a choice among several values of --nearest
    stays_near_hubs: bool = False  # whether its default budget is 0 where most nodes are near a hub

    @property
    def has_protocol(self) -> bool:
        return self.build is not None


# By the value of --test. To give --threshold is to choose the first.
TESTS = {
    "threshold": Kind(_threshold_test, RULE_SETTINGS | {"score", "aggregation"}),
    "permutation": Kind(default_test, RULE_SETTINGS | REDRAW_SETTINGS | {"score"}, tries_several_rules=True),
    "lean": Kind(lean_test, REDRAW_SETTINGS | {"budget"}, _few_redraws),
    "multiscale": Kind(multiscale_test, REDRAW_SETTINGS | {"budget"}, _few_redraws, stays_near_hubs=True),
    "calibrated": Kind(
        _threshold_test,
        RULE_SETTINGS | {"aggregation", "calibration", "calibration_trials"},
        tries_several_rules=True,
    ),
    "theory": Kind(
        _threshold_test, frozenset({"nearest", "discovery", "aggregation", "level", "theorem", "gamma"})
    ),
    "median-ball": Kind(None, frozenset({"calibration_trials"})),
    "edge-count": Kind(None, frozenset({"calibration_trials"})),
}


def tests_taking(setting: str) -> str:
    """As flags, for a message."""
    names = [name for name, kind in TESTS.items() if setting in kind.takes]
    by_name = " or ".join(name for name in names if name != "threshold")
    return f"--threshold or --test {by_name}" if "threshold" in names else f"--test {by_name}"
