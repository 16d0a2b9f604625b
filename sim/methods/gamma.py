"""gamma(K): the share of infected nodes whose K nearest nodes are all infected too."""

import math

import numpy as np

from protocol.detector.discovery.neighbourhoods import Scope
from sim.base.arrays import Floats
from sim.methods.context import SimulationContext


def gamma_on_tree(nearest: int) -> float:
    """Appendix B's limit for a regular tree infected level by level."""
    return 1 / nearest


def gamma_on_grid(nearest: int, infected_per_source: float) -> float:
    """For a square grid on which each source infects a diamond, less the rim that K nodes reach across.

    It tends to the paper's 1 as the infection grows. Real fronts are ragged, so it is on the high side.
    """
    if not infected_per_source:
        return 0.0
    rim = math.ceil((math.sqrt(1 + 2 * nearest) - 1) / 2)  # a diamond of radius r has 2r(r + 1) other nodes
    radius = math.sqrt(infected_per_source / 2)
    return max(0.0, 1 - rim / radius) ** 2


def gamma_table(context: SimulationContext, form: str, most: int, epidemics: int) -> Floats:
    """A column for each K from 1 to `most`. The closed forms, `grid` and `tree`, give a single row."""
    if form == "simulated":
        return simulated_gamma(context, most, epidemics)
    sizes = range(1, most + 1)
    if form == "tree":
        return np.array([[gamma_on_tree(k) for k in sizes]])
    infected_per_source = context.outbreak.alpha * context.world.true.size / context.outbreak.sources
    return np.array([[gamma_on_grid(k, infected_per_source) for k in sizes]])


def simulated_gamma(context: SimulationContext, most: int, epidemics: int) -> Floats:
    """A row for each simulated epidemic, and a column for each K from 1 to `most`."""
    sizes = tuple(range(1, most + 1))
    shells = context.shells(Scope(sizes, nearest=True))
    rows: list[Floats] = []
    for epidemic, _ in context.pairs("gamma", epidemics):
        assert epidemic.infected is not None
        context.progress("simulating gamma", len(rows), epidemics)
        infected_near = shells.near(np.flatnonzero(epidemic.infected))
        rows.append((infected_near == sizes).mean(axis=0))
    return np.array(rows)
