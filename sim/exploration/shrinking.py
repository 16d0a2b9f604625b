"""Shrinking a failure to fewer faults and a shorter time."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random

from sim.base.seeds import subseed
from sim.exploration.cases import Case, Failing
from sim.exploration.chains import READABLE_FAULTS, Explorer

# Without one fault the random draws fall otherwise, so the failure may vanish by chance. This many schedules are tried.
_SCHEDULES = 40
_FEW_FAULTS = 3  # a failure with more is searched for again, with fewer
# The cases that are spent on one further search.
_CASES_FOR_FEWER = 1000
_CASES_FOR_READABLE = 8000  # for fewer, while there are too many to follow
_CASES_FOR_SOONER = 200  # for a failure in half the time


Judge = Callable[[Case], Failing | None]


def smallest(failing: Failing, explorer: Explorer, workers: int) -> Failing:
    """Shrinks it, and then searches again: for a failure with fewer faults, and for one in half the time."""
    rng = Random(subseed(explorer.seed, "shrinking"))
    reseeding = rng if explorer.schedule_seed is None else None

    def judge(case: Case) -> Failing | None:
        return explorer.run(case, ())

    def found_by(narrower: Explorer, cases: int) -> Failing | None:
        aims = [fault.aim for fault in failing.case.faults if fault.aim]  # which are known to work
        narrower = replace(narrower, seed=rng.getrandbits(32), aims=aims)
        found = narrower.explore(cases, workers, lambda done: None).failing
        return _shrunk(found, judge, reseeding) if found and found.kind == failing.kind else None

    failing = _shrunk(failing, judge, reseeding)
    while len(failing.case.faults) > _FEW_FAULTS:
        count = len(failing.case.faults)
        cases = _CASES_FOR_READABLE if count > READABLE_FAULTS else _CASES_FOR_FEWER
        fewer = found_by(replace(explorer, most_faults=count - 1), cases)
        if not fewer:
            break
        failing = fewer
    while failing.kind != "eventually" and failing.case.faults and failing.time > 1:
        half = failing.time / 2
        space = replace(explorer.space, window=min(half, explorer.space.window))
        narrower = replace(explorer, space=space, time_limit=half, most_faults=len(failing.case.faults))
        sooner = found_by(narrower, _CASES_FOR_SOONER)
        if not sooner:
            break
        failing = sooner
    return failing


def _shrunk(failing: Failing, judge: Judge, rng: Random | None) -> Failing:
    """A failure of the same kind, from which no one fault can be removed. Without `rng`, the schedule stays."""
    failing = _cut_short(failing, judge)
    while smaller := _without_one_fault(failing, judge, rng):
        failing = _cut_short(smaller, judge)
    return failing


def _without_one_fault(failing: Failing, judge: Judge, rng: Random | None) -> Failing | None:
    case = failing.case
    rests = [case.faults[:place] + case.faults[place + 1 :] for place in reversed(range(len(case.faults)))]
    seeds = [case.schedule_seed, *(rng.randrange(10**6) for _ in range(_SCHEDULES) if rng)]
    for seed in seeds:
        for faults in rests:
            found = judge(replace(case, schedule_seed=seed, faults=faults))
            if found and found.kind == failing.kind:
                return found
    return None


def _cut_short(failing: Failing, judge: Judge) -> Failing:
    """Ends the run just after the failure. An `eventually` property keeps all the time that it was given."""
    if failing.kind == "eventually":
        return failing
    limit = min(math.floor(failing.time) + 1, failing.case.time_limit or math.inf)
    faults = tuple(fault for fault in failing.case.faults if fault.start <= failing.time)
    # Even a fault that never begins has turned on reliable delivery, so it may matter.
    for case in (
        replace(failing.case, time_limit=limit, faults=faults),
        replace(failing.case, time_limit=limit),
    ):
        found = judge(case)
        if found and found.kind == failing.kind:
            return found
    return failing
