"""The example protocols, against their published behaviour."""

import csv
import math
import runpy
from collections import Counter
from pathlib import Path
from random import Random
from statistics import mean

import networkx as nx
import pytest

import sim
from sim.base import load
from tests.support import ROOT

EXAMPLES = ROOT / "docs/examples"
BellmanFord = load(f"{EXAMPLES}/bellman_ford.py:BellmanFord")
Trickle = load(f"{EXAMPLES}/trickle.py:Trickle")
Raft = load(f"{EXAMPLES}/raft.py:Raft")


@pytest.mark.parametrize("name", ["bellman_ford", "trickle", "raft"])
def test_each_runs_as_a_script(name, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("seed", range(10))
def test_bellman_ford_finds_networkx_s_distances_over_bad_links(seed, tmp_path):
    graph, rng = nx.connected_watts_strogatz_graph(60, 4, 0.3, seed=seed), Random(seed)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0, 10) for edge in graph.edges}, "weight")
    nx.write_weighted_edgelist(graph, tmp_path / "net")
    links = {"engine": "udp", "round_seconds": 0.005} if seed == 0 else {"latency": "exponential:mean=1"}
    run = sim.simulate(BellmanFord, graph=tmp_path / "net", sink=0, loss=0.3, seed=seed, **links)
    assert run.outputs == {
        str(node): far for node, far in nx.single_source_dijkstra_path_length(graph, 0).items()
    }


def sends_an_interval(size, **params):
    """The mean over five draws of the nodes' start times, of 50 intervals each."""
    settings = sim.Settings(graph=f"complete:n={size}", mac="csma", sink_policy="none", start_spread=1000)
    params |= {"imin": 1000, "doublings": 0}
    runs = [sim.simulate(Trickle, settings, params=params, time_limit=50_000, seed=seed) for seed in range(5)]
    return mean(run.cost.radio.transmissions / 50 for run in runs)


@pytest.mark.long
@pytest.mark.parametrize("size", [4, 8, 16, 32, 64])
def test_trickle_sends_at_most_twice_an_interval_and_about_root_n_times_without_listening(size):
    assert 0.95 <= sends_an_interval(size) <= 2
    assert 0.7 <= sends_an_interval(size, listen=0) / math.sqrt(size) <= 1


@pytest.mark.parametrize("links", [{"mac": "csma", "loss": 0.1}, {"engine": "udp", "round_seconds": 0.0005}])
def test_trickle_spreads_a_new_version(links):
    run = sim.simulate(Trickle, graph="grid:side=4", sink=0, time_limit=5000, **links)
    assert list(run.outputs.values()) == [1] * 16


def test_trickle_slows_down_once_all_agree():
    run = sim.simulate(Trickle, graph="complete:n=8", mac="csma", time_limit=160_000)
    assert 100 <= run.cost.radio.transmissions <= 2 * 110  # the longest interval is 1,600


CRASHES = sim.Settings(
    graph="complete:n=5", sink_policy="none", latency="uniform:low=5,high=40", loss=0.2, duplicate=0.1,
    churn=0.05, restart_after=5, time_limit=10_000, params={"spread": 30},
)  # fmt: skip


def leaders_by_term(machine, seed):
    outputs = sim.simulate(machine, CRASHES, seed=seed).outputs.values()
    return Counter(term for output in outputs for term in output["terms_led"])


@pytest.mark.long
def test_raft_has_one_leader_a_term_under_crashes():
    elections = [leaders_by_term(Raft, seed) for seed in range(40)]
    assert {leaders for terms in elections for leaders in terms.values()} == {1}
    assert sum(map(len, elections)) > 300


def test_those_crashes_do_break_a_raft_that_forgets_its_vote():
    def forgetful(me):
        if me.store:
            me.store["voted_for"] = None
        return Raft(me)

    assert any(max(leaders_by_term(forgetful, seed).values(), default=0) > 1 for seed in range(40))


def test_raft_elects_one_leader_on_real_sockets():
    run = sim.simulate(
        Raft, graph="complete:n=5", sink_policy="none", engine="udp", round_seconds=0.001, time_limit=1500
    )
    terms = [term for output in run.outputs.values() for term in output["terms_led"]]
    assert len(terms) == len(set(terms)) > 0


@pytest.mark.long
def test_a_little_spread_ends_raft_s_split_votes(cli):
    assert (
        cli(f"sweep {EXAMPLES}/raft.toml --machine {EXAMPLES}/raft.py:Raft --out out --workers 1").status == 0
    )
    rows = list(csv.DictReader(Path("out/results.csv").read_text().splitlines()))
    time = {
        spread: mean(
            float(row["output_elected_at_least"]) for row in rows if row["params.spread"] == str(spread)
        )
        for spread in (5, 10, 50, 300)
    }
    assert time[5] > time[10] > 2 * time[50]
    assert 150 < time[50] < time[300] < 250  # and more than is needed only delays the first timeout
    never = sim.simulate(Raft, graph="complete:n=5", params={"spread": 0}, time_limit=30_000)
    assert not never.outputs
