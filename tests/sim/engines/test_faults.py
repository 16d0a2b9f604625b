from random import Random

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom

import sim
from sim.links.carrier import Carrier
from sim.links.times import distribution
from tests.support import MODES, column, spec_of, world_for

BASE = sim.Settings(graph="er:n=150,degree=4", alpha=0.3, q=0.6, radius=2, min_reporters=3, threshold=10)
RING = sim.Settings(graph=nx.cycle_graph(8), reporters=range(8), radius=1, threshold=1, sink=0)
PAIR = sim.Settings(graph=nx.path_graph(2), reporters=[0, 1], radius=1, threshold=1, sink=0)


@pytest.mark.parametrize("mode", MODES)
def test_bad_links_change_no_bit(mode):
    perfect = sim.run(BASE, discovery=mode)
    bad = sim.run(
        BASE, discovery=mode, loss=0.3, duplicate=0.2, latency="exponential:mean=1", mtu=20, start_spread=9
    )
    assert (bad.per_node["hotspot"], bad.hotspots, bad.complete) == (
        perfect.per_node["hotspot"],
        perfect.hotspots,
        True,
    )
    assert bad.perfect_links.messages == perfect.cost.messages
    assert bad.cost.largest_message <= 20


@pytest.mark.parametrize("mode", MODES)
def test_a_tenth_lost_costs_at_most_three_times_the_messages(mode):
    result = sim.run(BASE, discovery=mode, loss=0.1)
    phases = result.cost.phases
    assert result.cost.messages <= 3 * result.perfect_links.messages
    assert (
        sum(phases[name].messages for name in ("discovery", "tree", "convergecast"))
        == result.perfect_links.messages
    )
    assert phases["acknowledgement"].messages > phases["retransmission"].messages > 0


@pytest.mark.parametrize("silence", [{"latency": 1e-9, "start_spread": 1000}, {"burst": 1e9}])
def test_a_very_long_silence_is_waited_out_with_bounded_effort(silence):
    result = sim.run(RING, loss=0.1, **silence)
    assert result.complete
    assert result.cost.messages < 400 * result.perfect_links.messages


def test_links_that_lose_nothing_need_no_acknowledgements():
    perfect, slow = sim.run(BASE), sim.run(BASE, latency="uniform:low=0.1,high=5", start_spread=20)
    assert (slow.cost.messages, slow.per_node["hotspot"]) == (
        perfect.cost.messages,
        perfect.per_node["hotspot"],
    )
    assert sim.run(BASE, time_limit=1000) == perfect  # the same through the engine that can model faults


def test_without_reliable_delivery_loss_does_damage_and_the_sink_knows():
    result = sim.run(BASE, loss=0.15, reliable=False)
    assert (result.verdict, result.complete) == ("inconclusive", False)
    assert 0 < result.nodes_counted < 0.9 * result.nodes
    assert not {"acknowledgement", "retransmission"} & result.cost.phases.keys()


def test_orphans_find_another_way_round():
    result = sim.run(RING, crash="1@3", min_coverage=0.5)
    assert (result.nodes_counted, result.cost.waves, result.complete) == (7, 2, False)
    assert column(result, "parent")[2] == "3"


def test_a_node_that_restarts_in_time_is_counted_once():
    result = sim.run(RING, crash="2@2", restart="2@6")
    assert (result.nodes_counted, result.hotspots, result.complete) == (8, 8, True)


@pytest.mark.parametrize(
    ("faults", "counted"),
    [
        ({"link_down": "0,1@0"}, 8),
        ({"link_down": ["0,1@0", "4,5@0"]}, 4),
        ({"link_down": ["0,1@0", "4,5@0"], "link_up": "4,5@20"}, 8),
        ({"partition": "3,4@1"}, 6),
        ({"partition": "3,4@1", "repair": 30}, 8),
        ({"partition_one_way": "3,4@1"}, 6),
        ({"loss": 1}, 1),
    ],
)
def test_outages(faults, counted):
    result = sim.run(RING, **faults)
    assert result.nodes_counted == counted
    assert (result.verdict == "inconclusive") == (counted < 8)


def test_a_one_way_partition_still_lets_messages_in():
    received = [
        column(sim.run(RING, **{name: "4@0"}), "messages_received")[4]
        for name in ("partition", "partition_one_way")
    ]
    assert received[0] == 0 < received[1]


def test_a_dead_sink_gives_no_verdict():
    result = sim.run(RING, crash="0@2")
    assert (result.verdict, result.nodes_counted, result.perfect_links.verdict) == (
        "inconclusive",
        0,
        "epidemic",
    )
    assert "sink crashed" in result.reason


def test_the_time_limit_says_who_waits_for_whom():
    result = sim.run(RING, graph=nx.path_graph(8), crash="3@0", time_limit=20)
    assert result.verdict == "inconclusive"
    assert "0 for 1; 1 for 2; 2 for 3" in result.reason
    assert sim.run(PAIR, time_limit=2).verdict == "epidemic"
    assert sim.run(PAIR, time_limit=1.5).cost.delivery.in_flight == 1


def test_a_share_of_nodes_crashes_at_random_or_by_degree():
    star = sim.Settings(graph=nx.star_graph(19), reporters=[], threshold=0, min_coverage=0)
    assert sim.run(star, crash_fraction=0.25).nodes_counted == 15
    assert sim.run(star, crash_fraction=0.05, crash_by="degree", sink=5).nodes_counted == 1


