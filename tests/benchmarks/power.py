"""The three exact tests on the same outbreaks: the tables of docs/choosing.md, which says what each was designed on."""

from statistics import mean

from scipy.stats import binom

import sim
from scenarios.real_outbreak import powers
from tests.benchmarks.groups import cases_by, outbreak, rows_of
from tests.benchmarks.lean_accuracy import CASES, NAMES
from tests.benchmarks.measure import report

TESTS = ("multiscale", "lean", "permutation")
TRIALS = 1000
SOURCES = 40
# Their alpha, q and f. Among hubs these are the same as with few sources.
MANY = {"Random": (0.04, 0.2, 5), "Grid": (0.03, 0.25, 6), "Geometric": (0.04, 0.3, 5), "Small world": (0.04, 0.3, 5),
        "Tree": (0.04, 0.3, 5), "Power grid": (0.04, 0.25, 6)}  # fmt: skip
CONDITIONS = {
    "noise": {"noise_prob": 0.3, "noise_shift": 2},
    "degree null": {"null": "degree", "truth": "degree-biased"},
}


def measure(what, case, false_alarms, **more):
    """Prints and returns each test's power, and adds its false alarms to a list."""
    settings = sim.Settings(**dict(zip(NAMES, case, strict=True)), seed=1, trials=TRIALS, workers=2, **more)
    results = {test: sim.trials(settings, test=test) for test in TESTS}
    for test, result in results.items():
        false_alarms[test].append(100 * result.false_alarms.rate)
    found = {test: 1 - result.misses.rate for test, result in results.items()}
    report_gap(f"{what} {case[1:]}", found, None if more else 0.1)
    return found


def report_gap(what, found, most):
    gap = max(found["lean"], found["permutation"]) - found["multiscale"]
    detail = ", ".join(f"{test} {found[test]:.3f}" for test in TESTS)
    report(f"{what}, power below the better of the others", gap, "", at_most=most, detail=detail)


def report_table(what, cells, **more):
    false_alarms = {test: [] for test in TESTS}
    found = [measure(f"{name}, {what}", case, false_alarms, **more) for name, case in cells]
    means = {test: mean(cell[test] for cell in found) for test in TESTS}
    report_gap(f"The mean, {what}", means, None if more else 0)
    # A correct test exceeds this somewhere in the table once in a hundred times.
    most = round(100 * binom.ppf(1 - 0.01 / len(cells), TRIALS, 0.05) / TRIALS, 2)
    for test, rates in false_alarms.items():
        report(
            f"  {test}, most false alarms", max(rates), "%", at_most=most, detail=f"mean {mean(rates):.2f}"
        )


def report_real():
    for name, time in (("fmd", 35), ("fmd", 50), ("kfamily", 1), ("kfamily", 3)):
        alpha = len(cases_by(name, time)) / len(rows_of(name))
        alarms = powers(sim.Settings(**outbreak(name), alpha=alpha, q=0.5, f=1, trials=500, seed=1))["alarms"]
        report_gap(f"{name} at {time}, thinned", {test: alarms[test] / 500 for test in TESTS}, 0.15)


def main():
    few = list(CASES.items())
    many = [(name, (case[0], *MANY.get(name, case[1:4]), SOURCES)) for name, case in few]
    report_table("plain", few + many)
    report_real()
    for condition, more in CONDITIONS.items():
        report_table(condition, few, **more)
