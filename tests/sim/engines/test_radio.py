import math
from pathlib import Path
from statistics import mean

import networkx as nx
import numpy as np
import pytest

import sim
from protocol import Output, Send, Timer, message
from sim.links.losses import bit_error_rate
from tests.benchmarks.radio import RULE, resent_tallies
from tests.support import GRENOBLE, column, needs_data, world_for

AIRTIME = 8 * (17 + 102) / 250  # of a Packet


@message(phase="data", best_effort=True)
class Packet:
    data: bytes


def senders(gap, count):
    """All but the sink broadcast, `count` times, after each `gap(rng)`."""

    class Sender:
        def __init__(self, me):
            self.me, self.heard = me, 0

        def start(self):
            times = np.cumsum([gap(self.me.rng) for _ in range(count)])
            return [Output(0)] if self.me.is_sink else [Timer(time) for time in times]

        def expire(self, token):
            return [Send(self.me.neighbours, Packet(bytes(100)))]

        def receive(self, inbox):
            self.heard += len(inbox)
            return [Output(self.heard)]

    return Sender


@pytest.mark.long
@pytest.mark.parametrize("load", [0.25, 0.5, 1])
def test_without_carrier_sense_a_clique_follows_pure_aloha(load):
    nodes, frames = 60, 3000
    span = frames * AIRTIME / load
    machine = senders(lambda rng: rng.expovariate(frames / nodes / span), 100)
    run = sim.simulate(machine, graph=nx.complete_graph(nodes + 1), sink=0, mac="aloha", time_limit=span)
    offered = run.cost.radio.transmissions * AIRTIME / span
    assert offered == pytest.approx(load, rel=0.05)
    assert run.outputs["0"] * AIRTIME / span == pytest.approx(offered * math.exp(-2 * offered), rel=0.1)


def test_hidden_senders_collide_and_those_that_hear_each_other_mostly_do_not():
    hidden, heard = (
        sim.simulate(senders(lambda rng: 100, 200), graph=graph, sink=0, mac="csma")
        for graph in (nx.star_graph(2), nx.complete_graph(3))
    )
    assert (hidden.outputs["0"], hidden.cost.radio.collisions, hidden.cost.radio.backoffs) == (0, 400, 0)
    assert 0.8 * 400 < heard.outputs["0"] < 400  # one time in eight they draw the same slot
    assert heard.cost.radio.backoffs > 100


def test_time_and_energy_follow_the_bytes():
    run = sim.simulate(senders(lambda rng: 10, 1), graph=nx.path_graph(2), sink=0, mac="aloha")
    assert run.cost.rounds == pytest.approx(10 + AIRTIME)
    assert run.per_node["energy"][1] == pytest.approx(1.7 * 119 + 56.4 * 10)


def test_a_crash_empties_the_queue():
    run = sim.simulate(senders(lambda rng: 0, 50), graph=nx.path_graph(2), sink=0, mac="aloha", crash="1@10")
    assert run.outputs["0"] == run.cost.messages == 3


@pytest.mark.parametrize(
    "graph", ["geometric:n=80,degree=10", "tree:n=100,branching=99", "smallworld:n=16,degree=14"]
)
def test_reliable_delivery_on_a_shared_medium_is_exact_and_no_storm(graph):
    settings = sim.Settings(graph=graph, alpha=0.4, q=0.8, **RULE)
    shared, ideal = sim.run(settings, mac="csma"), sim.run(settings, reliable=True)
    assert shared.complete
    assert shared.per_node["reporters_near"] == ideal.per_node["reporters_near"]
    assert shared.cost.radio.collisions > 0
    assert shared.cost.messages < 8 * ideal.cost.messages


def test_neighbours_that_keep_restarting_do_not_starve_the_retries():
    settings = sim.Settings(graph="tree:n=18,branching=8", seed=14, alpha=0.4, q=0.7, f=0.5, test="lean")
    faults = {"loss": 0.2, "churn": 0.05, "restart_after": 1, "crash": "10@0"}
    result = sim.run(settings, mac="csma", mtu=127, **faults, time_limit=100_000)
    assert result.trouble.limit != "time limit"
    assert column(result, "counted")[10]


