import csv
import gc
from pathlib import Path
from statistics import mean, median

import pytest
from scipy.stats import binom

import sim
from sim.base import flag
from tests.sim.test_nothing_ignored import VALUES
from tests.support import assert_is_about

SMALL = sim.Settings(
    graph="grid:side=8", epochs=16, background=0.05, onset=6, growth=4, q=1, false_alarm_every=30
)


def findings(settings=SMALL, **more):
    return [(e.reports, e.p_value, e.evidence, e.alarm, e.where) for e in sim.monitor(settings, **more)]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"graph": "powerlaw:n=120", "null": "degree", "budget": 12},
        {
            "graph": "communities:n=90,groups=3,degree=3",
            "strata": "community",
            "habit": "chronic",
            "epochs": 30,
        },
        {"graph": "er:n=80,degree=1.6", "component": "all", "habit": "once"},
        {"noise_prob": 0.4, "noise_shift": 2, "missing_edges": 0.1},
        {"graph": "tree:n=1", "onset": None, "background": 0.5},
    ],
)
def test_the_engines_agree(more):
    assert findings(**more) == findings(**more, engine="array")


@pytest.mark.parametrize(
    "links",
    [
        {"loss": 0.2},
        {"latency": "exponential:mean=2", "duplicate": 0.2},
        {"mtu": 16, "loss": 0.05, "start_spread": 30},
    ],
)
def test_bad_links_change_no_finding(links):
    expected = findings(engine="array")
    assert any(alarm for *_, alarm, _ in expected)
    assert findings(**links) == expected


def test_a_broken_tree_is_mended_once_and_a_restarted_node_catches_up():
    quiet = sim.Settings(graph="grid:side=8", sink=0, epochs=12, background=0.05, epoch_rounds=1000)
    epochs = list(sim.monitor(quiet, crash=["1@2500", "18@2500"], restart=["1@5500", "18@5500"]))
    assert [epoch.nodes_counted for epoch in epochs] == [64] * 3 + [62] * 3 + [64] * 6
    assert [epoch.cost.waves for epoch in epochs[7:]] == [1] * 5
    assert epochs[5].cost.phases["discovery"].messages > 0
    assert epochs[5].cost.phases["news"].bytes > 3 * epochs[4].cost.phases["news"].bytes


def test_an_epoch_that_too_few_answered_adds_no_evidence():
    half = ",".join(map(str, range(32, 64)))
    epochs = list(
        sim.monitor(SMALL, sink=0, onset=None, partition=f"{half}@3500", repair=6500, epoch_rounds=1000)
    )
    assert [epoch.reason is not None for epoch in epochs[:9]] == [False] * 4 + [True] * 3 + [False] * 2
    assert {(epoch.p_value, epoch.evidence) for epoch in epochs[4:7]} == {(None, epochs[3].evidence)}
    assert "only 32 of 64" in epochs[4].reason


def test_a_sink_that_restarts_begins_again():
    epochs = list(sim.monitor(SMALL, sink=0, crash="0@1500", restart="0@3500", epoch_rounds=1000))
    assert [epoch.nodes_counted for epoch in epochs[:6]] == [64, 64, 0, 0, 64, 64]
    assert "the sink was down" in epochs[2].reason
    assert epochs[1].evidence > epochs[3].evidence == 0


@pytest.mark.parametrize("reliable", [True, False])
def test_the_watch_goes_on_under_churn(reliable):
    faults = {"churn": 0.005, "restart_after": 300, "loss": 0.01, "reliable": reliable, "min_coverage": 0.5}
    epochs = list(sim.monitor(SMALL, epochs=30, **faults))
    assert max(epoch.nodes_counted for epoch in epochs) <= 64
    assert mean(epoch.nodes_counted for epoch in epochs[15:]) > (60 if reliable else 45)
    assert epochs[-1].p_value is not None


def test_wrong_give_ups_on_a_slow_link_cause_no_congestion_collapse():
    links = {"latency": "exponential:mean=1", "loss": 0.4, "duplicate": 0.2, "bandwidth": 100}
    stream = {"graph": "grid:side=4", "sink_policy": "random", "epochs": 2, "background": 0.3, "seed": 78}
    epochs = sim.monitor(**stream, **links, timeout=0.5, retries=1, budget=128, epoch_rounds=1000)
    assert [epoch.cost.delivery.in_flight for epoch in epochs] == [0, 0]


