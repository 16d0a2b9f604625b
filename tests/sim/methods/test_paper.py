"""The paper's methods, claim by claim, including where they fail."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import sim
from protocol.detector.discovery.neighbourhoods import Scope
from sim.engines.arrays.shells import build_shells
from sim.methods.baselines import edges_between_reporters, median_ball_radius
from sim.methods.gamma import gamma_on_grid, simulated_gamma
from sim.methods.theory import Recipe, dense_k, sparse_k
from sim.networks.network import from_networkx
from sim.outbreaks.snapshots import Outbreak, mask_of
from sim.settings.methods import context_for
from tests.support import needs_data, snapshots, spec_of, world_for


def test_theorem_3_separates_a_strong_epidemic():
    result = sim.trials(graph="grid:side=60", test="theory", alpha=0.15, q=0.8, f=1, trials=50)
    assert (result.mean_error.count, result.inconclusive) == (0, 0)


@pytest.mark.parametrize("gamma", ["grid", "simulated"])
def test_theorem_3_s_k_does_not_ensure_that_p_in_exceeds_p(gamma):
    result = sim.run(graph="grid:side=90", test="theory", alpha=0.2, q=0.3, f=8, gamma=gamma, engine="array")
    assert (result.verdict, result.rule.nearest) == ("inconclusive", 3)
    assert "P_in is not above P" in result.reason
    assert result.details["P_in"] == pytest.approx(0.03, abs=0.006)


@needs_data
def test_theorem_3_would_miss_every_epidemic_on_enron(enron):
    result = sim.run(graph=enron, test="theory", alpha=0.06, q=0.05, f=8, sources=10, engine="array")
    assert (result.verdict, result.rule.nearest, result.hotspots) == ("inconclusive", 6, 0)


def test_k_grows_as_gamma_falls():
    assert [dense_k([gamma] * 20, f=8) for gamma in (1, 0.1)] == [3, 5]


def test_theorem_5_needs_beta_times_k_plus_1_strictly_above_1():
    assert [sparse_k(reporters, 10**6) for reporters in (999, 1000, 10_000)] == [1, 2, 3]


def test_theorem_5_takes_one_hotspot_as_enough():
    settings = sim.Settings(
        graph="grid:side=100", test="theory", theorem=5, nearest=3, alpha=0.005, q=0.9, f=1
    )
    assert sim.run(settings, engine="array").threshold == 0
    assert sim.trials(settings, trials=40).mean_error.count <= 1


def test_the_error_bounds_are_the_paper_s():
    recipe = Recipe(3, 1, gamma=1, outbreak=Outbreak(0.1, 0.5, 0, 1), level=0.05)
    expected = [np.exp(-1000 * 0.4**2 / (32 * spread)) for spread in (0.1 + 0.4 / 6, 0.5)]
    assert recipe.error_bounds(1000, 10_000) == pytest.approx(expected, rel=1e-9, abs=0)
    assert recipe(1000, 10_000) == (pytest.approx(300), None)


def test_gamma_on_a_path_and_on_a_grid():
    def gamma(graph, most):
        settings = sim.Settings(graph=graph, alpha=0.2)
        return simulated_gamma(context_for(spec_of(settings)), most, 20).mean(axis=0)

    assert gamma(nx.cycle_graph(100), 4)[[1, 3]] == pytest.approx([18 / 20, 16 / 20])
    assert 0 < gamma_on_grid(4, 2000) - gamma("grid:side=100", 4)[3] < 0.1


def test_the_separability_figure():
    settings = sim.Settings(component="all")
    world = world_for(settings)
    shells = build_shells(world, Scope((3,)), None)
    pairs = context_for(spec_of(settings)).pairs("test", 100, matched=False)
    counts = [
        [(shells.near(np.flatnonzero(side.reporting)) >= [1, 2, 3, 4]).sum(axis=0) for side in pair]
        for pair in pairs
    ]
    assert np.mean(counts, axis=0) == pytest.approx(
        np.array([[315, 233, 165, 112], [208, 92, 36, 13]]), rel=0.15
    )


@given(snapshots(most=150))
def test_the_baselines_statistics(snapshot):
    graph, reporters = snapshot
    network, reporting = from_networkx(graph), mask_of(len(graph), list(reporters))
    assert edges_between_reporters(network, reporting) == graph.subgraph(reporters).size()
    needed, radii = (len(reporters) + 1) // 2, []
    for _, hops in nx.all_pairs_shortest_path_length(graph):
        radii += [0, *sorted(hops[node] for node in reporters if node in hops)][needed : needed + 1]
    assert median_ball_radius(network, reporting) == min(radii, default=len(graph))


def test_median_ball_finds_one_source_but_not_many():
    settings = sim.Settings(graph="grid:side=40", alpha=0.1, q=0.5, f=0.5, trials=50, calibration_trials=100)
    assert sim.trials(settings, test="median-ball").mean_error.rate < 0.05
    assert sim.trials(settings, test="median-ball", sources=40).mean_error.rate > 0.25
    assert sim.trials(settings, test="edge-count", sources=40).mean_error.rate < 0.1