def test_the_lean_test_and_the_watch_run_on_a_shared_medium():
    lean = sim.run(graph="grid:side=6", test="lean", mac="csma", tree="etx")
    assert (lean.p_value, lean.cost.largest_message <= 116) == (lean.perfect_links.p_value, True)
    watch = sim.Settings(graph="grid:side=5", epochs=5, background=0.2)
    assert [e.p_value for e in sim.monitor(watch, mac="csma")] == [e.p_value for e in sim.monitor(watch)]


def losses(text, tmp_path, spec="edge:delivery=pdr", **more):
    (tmp_path / "net.csv").write_text(text)
    return world_for(sim.Settings(graph=tmp_path / "net.csv", loss=spec, **more)).losses.round(3).tolist()


def test_measurements_are_averaged_by_direction(tmp_path):
    assert losses("src,dst,pdr\na,b,0.9\nc,b,0.5\n", tmp_path) == [[0.1, 0.1], [0.5, 0.5]]
    both = "src,dst,pdr,ms\na,b,0.9,1\na,b,0.7,1\na,b,NA,1\nb,a,1,1\nc,b,0.5,2\n"
    assert (
        losses(both, tmp_path) == losses(both, tmp_path, latency="edge:attribute=ms") == [[0.2, 0], [1, 0.5]]
    )
    assert losses(both, tmp_path, "edge:attribute=pdr") == [[0.8, 1], [1, 0.5]]


@pytest.mark.parametrize(
    ("rows", "spec", "cause"),
    [
        ("a,b,90", "edge:delivery=pdr", "from 0 to 1"),
        ("a,b,1\nb,c,", "edge:delivery=pdr", "'b' and 'c' has no number"),
        ("a,b,1", "edge:delivery=prr", "no column 'prr'"),
        ("a,b,1", "edge", "either"),
        ("a,b,1", "distance", "needs positions"),
        ("a,b,1", "distanse", "the choices are"),
    ],
)
def test_bad_link_data_names_its_cause(tmp_path, rows, spec, cause):
    with pytest.raises(sim.InputError, match=cause):
        losses(f"src,dst,pdr\n{rows}\n", tmp_path, spec)


def test_a_one_way_link_carries_one_way():
    graph = nx.DiGraph([(0, 1, {"loss": 0})])
    heard = [
        sim.simulate(senders(lambda rng: 1, 5), graph=graph, sink=sink, loss="edge:attribute=loss").outputs[
            str(sink)
        ]
        for sink in (1, 0)
    ]
    assert heard == [5, 0]


def test_loss_by_distance(tmp_path):
    # At 0 dB, the standard's formula gives a bit error rate of 1.6e-4.
    assert bit_error_rate(np.array([-100, 0])).tolist() == pytest.approx([0.5, 1.6e-4], rel=0.02)
    spots = "id,x,y\na,0,0\nb,5,0\nc,5,11.36\nd,5,25.36\n"
    near, _, edge, far = (low for low, _ in losses(spots, tmp_path, "distance:sigma=0", radio_range=14))
    assert (near, edge, far) == (0, pytest.approx(1 - (1 - 1.6e-4) ** 400, abs=0.01), 1)
    assert losses(spots, tmp_path, "distance:sigma=0,noise=-120", radio_range=14)[-1] == [0, 0]
    graph = nx.Graph([("a", "b")])
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (0, 0.14)}, "pos")
    assert world_for(sim.Settings(graph=graph, loss="distance:sigma=0,scale=100")).losses.round(
        3
    ).tolist() == [[1, 1]]


def test_the_link_aware_tree_goes_round_a_bad_link():
    graph = nx.Graph([(0, 1, {"pdr": 1}), (1, 2, {"pdr": 1}), (0, 2, {"pdr": 0.4})])

    def direct(tree):
        runs = (
            sim.run(graph=graph, sink=0, reporters=[], loss="edge:delivery=pdr", tree=tree, seed=seed, **RULE)
            for seed in range(20)
        )
        return sum(run.per_node["parent"][2] == "0" for run in runs)

    assert direct("etx") <= 1 < 5 <= direct("first")


