from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import sim
from sim.networks.generators import generate
from tests.support import column, graphs, world_for

ISLANDS = nx.disjoint_union_all([nx.path_graph(5), nx.star_graph(2), nx.empty_graph(1)])


def test_the_largest_component_is_the_default_and_says_what_it_leaves_out():
    result = sim.run(graph=ISLANDS, reporters=[0, 1, 5, 6, 8], radius=1, threshold=2)
    assert (result.nodes, result.edges, result.hotspots) == (5, 4, 2)
    assert (result.left_out.nodes, result.left_out.reporters) == (4, 3)


def test_other_components_reach_the_sink_by_uplinks_that_carry_no_gossip():
    result = sim.run(graph=ISLANDS, reporters=[0, 1, 5, 6, 8], radius=1, threshold=2, component="all", sink=0)
    assert (result.nodes_counted, result.hotspots) == (9, 4)
    assert [column(result, "parent")[node] for node in (5, 6, 8)] == ["0", "5", "0"]
    assert column(result, "known")[8] == 0


def test_a_sink_outside_the_simulated_component_is_explained():
    with pytest.raises(sim.InputError, match="--component all"):
        sim.run(graph=ISLANDS, sink=8)


@given(graphs())
def test_sink_policies(graph):
    central, busiest = (world_for(sim.Settings(graph=graph, sink_policy=p)) for p in ("central", "degree"))
    part = graph.subgraph(map(int, central.true.labels))
    assert int(central.true.labels[central.sink]) in nx.center(part)
    assert part.degree(int(busiest.true.labels[busiest.sink])) == max(dict(part.degree).values())


def test_any_networkx_graph_will_do():
    graph = nx.MultiDiGraph([((0, 0), "a"), ("a", (0, 0)), ("a", "a"), ("a", 7.5)])
    result = sim.run(graph=graph, reporters=[(0, 0), 7.5], radius=2, threshold=1)
    assert (result.nodes, result.edges, result.hotspots) == (3, 2, 2)
    with pytest.raises(sim.InputError, match="both be labelled"):
        sim.run(graph=nx.Graph([(1, "1")]))


def test_the_order_of_nodes_and_edges_does_not_matter():
    graph = nx.gnp_random_graph(80, 0.05, seed=1)
    backwards = nx.Graph()
    backwards.add_nodes_from(reversed(list(graph)))
    backwards.add_edges_from(reversed(list(graph.edges)))
    assert sim.run(graph=graph, nearest=2, threshold=1) == sim.run(graph=backwards, nearest=2, threshold=1)


def test_missing_and_spurious_edges():
    world = world_for(sim.Settings(graph="grid:side=20", missing_edges=0.25, spurious_edges=0.1))
    true, known = ({tuple(edge) for edge in network.edges.tolist()} for network in (world.true, world.known))
    assert (len(true), len(true - known), len(known - true)) == (760, 190, 76)


@pytest.mark.parametrize(
    "noise", [{"noise_prob": 0.5}, {"corrupt_prob": 0.5}, {"missing_edges": 0.6}, {"spurious_edges": 1}]
)
def test_noise_changes_the_bits_but_not_the_epidemic(noise):
    clean, noisy = (sim.run(graph="grid:side=25", radius=2, threshold=5, **extra) for extra in ({}, noise))
    assert all(clean.per_node[name] == noisy.per_node[name] for name in ("infected", "reporting"))
    assert clean.per_node["reporters_near"] != noisy.per_node["reporters_near"]
    assert noisy.nodes_counted == 625


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("grid:side=4", nx.grid_2d_graph(4, 4)),
        ("grid:side=3,dimensions=3", nx.grid_graph([3, 3, 3])),
        ("tree:n=13,branching=3", nx.balanced_tree(3, 2)),
        ("er:n=6,degree=6", nx.complete_graph(6)),
        ("smallworld:n=9,degree=2,rewire=0", nx.cycle_graph(9)),
        ("geometric:n=5,radius=2", nx.complete_graph(5)),
    ],
)
def test_generated_shapes(spec, expected):
    assert nx.is_isomorphic(nx.Graph(generate(spec, np.random.default_rng(0)).edges.tolist()), expected)


@pytest.mark.parametrize("name", ["er", "smallworld", "geometric"])
def test_generated_mean_degrees(name):
    assert generate(f"{name}:n=20000,degree=6", np.random.default_rng(0)).degrees.mean() == pytest.approx(
        6, rel=0.03
    )


@pytest.mark.parametrize("exponent", [2.5, 3.2])
def test_the_power_law_has_its_exponent(exponent):
    counts = np.bincount(generate(f"powerlaw:n=100000,exponent={exponent}", np.random.default_rng(0)).degrees)
    slope = np.polyfit(np.log(np.arange(2, 12)), np.log(counts[2:12]), 1)[0]
    assert slope == pytest.approx(-exponent, abs=0.12)


@pytest.mark.parametrize("n", [1, 2, 3, 12])
def test_the_small_generators(n):
    expected = {
        "complete": nx.complete_graph(n),
        "ring": nx.cycle_graph(n) if n > 2 else nx.path_graph(n),
        "star": nx.star_graph(n - 1),
        "path": nx.path_graph(n),
    }
    for name, graph in expected.items():
        assert nx.utils.graphs_equal(sim.load_graph(graph=f"{name}:n={n}"), nx.relabel_nodes(graph, str))


@pytest.mark.parametrize(
    ("spec", "cause"), [("ring:n=0", "no nodes"), ("complete:n=1000000", "edges"), ("star", "needs n")]
)
def test_a_small_generator_refuses_what_it_cannot_make(spec, cause):
    with pytest.raises(sim.InputError, match=cause):
        sim.load_graph(graph=spec)


def test_a_file_beside_the_settings_may_have_a_generator_s_name(cli):
    Path("study").mkdir()
    Path("study/ring").write_text("a b\nb c\n")
    Path("study/run.toml").write_text('graph = "ring"\nreporters = ["a"]')
    assert cli("run study/run.toml --json").records[0]["nodes"] == 3
