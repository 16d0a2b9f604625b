"""Every node's bit against a plain calculation on the whole graph."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from tests.support import (
    DATA,
    MODES,
    column,
    hotspots_of,
    needs_data,
    reference_counts,
    reference_hotspots,
    snapshots,
)

noises = st.fixed_dictionaries({"noise_prob": st.sampled_from([0.3, 1.0]), "noise_shift": st.integers(1, 3)})


def check(graph, reporters, **settings):
    result = sim.run(graph=graph, reporters=reporters, component="all", threshold=2, **settings)
    expected = reference_hotspots(graph, reporters, settings)
    assert hotspots_of(result) == expected
    assert (result.hotspots, result.reporters, result.nodes_counted) == (
        len(expected),
        len(reporters),
        len(graph),
    )
    assert result.verdict == ("epidemic" if len(expected) > 2 else "uniform")
    assert result.complete
    if settings["discovery"] != "bounded":
        near = {node: count for node, count in column(result, "reporters_near").items() if count is not None}
        assert near == reference_counts(graph, reporters, settings)


@pytest.mark.parametrize("mode", [*MODES, "central"])
@given(snapshots(), st.integers(1, 6), st.integers(1, 5), st.integers(0, 99))
def test_ball_rule(mode, snapshot, radius, minimum, seed):
    check(*snapshot, radius=radius, min_reporters=minimum, discovery=mode, seed=seed)


@pytest.mark.parametrize("mode", ["full", "bounded", "central"])
@given(snapshots(), st.integers(1, 12), st.integers(1, 12), st.integers(0, 99))
def test_nearest_rule(mode, snapshot, nearest, minimum, seed):
    check(*snapshot, nearest=nearest, min_reporters=min(minimum, nearest), discovery=mode, seed=seed)


@pytest.mark.parametrize("mode", ["full", "reporters", "central"])
@given(snapshots(), st.integers(1, 3), st.integers(1, 3), noises, st.integers(0, 99))
def test_ball_rule_under_noise(mode, snapshot, radius, minimum, noise, seed):
    check(*snapshot, radius=radius, min_reporters=minimum, discovery=mode, seed=seed, **noise)


@given(snapshots(), st.integers(1, 6), noises, st.integers(0, 99))
def test_nearest_rule_under_noise(snapshot, nearest, noise, seed):
    check(*snapshot, nearest=nearest, min_reporters=(nearest + 1) // 2, discovery="full", seed=seed, **noise)


@pytest.mark.long
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "graph", [nx.path_graph(2000), nx.star_graph(500), nx.complete_graph(40), nx.empty_graph(1)]
)
def test_extreme_shapes(graph, mode):
    for reporters in (set(), set(graph), set(range(0, len(graph), 3))):
        check(graph, reporters, radius=3, min_reporters=2, discovery=mode, sink=0)


@pytest.mark.parametrize("mode", MODES)
def test_a_radius_beyond_the_diameter_ends(mode):
    check(nx.cycle_graph(9), {0, 4}, radius=10**9, discovery=mode)


def test_ties_follow_the_seed_and_not_the_labels():
    settings = {"graph": nx.star_graph(4), "reporters": [0, 1], "nearest": 1, "threshold": 0}
    hub_is_hot = [0 in hotspots_of(sim.run(seed=seed, **settings)) for seed in range(200)]
    assert sum(hub_is_hot) / 200 == pytest.approx(1 / 4, abs=0.1)


@given(snapshots(), st.integers(1, 3), st.integers(1, 2), st.integers(0, 99))
def test_modes_agree_when_hop_counts_are_corrupted(snapshot, radius, shift, seed):
    graph, reporters = snapshot
    settings = sim.Settings(graph=graph, reporters=reporters, radius=radius, threshold=0, seed=seed)
    full, few = (sim.run(settings, corrupt_prob=0.4, noise_shift=shift, discovery=mode) for mode in MODES[:2])
    assert full.per_node["reporters_near"] == few.per_node["reporters_near"]


def test_corrupted_hop_counts_both_hide_and_reveal_reporters():
    path = nx.path_graph(600)
    for spacing, clean in ((3, 200), (4, 0)):
        settings = sim.Settings(graph=path, reporters=range(0, 600, spacing), radius=3, threshold=0)
        assert sim.run(settings).hotspots == clean
        assert 0 < sim.run(settings, corrupt_prob=0.5).hotspots < 600 // spacing


ENRON_RULES = [(1, 1), (1, 3), (2, 3), (2, 90), (3, 3), (3, 500)]
ENRON_COUNTS = {"epidemic": [247, 64, 784, 107, 916, 196], "uniform": [149, 20, 743, 38, 916, 105]}


@pytest.mark.long
@needs_data
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("radius", [1, 2, 3])
@pytest.mark.parametrize("snapshot", ENRON_COUNTS)
def test_enron_counts(enron, snapshot, radius, mode):
    reports = DATA / "reports" / f"enron-{snapshot}.txt"
    settings = sim.Settings(graph=enron, reports=reports, radius=radius, discovery=mode, threshold=60)
    expected = {
        s: n for (hops, s), n in zip(ENRON_RULES, ENRON_COUNTS[snapshot], strict=True) if hops == radius
    }
    # Discovery that is not bounded does not depend on the minimum, so one run gives both counts.
    for minimum in expected if mode == "bounded" else [max(expected)]:
        result = sim.run(settings, min_reporters=minimum)
        assert (result.hotspots, result.reporters, result.nodes_counted) == (expected[minimum], 942, 33696)
    near = [count for count in result.per_node["reporters_near"] if count is not None]
    assert {s: sum(count >= s for count in near) for s in expected} == expected
