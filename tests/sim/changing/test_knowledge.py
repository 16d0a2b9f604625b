"""`--measure-knowledge`, against NetworkX."""

import networkx as nx
import numpy as np
import pytest

import sim
from sim.results import Knowledge
from tests.support import column, graph_of, spec_of

BASE = sim.Settings(graph="smallworld:n=60,degree=4", alpha=0.3, q=0.9, measure_knowledge=True)
BALL = {"radius": 2, "threshold": 1}


def balls(graph):
    return {node: nx.single_source_shortest_path_length(graph, node, 2) for node in graph}


def assert_scores(result, seen, true):
    """Each is a table of distances for each node."""
    both = {node: (seen[node].keys() & true[node].keys()) - {node} for node in seen}
    right = sum(map(len, both.values()))
    assert vars(result.knowledge) == pytest.approx(
        {
            "precision": right / sum(len(seen[node]) - 1 for node in seen),
            "recall": right / sum(len(true[node]) - 1 for node in seen),
            "distance_error": sum(abs(seen[n][m] - true[n][m]) for n in seen for m in both[n]) / right,
        }
    )
    recalls = {node: recall for node, recall in column(result, "recall").items() if recall is not None}
    assert recalls == {node: len(both[node]) / (len(true[node]) - 1) for node in seen}


@pytest.mark.parametrize(
    "test",
    [
        BALL,
        BALL | {"discovery": "reporters"},
        BALL | {"loss": 0.2},
        BALL | {"aggregation": "multipath"},
        {"nearest": 7, "threshold": 1, "discovery": "bounded"},
        {"redraws": 19},
        {"test": "multiscale"},
        {"test": "lean", "null": "degree", "budget": 20},
        {"test": "lean", "budget": 0},
        {"test": "lean", "graph": "powerlaw:n=80", "budget": 12},
    ],
)
def test_knowledge_is_perfect_where_nothing_harms_it_and_measuring_changes_nothing(test):
    measured, plain = sim.run(BASE, **test), sim.run(BASE, **test, measure_knowledge=False)
    assert measured.knowledge == Knowledge(1, 1, 0)
    assert measured.to_dict() | {"knowledge": None} == plain.to_dict()


def test_wrong_edges():
    settings = BASE.replace(**BALL, missing_edges=0.2, spurious_edges=0.3)
    world = spec_of(settings).world
    assert_scores(sim.run(settings), balls(graph_of(world.known)), balls(graph_of(world.true)))


def test_distance_noise():
    settings = BASE.replace(**BALL, noise_prob=0.4)
    spec = spec_of(settings)
    graph, addresses = graph_of(spec.world.true), spec.world.address

    def seen_by(node):
        perceived = {
            other: spec.detector.noise.perceive(int(addresses[node]), np.uint32([addresses[other]]), hops)[0]
            for other, hops in nx.single_source_shortest_path_length(graph, node, 3).items()
        }
        return {other: hops for other, hops in perceived.items() if hops <= 2} | {node: 0}

    assert_scores(sim.run(settings), {node: seen_by(node) for node in graph}, balls(graph))


def test_nodes_that_are_dead_are_missed_and_have_no_score():
    graph = graph_of(spec_of(BASE).world.true)
    result = sim.run(BASE, **BALL, crash=["5@0", "9@0"], sink=30)
    assert_scores(result, balls(graph.subgraph(set(graph) - {5, 9})), balls(graph))


def test_links_that_change_before_the_verdict_count_and_later_ones_do_not():
    path = nx.path_graph(9)
    now = nx.Graph([*path.edges, (5, 8)])
    now.remove_edge(7, 8)
    result = sim.run(BASE, graph=path, sink=0, **BALL, link_add=["5,8@14", "0,4@99"], link_remove="7,8@14")
    assert_scores(result, balls(path), balls(now))


def test_what_is_learned_after_the_verdict_does_not_count():
    assert sim.run(BASE, radius=6, threshold=1, deadline=1.5, min_coverage=0).knowledge.recall < 0.2


@pytest.mark.parametrize("harm", [{"corrupt_prob": 0.3}, {"loss": 0.3, "reliable": False}])
def test_corruption_and_loss_show(harm):
    assert sim.run(BASE, **BALL, **harm).knowledge.recall < 0.97


def test_noise_shows_under_names_as_it_does_under_addresses():
    named, plain = (
        sim.run(BASE, test="lean", noise_prob=0.4, null=null).knowledge for null in ("degree", "uniform")
    )
    assert vars(named) == pytest.approx(vars(plain), abs=0.06)
    assert named.recall < 0.95


def test_with_no_neighbours_nothing_is_defined():
    result = sim.run(graph="path:n=1", reporters=[], measure_knowledge=True)
    assert result.to_dict()["knowledge"] == {"precision": None, "recall": None, "distance_error": None}


def test_trials_give_the_mean_and_the_commands_print_it(cli):
    noisy = BASE.replace(**BALL, noise_prob=0.3)
    assert vars(sim.trials(noisy, trials=2).knowledge) == pytest.approx(vars(sim.run(noisy).knowledge))
    for command in ("run", "trials --trials 1", "monitor --epochs 1"):
        assert "precision" in cli(f"{command} --graph grid:side=4 --measure-knowledge").out


@pytest.mark.long
def test_real_sockets_are_measured_too():
    assert sim.run(BASE, **BALL, graph="grid:side=4", engine="udp").knowledge == Knowledge(1, 1, 0)


@pytest.mark.parametrize("more", [{"engine": "array"}, {"discovery": "central"}, {"discovery": "bounded"}])
def test_it_is_refused_where_nodes_hold_no_neighbourhood(more):
    with pytest.raises(sim.InputError, match="--measure-knowledge"):
        sim.run(BASE, **BALL, **more)