def test_memory_does_not_grow_with_the_epochs():
    def held():
        gc.collect()
        kinds = (list, dict, set, tuple)
        return sum(len(thing) + 1 for thing in gc.get_objects() if type(thing) in kinds)

    faults = {"loss": 0.1, "churn": 0.001, "restart_after": 900, "crash": "5@0"}
    epochs = sim.monitor(graph="grid:side=4", sink=0, epochs=161, background=0.05, **faults)
    sizes = [held() for epoch in epochs if epoch.epoch in (40, 160)]
    assert sizes[1] - sizes[0] < 3000  # a number for each frame would add over 5,000


@pytest.mark.long
@pytest.mark.parametrize("background", [{"swing": "0.2,1,5"}, {"habit": "once"}, {"habit": "chronic"}])
def test_quiet_streams_keep_the_promise(background):
    streams = [
        list(
            sim.monitor(
                graph="powerlaw:n=300",
                engine="array",
                epochs=40,
                background=0.02,
                seed=seed,
                false_alarm_every=200,
                redraws=39,
                **background,
            )
        )
        for seed in range(50)
    ]
    assert sum(any(epoch.alarm for epoch in stream) for stream in streams) <= binom.ppf(0.99, 50, 40 / 200)
    small = sum(epoch.p_value <= 0.1 for stream in streams for epoch in stream)
    assert 100 < small <= binom.ppf(0.999, 2000, 0.1)


def test_group_rates_need_strata():
    def alarms(**more):
        stream = {"graph": "communities:n=400,groups=8,mixing=0.02", "truth": "group-rates", "rate_spread": 1}
        return sum(
            e.alarm for seed in range(8) for e in sim.monitor(**stream, engine="array", seed=seed, **more)
        )

    assert alarms(strata="community") <= 4 < 10 < alarms()


def test_an_outbreak_is_found_soon_and_placed():
    stream = {
        "graph": "grid:side=50",
        "engine": "array",
        "onset": 20,
        "growth": 8,
        "q": 0.4,
        "swing": "0.5,1,1,2",
    }
    firsts = [
        next(e for e in sim.monitor(**stream, seed=seed) if e.alarm and e.epoch >= 20) for seed in range(15)
    ]
    assert median(epoch.epoch - 20 for epoch in firsts) <= 9
    assert all(epoch.where[0].node in epoch.reporters for epoch in firsts)
    assert mean(epoch.where[0].reporters > epoch.where[0].expected for epoch in firsts) > 0.8


def test_mere_time_raises_no_alarm():
    epochs = list(
        sim.monitor(graph="grid:side=5", epochs=50, background=0, false_alarm_every=5, engine="array")
    )
    assert {(epoch.p_value, epoch.evidence, epoch.alarm) for epoch in epochs} == {(1, 0, False)}


@pytest.mark.long
@pytest.mark.parametrize("graph", ["grid:side=20", "powerlaw:n=400"])
def test_a_quiet_epoch_is_cheap(graph):
    *_, last = sim.monitor(graph=graph, epochs=14)
    assert "discovery" not in last.cost.phases
    assert (
        last.cost.bytes
        < sim.run(graph=graph, test="lean", truth="uniform", alpha=0.01, q=1, f=0).cost.bytes / 4
    )


@pytest.mark.long
@pytest.mark.parametrize("name", sorted(sim.Settings.model_fields.keys() - {"test"}))
def test_every_setting_changes_the_watch_or_is_noted_or_refused(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("nodes.csv").write_text("node\n1\n")
    base = sim.Settings(graph="er:n=40,degree=3", epochs=6, background=0.3, budget=2)
    try:
        epochs = list(
            sim.monitor(
                base, **{name: (VALUES | {"truth": "degree-biased", "false_alarm_every": 1.01})[name]}
            )
        )
    except sim.InputError as error:
        assert_is_about(error, name, VALUES[name])
        return
    noted = any(flag(name) in note.replace("--no-", "--") or name == "nodes" for note in epochs[0].notes)
    changed = [epoch.to_dict() | {"notes": 0} for epoch in epochs] != [
        epoch.to_dict() | {"notes": 0} for epoch in sim.monitor(base)
    ]
    assert noted or changed or Path("t.jsonl").exists()


def test_a_sweep_of_watches(cli):
    Path("s.toml").write_text(
        'graph = "grid:side=20"\nepochs = 30\nq = 1\nengine = "array"\n[vary]\nonset = [5, 15]'
    )
    assert cli("sweep s.toml --out out --workers 1").status == 0
    rows = list(csv.DictReader(Path("out/results.csv").read_text().splitlines()))
    assert [int(row["first_alarm"]) - int(row["delay"]) for row in rows] == [5, 15]