@pytest.mark.long
@pytest.mark.parametrize(
    "faults", [{"crash_fraction": 0.2, "crash_time": "uniform:high=15"}, {"loss": 0.05, "reliable": False}]
)
def test_the_permutation_test_keeps_its_level_on_the_nodes_that_remain(faults):
    outbreak = {"graph": "grid:side=6", "alpha": 0.3, "q": 0.9, "f": 0}
    result = sim.trials(**outbreak, **faults, radius=1, level=0.2, redraws=19, min_coverage=0, trials=100)
    assert result.false_alarms.count <= binom.ppf(0.999, 100, 0.2)
    assert result.misses.rate < 0.5


def test_latency_from_an_edge_attribute(tmp_path):
    (tmp_path / "net.csv").write_text("from;to;ms\n0;1;2,5\n1;2;4\n")
    graph = nx.Graph([(0, 1, {"ms": 2.5}), (1, 2, {"ms": 4})])
    for source in (tmp_path / "net.csv", graph):
        assert sim.run(PAIR, graph=source, latency="edge:attribute=ms").cost.rounds == 13


def test_messages_queue_for_bandwidth_and_fragments_count():
    plain = sim.run(PAIR).cost
    assert sim.run(PAIR, bandwidth=1).cost.rounds == plain.bytes - plain.phases["discovery"].bytes / 2 + 2
    whole, cut = sim.run(BASE).cost, sim.run(BASE, mtu=16).cost
    assert cut.largest_message <= 16 < whole.largest_message
    assert cut.messages > whole.messages


def test_a_slow_link_is_not_taken_for_a_lossy_one():
    assert "retransmission" not in sim.run(BASE, bandwidth=0.5, mtu=20, reliable=True).cost.phases


def test_radio_and_energy():
    star = sim.Settings(
        graph=nx.star_graph(5), reporters=[], radius=1, threshold=0, energy_send=2, energy_receive=3
    )
    wired, radio = sim.run(star), sim.run(star, radio=True)
    assert wired.cost.energy == 5 * wired.cost.bytes
    assert (radio.cost.messages, radio.cost.radio.transmissions) == (20, 12)
    hub, leaf = column(wired, "bytes_sent")[0] / 5, column(wired, "bytes_sent")[1]
    assert column(radio, "energy")[0] == 2 * hub + 3 * 5 * leaf
    assert column(sim.run(star, radio=True, crash="1@0"), "energy")[1] == 0


@pytest.mark.parametrize(
    ("spec", "mean"),
    [
        ("2", 2),
        ("uniform:low=1,high=2", 1.5),
        ("exponential:mean=3", 3),
        ("lognormal:median=2,sigma=0.5", 2.266),
    ],
)
def test_latency_distributions(spec, mean):
    rng, draw = Random(0), distribution(spec, "--latency").draw
    assert np.mean([draw(rng) for _ in range(20_000)]) == pytest.approx(mean, rel=0.03)


@pytest.mark.parametrize(("burst", "stays_lost"), [(0, 0.2), (10, 0.906)])
def test_bursts_cluster_the_same_share_of_losses(burst, stays_lost):
    settings = PAIR.replace(loss=0.2, burst=burst)
    world = world_for(settings)
    conditions = spec_of(settings).conditions
    links = Carrier(conditions.links, conditions.failures.schedule(world, 0), Random(0))
    lost = np.array([links.carry(0, 1, None, 1, time) == "lost" for time in range(100_000)])
    assert (lost.mean(), lost[1:][lost[:-1]].mean()) == pytest.approx((0.2, stays_lost), abs=0.02)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"crash": "3"}, "17@2.5"),
        ({"crash": "30@1"}, "no node '30'"),
        ({"crash": "3@-1"}, "not negative"),
        ({"restart": "3@1"}, "has not crashed"),
        ({"link_down": "0,4@1"}, "not a link"),
        ({"repair": 4}, "there is none"),
        ({"latency": "gauss:mean=1"}, "unknown distribution"),
        ({"latency": "uniform:low=2,high=1"}, "low cannot exceed high"),
        ({"latency": "edge:attribute=ms"}, "'ms'"),
        ({"mtu": 4}, "--mtu"),
        ({"burst": 4}, "needs --loss"),
        ({"loss": 0.1, "engine": "array"}, "cannot model --loss"),
    ],
)
def test_bad_fault_settings_name_their_cause(settings, cause):
    with pytest.raises(sim.InputError, match=cause):
        sim.run(RING, **settings)


def test_faults_from_flags_and_toml_agree(cli, tmp_path):
    (tmp_path / "run.toml").write_text(
        'graph = "grid:side=5"\nloss = 0.1\nlatency = 2\ncrash = ["3@4", "9@0"]\n'
    )
    flags = "run --graph grid:side=5 --loss 0.1 --latency 2 --crash 3@4 --crash 9@0"
    assert cli("run run.toml --json").records == cli(f"{flags} --json").records
    assert "On perfect links (known to the simulator only)" in cli(flags).out


@pytest.mark.parametrize("faults", [{"loss": 0.2}, {"latency": "exponential"}, {"start_spread": 9}])
def test_the_schedule_s_seed_changes_the_faults_and_not_the_snapshot(faults):
    settings = sim.Settings(graph="er:n=40,degree=4", alpha=0.3, q=0.8, redraws=19, seed=1, **faults)
    plain, same, other = (sim.run(settings, schedule_seed=seed) for seed in (None, 1, 2))
    assert plain.cost == same.cost != other.cost
    assert (other.p_value, other.per_node["reporting"]) == (plain.p_value, plain.per_node["reporting"])
    assert not any("--schedule-seed" in note for note in other.notes)
    stream = sim.Settings(graph="grid:side=4", epochs=1, background=0.3, **faults)
    [one], [two] = (sim.monitor(stream, schedule_seed=seed) for seed in (1, 2))
    assert (one.reporters, one.cost == two.cost) == (two.reporters, False)
    assert any(
        "--schedule-seed has no effect" in note
        for note in sim.trials(settings, trials=1, schedule_seed=2).notes
    )
