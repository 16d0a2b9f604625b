"""What many tests share: the public data, random graphs, and the rules in plain NetworkX."""

import os
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import strategies as st

from sim import Settings
from sim.base.errors import flag
from sim.settings import resolve
from sim.settings.methods import method_for
from sim.settings.spec import specify

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("HOTSPOT_DATA") or ROOT.parent / "shared" / "data").resolve()
ENRON = DATA / "graphs" / "email-Enron.txt.gz"
GRENOBLE = DATA / "links" / "grenoble.k7.gz"
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public data sets are not at hand: see docs/data.md"
)

MODES = ["full", "reporters", "bounded"]


@st.composite
def graphs(draw, most=30):
    size, seed = draw(st.integers(1, most)), draw(st.integers(0, 10**6))
    return draw(
        st.sampled_from(
            [
                nx.gnp_random_graph(size, 2 / size, seed=seed),
                nx.gnp_random_graph(size, 0.25, seed=seed),
                nx.path_graph(size),
                nx.star_graph(size),
                nx.complete_graph(min(size, 9)),
                nx.cycle_graph(size + 2),
                nx.convert_node_labels_to_integers(nx.grid_2d_graph(size // 5 + 1, 4)),
            ]
        )
    )


@st.composite
def snapshots(draw, most=30):
    """A graph and its reporters: none, some or all."""
    graph = draw(graphs(most))
    share = draw(st.sampled_from([0.3, 0.6, 0.15, 0, 1]))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    return graph, {node for node in graph if rng.random() < share}


def spec_of(settings, command="run"):
    return specify(resolve(settings, command))


def world_for(settings):
    return spec_of(settings).world


def graph_of(network):
    """In NetworkX, by integer label."""
    labels = list(map(int, network.labels))
    graph = nx.empty_graph(labels)
    graph.add_edges_from((labels[one], labels[other]) for one, other in network.edges.tolist())
    return graph


def column(result, name):
    """A column of the node table, by integer label."""
    return dict(zip(map(int, result.per_node["node"]), result.per_node[name], strict=True))


def hotspots_of(result):
    return {node for node, bit in column(result, "hotspot").items() if bit}


def reference_counts(graph, reporters, settings, among=None):
    """For each reporter, the other reporters near it. Only the tie order and pair errors come from the product.

    `among` is the part of the graph that is alive, if not all of it is.
    """
    spec = spec_of(Settings(**settings, graph=graph, component="all", threshold=0))
    world, noise = spec.world, spec.detector.noise
    address = dict(zip(map(int, world.true.labels), world.address.tolist(), strict=True))
    alive = graph if among is None else graph.subgraph(among)
    radius, nearest = settings.get("radius"), settings.get("nearest")
    counts = {}
    for observer in reporters & set(alive):
        hops = nx.single_source_shortest_path_length(alive, observer, None if noise else radius or nearest)
        del hops[observer]
        if noise:
            for other, true in hops.items():
                hops[other] = noise.perceive(address[observer], np.uint32([address[other]]), true)[0]
        ranked = sorted(hops, key=lambda other, hops=hops: (hops[other], address[other]))
        near = ranked[:nearest] if nearest else [other for other in hops if hops[other] <= radius]
        counts[observer] = len(reporters.intersection(near))
    return counts


def reference_hotspots(graph, reporters, settings, among=None):
    minimum = settings.get("min_reporters") or settings.get("nearest") or 1
    return {
        node
        for node, count in reference_counts(graph, reporters, settings, among).items()
        if count >= minimum
    }


def fixed_deployment(size, **settings):
    spec = spec_of(Settings(graph=nx.path_graph(size), **settings))
    return spec.detector.deployment(method_for(spec).test)


def assert_is_about(error, name, value):
    """A refusal must name the setting, or the file that it gave."""
    assert flag(name) in str(error).replace("--no-", "--") or str(error).startswith(str(value)), error


def edges_of(network):
    return {frozenset(network.labels[end] for end in edge) for edge in network.edges.tolist()}


def pairs(text):
    """`"a-b b-c"` as a set of edges; an underscore stands for a space."""
    return {frozenset(pair.replace("_", " ").split("-")) for pair in text.split()}
