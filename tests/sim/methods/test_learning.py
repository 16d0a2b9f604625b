"""`monitor --learn`."""

import csv
from pathlib import Path

import networkx as nx
import pytest

import sim
from protocol.detector.monitor.background import Background, background_class, discount
from sim.detector import monitor as deployed

SMALL = sim.Settings(
    graph="grid:side=8", epochs=24, learn=12, background=0.06, onset=14, growth=4, q=1, false_alarm_every=10
)


def findings(**more):
    return [(e.reports, e.p_value, e.evidence, e.alarm, e.where) for e in sim.monitor(SMALL, **more)]


def with_a_busy_block():
    graph = nx.grid_2d_graph(20, 20)
    nx.set_node_attributes(graph, {node: 10 if max(node) < 5 else 1 for node in graph}, "rate")
    return sim.Settings(
        graph=nx.convert_node_labels_to_integers(graph),
        truth="baseline-rates",
        rates_by="rate",
        engine="array",
        redraws=19,
    )


def test_classes_are_thirds_of_an_octave_of_the_rate():
    assert [background_class(heard, 1000) for heard in (1000, 999, 794, 793, 500, 499)] == [
        63,
        62,
        62,
        61,
        60,
        59,
    ]
    assert [background_class(*sums) for sums in ((0, 0), (0, 9), (1, 10**9))] == [0, 1, 1]


def test_the_sums_outlive_the_object_that_made_them():
    store = {}
    Background(store).add_epoch(1, 3)
    Background(store).add_epoch(0, 1)
    assert Background(store).own_class == background_class(1, 4)


def test_the_discount_falls_with_the_learning():
    assert [discount(epochs) for epochs in (0, 1, 140, 700)] == pytest.approx([1, 0.95, 0.95, 0.99])


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"graph": "powerlaw:n=120", "null": "degree", "budget": 12, "habit": "chronic"},
        {"noise_prob": 0.4},
    ],
)
def test_the_engines_agree(more):
    assert findings(**more) == findings(**more, engine="array")


def test_bad_links_change_no_finding():
    expected = findings(engine="array")
    assert any(alarm for *_, alarm, _ in expected)
    assert findings(loss=0.1, latency="exponential:mean=2") == expected


def test_learning_adds_no_evidence_and_no_message():
    epochs, plain = (list(sim.monitor(SMALL, onset=2, learn=learn)) for learn in (12, 0))
    assert [epoch.learning for epoch in epochs] == [True] * 12 + [False] * 12
    assert {(epoch.p_value, epoch.evidence, epoch.alarm) for epoch in epochs[:12]} == {(None, 0, False)}
    assert any(epoch.alarm for epoch in plain[:12])
    assert [epoch.cost for epoch in epochs[:12]] == [epoch.cost for epoch in plain[:12]]
    assert any("take it for the background" in note for note in epochs[0].notes)


def test_a_restarted_node_keeps_what_it_had_learned(monkeypatch):
    stores = {}
    node = deployed.MonitorNode
    monkeypatch.setattr(
        deployed,
        "MonitorNode",
        lambda me, epoch: stores.update({(me.label, me.boot): dict(me.store)}) or node(me, epoch),
    )
    list(sim.monitor(SMALL, sink=0, epochs=16, epoch_rounds=1000, crash="27@13500", restart="27@14500"))
    assert Background(stores["27", 0]).own_class == 0
    assert Background(stores["27", 1]).own_class > 1


@pytest.mark.long
def test_a_place_that_always_reports_more_is_learned():
    def streams_with_an_alarm(learn):
        streams = (
            sim.monitor(with_a_busy_block(), learn=learn, epochs=learn + 100, seed=seed) for seed in range(30)
        )
        return sum(any(epoch.alarm for epoch in stream) for stream in streams)

    assert streams_with_an_alarm(365) <= 6 < 25 < streams_with_an_alarm(0)


def test_alarms_that_keep_ringing_in_one_place_point_to_it():
    notes = [note for epoch in sim.monitor(with_a_busy_block(), epochs=200) for note in epoch.notes]
    assert sum("--learn" in note for note in notes) == 1
    anywhere = sim.monitor(
        graph="ring:n=4000", engine="array", epochs=30, background=0.05, false_alarm_every=1.01
    )
    alarms = [epoch for epoch in anywhere if epoch.alarm]
    assert len(alarms) > 5
    assert not any("--learn" in note for epoch in alarms for note in epoch.notes)


def test_learning_that_outlasts_the_stream_is_said(cli):
    assert "leaves none of the 100 --epochs" in cli("monitor --graph grid:side=4 --learn 100").err
    Path("r.csv").write_text("id,day\n1,1\n2,2\n")
    done = cli("monitor --graph grid:side=4 --reports r.csv --learn 2 --plot p.svg --html p.html")
    assert "ended within --learn 2" in done.err
    assert "The first 2 epochs only taught the background." in done.out
    assert "Too few answered" not in done.out


def test_a_sweep_varies_the_learning(cli):
    Path("s.toml").write_text(
        'graph = "grid:side=20"\nepochs = 30\nonset = 1\nq = 1\nengine = "array"\n[vary]\nlearn = [0, 29]'
    )
    assert cli("sweep s.toml --out out --workers 1").status == 0
    rows = list(csv.DictReader(Path("out/results.csv").read_text().splitlines()))
    assert int(rows[0]["first_alarm"]) < 29 <= int(rows[1]["first_alarm"] or 29)
