from dataclasses import replace
from pathlib import Path
from statistics import mean, stdev

import numpy as np
import pytest

import sim
from protocol.addresses import AddressSet
from protocol.detector.estimates.averaging import patience
from protocol.detector.estimates.multipath import size_from
from tests.benchmarks.radio import RULE, gossip_error, node_error
from tests.support import fixed_deployment

WAYS = ["multipath", "gossip"]
SMALL = sim.Settings(graph="grid:side=7", alpha=0.4, q=0.8, radius=1, threshold=2)


@pytest.mark.parametrize("size", [100, 2000, 9000])
def test_a_sketch_is_unbiased_and_knows_its_error(size):
    rng = np.random.default_rng(0)
    counts = [
        size_from(AddressSet(np.sort(rng.permutation(10_000)[:size])[:64].tolist()), 64, 10_000)
        for _ in range(500)
    ]
    values = [count.value for count in counts]
    assert mean(values) == pytest.approx(size, rel=0.02)
    assert mean(count.error for count in counts) == pytest.approx(stdev(values), rel=0.15)


@pytest.mark.long
def test_multipath_outlasts_the_tree_under_loss():
    tree, rings = (
        node_error(range(12), loss=0.2, reliable=False, aggregation=way) for way in ("tree", "multipath")
    )
    assert rings <= min(0.2, tree / 2)


@pytest.mark.parametrize("graph", ["geometric:n=150", "powerlaw:n=150", "tree:n=40,branching=1"])
def test_gossip_comes_within_two_per_cent(graph):
    assert gossip_error(graph)[0] <= 0.02


def test_gossip_loses_no_mass_and_every_node_has_an_estimate():
    result = sim.run(SMALL, aggregation="gossip", loss=0.3, duplicate=0.1, latency="exponential:mean=1")
    assert result.per_node["estimate"] == pytest.approx([sum(result.per_node["hotspot"])] * 49, rel=0.02)
    assert result.nodes_counted == 49


@pytest.mark.parametrize(
    ("graph", "links"),
    [
        ("tree:n=30,branching=1", {"loss": 0.3, "burst": 20}),
        ("grid:side=6", {"loss": 0.1, "burst": 20}),
        ("tree:n=40", {"loss": 0.3, "burst": 200}),
        ("grid:side=4", {"loss": 0.8}),
    ],
)
def test_gossip_settles_although_peers_are_long_silent(graph, links):
    result = sim.run(SMALL, graph=graph, aggregation="gossip", **links)
    assert result.nodes_counted == result.nodes
    assert result.per_node["estimate"] == pytest.approx(
        [sum(result.per_node["hotspot"])] * result.nodes, abs=0.3
    )


@pytest.mark.parametrize(
    ("loss", "burst", "ticks"),
    [(0, 0, 24), (0.3, 0, 24), (0.8, 0, 93), (0.99, 0, 400), (1, 0, 24), (0.5, 20, 37), (0.5, 1, 31)],
)
def test_loss_alone_outlasts_a_node_s_patience_once_in_a_billion_times(loss, burst, ticks):
    timetable = fixed_deployment(2, threshold=1, aggregation="gossip").timetable
    assert patience(replace(timetable, tick=2, loss=loss, burst=burst)) == ticks


