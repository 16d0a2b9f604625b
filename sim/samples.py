"""Raw simulated quantities, for studying the statistics rather than a verdict."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sim.arrays import Floats, Ints
from sim.errors import InputError
from sim.methods.deployments import fixed_deployment
from sim.methods.gamma import gamma_table
from sim.methods.perception import perceived_shells
from sim.methods.sampling import trial_pairs
from sim.progress import silent
from sim.settings import Settings, resolve
from sim.world import build_world


def load_graph(settings: Settings | None = None, /, **overrides: Any) -> Any:
    """The network that these settings would simulate, as a NetworkX graph whose nodes are its labels."""
    import networkx as nx

    network = build_world(resolve(settings, overrides)).true
    graph = nx.empty_graph(network.labels)
    graph.add_edges_from((network.labels[low], network.labels[high]) for low, high in network.edges.tolist())
    return graph


def sample_counts(settings: Settings | None = None, /, **overrides: Any) -> Iterator[tuple[Ints, Ints]]:
    """For each of `trials`, every reporter's `reporters_near`: in an epidemic, and in a snapshot without one."""
    settings = resolve(settings, overrides)
    world = build_world(settings)
    shells = perceived_shells(world, fixed_deployment(settings, world.true.size).scope, settings, silent)
    for epidemic, null in trial_pairs(world.true, settings):
        yield (
            shells.near(np.flatnonzero(epidemic.reporting))[:, -1],
            shells.near(np.flatnonzero(null.reporting))[:, -1],
        )


def gamma(settings: Settings | None = None, /, **overrides: Any) -> Floats:
    """The paper's gamma(K), with a column for each K from 1 to `nearest`.

    There is a row for each of `trials` epidemics, or a single row if the setting `gamma` names a closed form.
    """
    settings = resolve(settings, overrides)
    if not settings.nearest:
        raise InputError("gamma needs nearest, the largest K")
    return gamma_table(build_world(settings), settings, settings.nearest[-1], settings.trials, silent)
