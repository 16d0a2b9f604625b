"""The fault search, on bugs that are planted in the examples, and on the examples as they are."""

from statistics import median

from tests.benchmarks.measure import report
from tests.planted import BUGS, CORRECT, search_in

SEEDS = range(200, 205)  # none of which the search was tuned on


def main():
    for name, bug in BUGS.items():
        searches = [search_in(*bug, cases=5000, seed=seed) for seed in SEEDS]
        cases = [found.cases for found in searches]
        faults = [len(found.failure.faults) if found.failure else float("inf") for found in searches]
        detail = f"The least is {min(faults)}. Cases: median {median(cases)}, most {max(cases)}"
        report(f"If {name}, the most that are left", max(faults), "faults", at_most=5, detail=detail)
    for example in CORRECT:
        found = search_in(example, cases=10_000, seed=SEEDS[0])
        report(f"{example} as it is", found.cases - bool(found.failure), "cases pass", at_least=10_000)
