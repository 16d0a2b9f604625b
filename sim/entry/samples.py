"""Offline work on simulated snapshots: calibrating, and raw quantities for studying the statistics."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from protocol.detector.decision.threshold import threshold_test
from sim.base.arrays import Floats, Ints
from sim.base.errors import InputError, note
from sim.base.progress import Progress, silent
from sim.methods.calibration import Calibration
from sim.methods.gamma import gamma_table
from sim.settings.commands import CommandName
from sim.settings.effective import resolve
from sim.settings.methods import calibration_for, context_for, options_of
from sim.settings.model import Settings, with_overrides
from sim.settings.spec import RunSpec, specify
from sim.settings.world import reporting_bias_of, world_for

if TYPE_CHECKING:
    import networkx as nx


def load_graph(settings: Settings | None = None, /, **overrides: Any) -> "nx.Graph":
    """The network that these settings would simulate, as a NetworkX graph whose nodes are its labels.

    They have, as text, the attributes that the settings name.
    """
    import networkx as nx

    world = world_for(resolve(with_overrides(settings, overrides), "graph"))
    network = world.true
    graph = nx.empty_graph(network.labels)
    graph.add_edges_from((network.labels[low], network.labels[high]) for low, high in network.edges.tolist())
    for name, values in world.whole.attributes.items():
        nx.set_node_attributes(graph, values, name)
    return graph


def calibrate(
    settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any
) -> Calibration:
    """Chooses a rule and a threshold by simulating the outbreak that the settings describe."""
    spec = _specified(with_overrides(settings, overrides), "calibrate", progress)
    return calibration_for(spec, progress)


def sample_counts(settings: Settings | None = None, /, **overrides: Any) -> Iterator[tuple[Ints, Ints]]:
    """For each of `trials`, every reporter's `reporters_near`: in an epidemic, and in a snapshot without one."""
    spec = _specified(with_overrides(settings, overrides), "sample_counts")
    context, effective = context_for(spec), spec.settings
    shells = context.shells(threshold_test(options_of(effective)).scope)
    bias = reporting_bias_of(spec.world, effective)
    for epidemic, null in context.pairs(
        "trials", effective.trials, matched=effective.match_count, reporting_bias=bias
    ):
        yield (
            shells.near(np.flatnonzero(epidemic.reporting))[:, -1],
            shells.near(np.flatnonzero(null.reporting))[:, -1],
        )


def gamma(settings: Settings | None = None, /, **overrides: Any) -> Floats:
    """The paper's gamma(K), with a column for each K from 1 to `nearest`.

    There is a row for each of `trials` epidemics, or a single row if the setting `gamma` names a closed form.
    """
    settings = with_overrides(settings, overrides)
    if not settings.nearest:
        raise InputError("gamma needs nearest, the largest K")
    return gamma_table(
        context_for(_specified(settings, "gamma")), settings.gamma, settings.nearest[-1], settings.trials
    )


def _specified(settings: Settings, command: CommandName, progress: Progress = silent) -> RunSpec:
    """There is no result to hold the notes, so they are warnings."""
    spec = specify(resolve(settings, command), progress)
    for text in spec.notes:
        note(text)
    return spec