def test_no_node_shows_an_estimate_that_cannot_be_true():
    cut_off = {"link_down": "3,4@0", "link_up": "3,4@25", "deadline": 34, "reliable": False}
    result = sim.run(SMALL, graph="path:n=12", sink=0, reporters=range(12), aggregation="gossip", **cut_off)
    assert 0 < max(filter(None, result.per_node["estimate"])) <= 12.5


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"score": "majority", "threshold": 0, "noise_prob": 0.2},
        {"mtu": 16, "start_spread": 9, "bandwidth": 50},
        {"graph": "er:n=50,degree=1.5", "component": "all", "alpha": 0.2, "threshold": 0},
        {"graph": "tree:n=1", "reporters": [0], "threshold": 0},
    ],
)
def test_estimates_are_marked_and_near(way, more):
    result = sim.run(SMALL, aggregation=way, **more)
    assert (result.estimate, result.complete, result.verdict) == (True, False, result.perfect_links.verdict)
    assert (result.nodes_counted, result.hotspots) == (result.nodes, result.perfect_links.hotspots)
    assert set(result.details["errors"]) == {"nodes", "reporters", "hotspots"}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("faults", "fewest", "most"),
    [
        ({"crash": ["0@0", "1@12"]}, 46, 48),
        ({"mac": "csma"}, 40, 49),
        ({"churn": 0.01, "restart_after": 20}, 40, 49),
        ({"partition_one_way": "0,1,7@0"}, 45, 47),
    ],
)
def test_estimates_under_faults(way, faults, fewest, most):
    assert fewest <= sim.run(SMALL, sink=24, aggregation=way, **faults).nodes_counted <= most


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("end", [{"deadline": 6}, {"crash": "24@5"}])
def test_a_run_that_is_cut_short_is_inconclusive(way, end):
    assert sim.run(SMALL, sink=24, aggregation=way, **end).verdict == "inconclusive"


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("rule", [{"radius": 2, "min_reporters": 3}, {"radius": None, "nearest": 2}])
@pytest.mark.parametrize("faults", [{"loss": 0.6}, {"loss": 0.2, "reliable": False}])
def test_the_error_covers_what_was_lost(way, rule, faults):
    results = [
        sim.run(SMALL, graph="grid:side=5", aggregation=way, seed=seed, **rule, **faults) for seed in range(8)
    ]
    misses = [abs(result.hotspots - result.perfect_links.hotspots) for result in results]
    assert any(misses)
    assert (
        sum(miss > 2 * r.details["errors"]["hotspots"] for miss, r in zip(misses, results, strict=True)) <= 1
    )


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("more", "unsure", "verdict"),
    [
        ({"threshold": 1}, 2, "epidemic"),
        ({"threshold": 3}, 2, "inconclusive"),
        ({"threshold": 4}, 2, "uniform"),
        ({"threshold": 1, "radius": None, "nearest": 1, "reporters": range(6)}, 2, "epidemic"),
        ({"threshold": 4, "radius": None, "nearest": 1, "reporters": range(6)}, 2, "inconclusive"),
    ],
)
def test_reporters_that_missed_gossip_are_unsure(way, more, unsure, verdict):
    """Nodes 0 and 1 never hear each other, and 3 and 4 do."""
    ring = {"graph": "ring:n=6", "reporters": [0, 1, 3, 4], "link_down": "0,1@0", "radius": 1, "sink": 3}
    result = sim.run(**ring | more, aggregation=way)
    assert result.details["errors"]["hotspots"] == pytest.approx(unsure / 2, abs=0.1)
    assert result.verdict == verdict
    assert ("about 2 of the reporters missed gossip" in (result.reason or "")) == (verdict == "inconclusive")


def test_the_unheard_count_as_one_draw():
    result = sim.run(SMALL, graph="path:n=10", sink=0, reporters=[1, 2], crash="6@0", aggregation="multipath")
    error = 4 * ((2 + 1) / (6 + 2)) ** 0.5
    assert result.details["errors"] == pytest.approx({"nodes": 0, "reporters": error, "hotspots": error})


def test_a_count_near_the_threshold_is_not_called():
    settings = SMALL.replace(graph="grid:side=20", aggregation="multipath", sketch_size=16)
    count = sim.run(settings).hotspots
    verdicts = [sim.run(settings, threshold=threshold).verdict for threshold in (count / 4, count, 3 * count)]
    assert verdicts == ["epidemic", "inconclusive", "uniform"]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"test": "lean", "radius": None}, "takes no --aggregation: it needs exact sums"),
        ({"test": "permutation"}, "takes no --aggregation: it needs exact sums"),
        ({"engine": "array"}, "the array engine cannot model --aggregation"),
        ({"announce": True}, "--aggregation gossip has no tree"),
    ],
)
def test_what_they_cannot_carry_is_refused(more, cause):
    with pytest.raises(sim.InputError, match=cause):
        sim.run(SMALL, aggregation="gossip", **more)


@pytest.mark.parametrize("way", WAYS)
def test_trials_traces_and_pages(way, cli):
    rates = sim.trials(graph="grid:side=5", aggregation=way, trials=2, **RULE)
    assert (rates.engine, rates.cost["messages"] > 0) == ("simpy", True)
    done = cli(f"run --graph grid:side=5 --threshold 1 --aggregation {way} --trace t.jsonl --html p.html")
    assert "An estimate: " in done.out
    assert '"event":"verdict"' in Path("t.jsonl").read_text()
