"""The search of `sim.search`, with the detector in place of a user's machine."""

import traceback
from functools import partial
from random import Random

from sim.exploration.activity import Activity, EndlessError, StepLimit
from sim.exploration.cases import Case, Failing
from sim.exploration.chains import CHAIN_LENGTH, Explorer
from sim.exploration.drawing import FaultSpace
from sim.exploration.kinds import kinds_to_draw
from sim.exploration.shrinking import smallest
from sim.settings import command_line, resolve
from tests.guarantees.properties import PROPERTIES
from tests.guarantees.runs import play
from tests.guarantees.setups import draw_setup
from tests.support import spec_of

CASES = 1 + CHAIN_LENGTH  # of each setup: one without drawn faults, and one chain
MOST_STEPS_OF_A_NODE = 20_000
LENGTHS_IN_A_WINDOW = 10


def judge(setup, case, observers):
    """The first property that the case breaks, if any."""
    limit = StepLimit(MOST_STEPS_OF_A_NODE * len(setup.graph))
    try:
        run = play(setup, case.applied_to(setup.settings), [limit, *observers])
    except EndlessError:
        return Failing(case, 0, "it does not end", "eventually")
    except Exception:
        return Failing(case, 0, f"it raised an error:\n{traceback.format_exc()}", "eventually")
    for holds in PROPERTIES[run.kind]:
        try:
            holds(run)
        except AssertionError as error:
            line = traceback.extract_tb(error.__traceback__)[-1].line
            return Failing(case, 0, f"{holds.__name__}: {str(error) or line}", "eventually")
    return None


def failure(number):
    """A report of what the search breaks in this setup, or None."""
    setup = draw_setup(number)
    settings, run = setup.settings, partial(judge, setup)
    activity = Activity(0, Random(0))
    failing = run(Case(number, (), settings.time_limit), [activity])
    if not failing:
        world = spec_of(settings, setup.command).world
        space = FaultSpace(
            labels=world.labels_by_address,
            window=LENGTHS_IN_A_WINDOW * max(activity.end, 1),
            must_end=False,
            timer_delays=[],
            restart_after=settings.restart_after,
            edges=world.known.labelled_edges(),
        )
        kinds, _ = kinds_to_draw(None, settings)
        if settings.aggregation != "tree":  # which refuses them
            kinds.remove("link")
        if settings.churn:  # crashes can be added to those
            kinds.append("crash")
        explorer = Explorer(run, space, kinds, settings.time_limit, seed=number)
        failing = explorer.explore(CHAIN_LENGTH, 1, lambda done: None).failing
        if failing:
            failing = smallest(failing, explorer, 1)
    if not failing:
        return None
    command = command_line(resolve(failing.case.applied_to(settings), setup.command))
    faults = "; ".join(fault.words for fault in failing.case.faults) or "none"
    return f"setup {number}: {failing.message}\n  drawn faults: {faults}\n  {command}"
