"""Offline work on simulated snapshots: calibrating, and raw quantities for studying the statistics."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from protocol.detector.decision.threshold import threshold_test
from sim.base.arrays import Floats, Ints
from sim.base.errors import InputError, note
from sim.base.progress import Progress, silent
from sim.methods.calibration import Calibration
from sim.methods.context import SimulationContext
from sim.methods.gamma import gamma_table
from sim.settings.fields import names_in
from sim.settings.idle import idle_settings
from sim.settings.methods import calibration_for, context_for, options_for
from sim.settings.model import Settings, refuse, resolve
from sim.settings.world import reporting_bias_of, world_for

_CHANGE_COUNTS = ("loss", "mac", *sorted(names_in("Failures")), "deadline", "time_limit")


def load_graph(settings: Settings | None = None, /, **overrides: Any) -> Any:
    """The network that these settings would simulate, as a NetworkX graph whose nodes are its labels.

    They have, as text, the attributes that the settings name.
    """
    import networkx as nx

    world = world_for(resolve(settings, overrides))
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
    settings = resolve(settings, overrides).replace(test="calibrated", calibration=None)
    return calibration_for(_context(settings, "calibrate", progress), settings)


def sample_counts(settings: Settings | None = None, /, **overrides: Any) -> Iterator[tuple[Ints, Ints]]:
    """For each of `trials`, every reporter's `reporters_near`: in an epidemic, and in a snapshot without one."""
    settings = resolve(settings, overrides)
    context = _context(settings, "sample_counts")
    shells = context.shells(threshold_test(options_for(context.world, settings)).scope)
    for epidemic, null in context.pairs(
        "trials",
        settings.trials,
        matched=settings.match_count,
        reporting_bias=reporting_bias_of(context.world, settings),
    ):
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
    return gamma_table(_context(settings, "gamma"), settings.gamma, settings.nearest[-1], settings.trials)


def _context(settings: Settings, name: str, progress: Progress = silent) -> SimulationContext:
    refuse(
        settings,
        ["score", *sorted(names_in("Code"))],
        f"has no part in {name}, which only counts; use trials",
    )
    refuse(settings, _CHANGE_COUNTS, f"cannot be honoured by {name}, which passes no messages; use trials")
    if settings.engine == "udp":
        raise InputError(f"{name} passes no messages, so it cannot use --engine udp")
    for text in idle_settings(settings, name).values():
        note(text)
    progress("loading the network", 0, None)
    return context_for(world_for(settings), settings, progress)