@pytest.mark.long
@needs_data
def test_grenoble(cli):
    done = cli(
        "run",
        "--graph",
        GRENOBLE,
        "--loss",
        "edge:delivery=pdr",
        "--threshold",
        1,
        "--json",
        "--html",
        "k7.html",
    )
    assert (done.records[0]["nodes_counted"], Path("k7.html").exists()) == (50, True)
    assert "never measured, and so lost: 9" in done.err


@pytest.mark.long
@needs_data
def test_on_grenoble_the_link_aware_tree_resends_less():
    loss = "edge:delivery=pdr,least=0.2"
    network = sim.settings.network_for(sim.Settings(graph=GRENOBLE, loss=loss))
    first, etx = (
        mean(resent_tallies(graph=network, loss=loss, tree=tree, seed=seed) for seed in range(8))
        for tree in ("first", "etx")
    )
    assert etx < first


def test_shares_may_be_percentages(tmp_path):
    assert losses("src,dst,pdr\na,b,95%\nb,a,80 %\n", tmp_path) == [[0.05, 0.2]]


K7 = '{"channels": [11, 12, 13, 14]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'


def test_a_k7_channel_that_was_never_heard_delivers_nothing(tmp_path):
    rows = [
        "0,1,11,-70,1.0",
        "0,1,11,-70,0.6",
        "0,1,12,-70,0.4",
        "1,0,,-70,0.9",
        ",,11,-70,0.1",
        "1,,12,-70,0.1",
    ]
    trace = K7 + "".join(f"2018-01-11 16:32:22,{row},100\n" for row in rows)
    assert losses(trace, tmp_path) == [[0.7, 0.1]]


@needs_data
def test_a_link_of_grenoble_that_was_heard_on_few_channels():
    world = world_for(sim.Settings(graph=GRENOBLE, loss="edge:delivery=pdr"))
    row = world.true.edges.tolist().index([world.true.index["0"], world.true.index["37"]])
    assert round(1 - world.losses[row, 1], 2) == 0.05


def test_loss_from_tossim_s_gains(tmp_path):
    gains = "gain\t0\t1\t-95.0\ngain\t1\t0\t-95.0\ngain\t1\t2\t-60.0\n"
    noise = "noise\t0\t-105.0\t4.0\nnoise\t1\t-85.0\t4.0\nnoise\t2\t-105.0\t4.0\n"
    assert losses(gains + noise, tmp_path, "gain") == [[1, 0], [0, 1]]
    assert losses(gains, tmp_path, "gain:noise=-105") == [[0, 0], [0, 1]]
    with pytest.raises(sim.InputError, match="gain:noise="):
        losses(gains, tmp_path, "gain")
    with pytest.raises(sim.InputError, match="line 4: expected TOSSIM's"):
        losses(gains + "gain 2 1\n", tmp_path, "gain")


def test_the_default_noise_floor_hears_what_a_cc2420_does_not():
    def loss_at(power, floor):
        return 1 - (1 - bit_error_rate(np.array(power - floor))) ** (8 * 20)

    assert loss_at(-105, floor=-105) > 0.01 > loss_at(-104, floor=-105)


def test_an_uplink_is_not_the_dead_link_that_it_replaces(tmp_path):
    (tmp_path / "net.csv").write_text("src,dst,pdr\n1,2,0.9\n2,3,0.9\n2,4,0\n")
    result = sim.run(graph=tmp_path / "net.csv", threshold=1, loss="edge:delivery=pdr,least=0.2", sink=2)
    assert result.nodes_counted == 4


@pytest.mark.parametrize(("mtu", "is_noted"), [(116, False), (117, True)])
def test_frames_beyond_the_standard_are_noted(mtu, is_noted):
    notes = sim.run(graph="grid:side=3", threshold=1, mac="csma", mtu=mtu).notes
    assert any("127 bytes" in note for note in notes) == is_noted
