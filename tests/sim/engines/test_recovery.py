"""How long recovery takes. Rounds are simulated, so the figures are exact."""

import json

import networkx as nx
import pytest
from scipy.stats import binom

import sim
from protocol import Detector
from sim.results import circumstances
from tests.machines import Flood
from tests.support import column

T = sim.Settings(radius=2, threshold=5)
GRID = T.replace(graph="grid:side=12", sink=0)


class Mute(Detector):
    def receive(self, inbox):
        return []


def mute_at_node_1(me):
    return Mute(me) if me.label == "1" else Detector(me)


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "counted", "rounds"),
    [
        ({"graph": "grid:side=20", "loss": 0.1, "retries": 1}, 0.9, 3000),
        ({"graph": "grid:side=44", "loss": 0.01, "burst": 20, "retries": 2}, 0.9, 5000),
        ({"graph": "tree:n=1000,branching=1", "sink": 0, "crash": "1@1700"}, 0, 3000),
        ({"graph": "grid:side=20", "sink": 0, "partition": "378,379,398,399@0", "repair": 170}, 1, 300),
    ],
)
def test_recovery_is_prompt(settings, counted, rounds):
    result = sim.run(T, **settings)
    assert result.nodes_counted >= counted * result.nodes
    assert result.cost.rounds <= rounds


@pytest.mark.long
def test_churn_is_ridden_out():
    runs = [sim.run(T, graph="grid:side=32", churn=0.05, restart_after=100, seed=seed) for seed in range(10)]
    good = [
        run.nodes_counted >= 922 and run.cost.rounds <= 1200 and run.cost.messages <= 120_000 for run in runs
    ]
    assert sum(good) >= 9


def test_churn_has_its_rate_and_spares_the_sink(tmp_path):
    settings = {"graph": "grid:side=5", "sink": 0, "churn": 0.5, "restart_after": 3}
    sim.simulate(Flood, **settings, time_limit=1000, trace=tmp_path / "t")
    crashes = [
        line
        for line in map(json.loads, (tmp_path / "t").read_text().splitlines())
        if line["event"] == "crash"
    ]
    assert len(crashes) == pytest.approx(500, abs=70)
    assert {line["node"] for line in crashes} == set(map(str, range(1, 25)))
    with pytest.raises(sim.InputError, match="time-limit"):
        sim.simulate(Flood, **settings)


def test_repair_stays_near_the_damage():
    clean, hurt = (
        sim.run(T, graph="grid:side=30", sink=0, reliable=True, crash=crash) for crash in ([], "465@33")
    )
    assert (hurt.nodes_counted, hurt.cost.waves) == (899, 2)
    assert hurt.cost.phases["tree"].messages < 1.25 * clean.cost.phases["tree"].messages


def test_a_tenth_lost_costs_at_most_three_times_the_messages_on_a_long_path():
    result = sim.run(T, graph="tree:n=2000,branching=1", loss=0.1)
    assert result.cost.messages <= 3 * result.perfect_links.messages


@pytest.mark.parametrize("test", [{}, {"threshold": None, "redraws": 19}])
def test_a_generous_deadline_changes_no_result(test):
    plain, timed = (sim.run(GRID, **test, deadline=deadline) for deadline in (None, 100))
    assert (timed.complete, timed.hotspots, timed.p_value) == (True, plain.hotspots, plain.p_value)
    assert timed.cost.rounds == plain.cost.rounds


def test_at_a_deadline_the_sink_has_all_that_could_reach_it():
    result = sim.run(GRID, deadline=20, min_coverage=0)
    assert {node for node, bit in column(result, "counted").items() if bit} == {
        node for node in range(144) if node // 12 + node % 12 <= 10
    }
    assert (result.cost.rounds, result.complete, result.trouble.limit) == (20, False, "deadline")


@pytest.mark.parametrize("seed", range(5))
def test_a_deadline_does_not_wait_for_the_dead(seed):
    result = sim.run(GRID, deadline=90, crash="14@0", loss=0.1, seed=seed)
    assert (result.cost.rounds <= 90, result.nodes_counted > 130, result.trouble.down) == (
        True,
        True,
        ("14",),
    )


@pytest.mark.parametrize(
    "faults", [{"crash": "0@3"}, {"crash": "0@3", "restart": "0@10"}, {"start_spread": 500}]
)
def test_a_deadline_holds_even_if_the_sink_is_late(faults):
    assert sim.run(GRID, deadline=30, **faults).cost.rounds <= 30


@pytest.mark.long
def test_the_permutation_test_keeps_its_level_at_a_deadline():
    outbreak = {
        "graph": "grid:side=6",
        "alpha": 0.3,
        "q": 0.9,
        "f": 0,
        "radius": 2,
        "redraws": 19,
        "level": 0.2,
    }
    result = sim.trials(**outbreak, deadline=26, loss=0.1, min_coverage=0, trials=100)
    assert (result.false_alarms.count <= binom.ppf(0.999, 100, 0.2), result.misses.rate < 0.6) == (True, True)


def test_an_incomplete_verdict_names_its_cause_and_the_trace_has_the_events(tmp_path):
    result = sim.run(GRID, crash="13@3", trace=tmp_path / "t")
    assert "down: 13; " in circumstances(result)[2]
    events = list(map(json.loads, (tmp_path / "t").read_text().splitlines()))
    gave_up = {(line["node"], line["peer"]) for line in events if line["event"] == "give-up"}
    assert gave_up == {(pair.node, pair.peer) for pair in result.trouble.gave_up} != set()
    assert sum(line["event"] == "wave" for line in events) == result.cost.waves - 1 > 0


def test_the_limit_on_waves_is_named(monkeypatch):
    monkeypatch.setattr("protocol.detector.tree.collector.MAX_WAVES", 1)
    assert "limit on waves" in " ".join(circumstances(sim.run(GRID, crash="1@5")))


def test_a_mute_node_on_lossy_links_is_a_stall_too():
    result = sim.run(GRID, graph=nx.path_graph(9), loss=0.1, detector=mute_at_node_1)
    assert "stalled, with nodes waiting: 0 for 1" in result.reason


@pytest.mark.parametrize(("graph", "loss"), [("path:n=9", 0.1), ("grid:side=5", 0.1), ("grid:side=7", 0.05)])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_stalled_run_accounts_for_every_message(graph, loss, seed):
    result = sim.run(
        graph=graph, reporters=[0, 2], sink=0, threshold=1, loss=loss, seed=seed, detector=mute_at_node_1
    )
    delivery = result.cost.delivery
    assert "stalled" in result.reason
    assert result.cost.messages == delivery.delivered + delivery.dropped + delivery.in_flight


def test_a_verdict_that_is_due_at_the_time_limit_is_given():
    settings = T.replace(graph="tree:n=9,branching=1", sink=0, latency=0.1)
    assert sim.run(settings, time_limit=1.6).complete
    assert not sim.run(settings, time_limit=1.59).complete
