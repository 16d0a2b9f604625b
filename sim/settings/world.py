"""From settings to the network, its sink, and who reports."""

from functools import partial
from pathlib import Path

import numpy as np

from sim.base.errors import InputError, blaming
from sim.base.seeds import stream
from sim.files import observations
from sim.files.attributes import attribute_of
from sim.files.networks import read_network, with_measurements
from sim.files.nodes import NodeOptions, with_node_table
from sim.files.options import ReadOptions
from sim.files.reports import ReportOptions
from sim.links.losses import LossSpec, loss_spec
from sim.links.times import distribution
from sim.networks.generators import COMMUNITY, generate, names_generator
from sim.networks.known import known_network, without_edges
from sim.networks.network import Network, from_networkx
from sim.networks.sinks import place_sink
from sim.networks.world import World, locate
from sim.outbreaks.snapshots import (
    Observation,
    Outbreak,
    ReportingBias,
    by_degree,
    epidemic_snapshot,
    null_snapshot,
)
from sim.settings.fields import names_in
from sim.settings.model import Settings


def is_generated(settings: Settings) -> bool:
    return names_generator(settings.graph) and not Path(settings.graph).is_file()


def input_files(settings: Settings) -> list[str]:
    graph = settings.graph if isinstance(settings.graph, str) and not is_generated(settings) else None
    return [path for path in (*settings.reports, settings.calibration, settings.nodes, graph) if path]


def reading_of(settings: Settings) -> ReadOptions:
    """All that affects how a network is read."""
    given = {name: getattr(settings, name) for name in names_in("Network file")}
    attribute = None if callable(settings.latency) else distribution(settings.latency, "--latency").attribute
    quality = spec.edge_attribute if (spec := _loss_spec(settings)) else None
    return ReadOptions(
        **given, node_attributes=_attributes(settings), edge_attribute=attribute, link_attribute=quality
    )


def _loss_spec(settings: Settings) -> LossSpec | None:
    return loss_spec(settings.loss) if isinstance(settings.loss, str) else None


def _attributes(settings: Settings) -> tuple[str, ...]:
    names = settings.report_attribute, settings.strata, settings.baseline, _rates_by(settings)
    spec = _loss_spec(settings)
    return tuple(dict.fromkeys(filter(None, (*names, *(spec.node_attributes if spec else ())))))


def _rates_by(settings: Settings) -> str | None:
    if settings.truth == "group-rates":
        return settings.rates_by or settings.strata or COMMUNITY
    return settings.rates_by or settings.baseline if settings.truth == "baseline-rates" else None


def network_for(settings: Settings) -> Network:
    network = _linked_part(settings)
    if not settings.nodes:
        return network
    return with_node_table(
        network, settings.nodes, NodeOptions(_attributes(settings), settings.node_column, settings.encoding)
    )


def _linked_part(settings: Settings) -> Network:
    graph, reading = settings.graph, reading_of(settings)
    if isinstance(graph, Network):
        return graph
    if not isinstance(graph, str):
        return with_measurements(partial(from_networkx, graph, reading.node_attributes), reading)
    return (
        generate(graph, stream(settings.seed, "network"))
        if is_generated(settings)
        else read_network(graph, reading)
    )


def world_for(settings: Settings) -> World:
    seed, whole = settings.seed, network_for(settings)
    if whole.lacks_range:
        raise InputError(f"{settings.graph} holds positions, not edges; give --radio-range to link the nodes")
    true = whole.largest_component if settings.component == "largest" else whole
    known = known_network(true, settings.missing_edges, settings.spurious_edges, stream(seed, "known edges"))
    notes, losses = list[str](), None
    if spec := _loss_spec(settings):
        with blaming("--loss"):
            losses, how = spec.find(whole, true, seed)
        weak = (1 - losses).min(axis=1) < spec.least
        known, used = without_edges(known, true.edges[weak]), losses[~weak]
        notes.append(f"loss: {how}. Its mean is {used.sum() / max(used.size, 1):.3f}")
        notes += [f"links not used, for delivering less than {spec.least:g}: {weak.sum():,}"] * bool(
            spec.least
        )
    if settings.sink is None:
        sink = place_sink(known, settings.sink_policy or "degree", stream(seed, "sink"))
    else:
        sink = locate(whole, true, settings.sink, "--sink")
    strata, baseline = settings.strata, settings.baseline
    groups = attribute_of(whole, true, strata, "--strata").groups(notes) if strata else None
    baselines = attribute_of(whole, true, baseline, "--baseline").amounts(notes) if baseline else None
    whole = whole.with_notes(*notes) if notes else whole
    return World(
        whole, true, known, stream(seed, "addresses").permutation(true.size), sink, groups, baselines, losses
    )


def outbreak_of(settings: Settings) -> Outbreak:
    return Outbreak(settings.alpha, settings.q, settings.f, settings.sources)


def reporting_bias_of(world: World, settings: Settings) -> ReportingBias | None:
    truth, name = settings.truth, _rates_by(settings)
    if not name:
        return by_degree(world.true, settings.bias) if truth == "degree-biased" else None
    column = attribute_of(world.whole, world.true, name, f"--truth {truth} (see --rates-by)")
    if truth == "group-rates":
        return ReportingBias(groups=column.groups([]), spread=settings.rate_spread)
    return ReportingBias(np.log(np.maximum(column.amounts([]), 1e-300)))  # those with none come last


def report_options(settings: Settings) -> ReportOptions:
    values = settings.status_values or ()
    return ReportOptions(
        settings.node_column, settings.status_column, settings.encoding, values, settings.retests
    )


def observations_for(world: World, settings: Settings) -> list[Observation]:
    """The user's own reports, or else one simulated snapshot."""
    if settings.reports:
        options = report_options(settings)
        return observations.from_files(world, settings.reports, options, skip_unknown=settings.skip_unknown)
    if settings.reporters is not None:
        return [observations.from_labels(world, settings.reporters, skip_unknown=settings.skip_unknown)]
    if settings.report_attribute:
        return [observations.from_attribute(world, settings.report_attribute, settings.status_values or ())]
    truth, rng = settings.truth or "epidemic", stream(settings.seed, "snapshot")
    if truth == "epidemic":
        return [Observation(epidemic_snapshot(world.true, outbreak_of(settings), rng), truth)]
    return [
        Observation(
            null_snapshot(world.true, outbreak_of(settings), rng, reporting_bias_of(world, settings)), truth
        )
    ]
