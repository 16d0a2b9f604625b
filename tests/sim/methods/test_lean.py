import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import binom, chisquare

import sim
from protocol.detector.decision.packing import pack_bits, unpack_bits
from protocol.detector.decision.shuffle import keys_for, shuffled
from sim.results import circumstances, findings
from tests.support import column, snapshots

LEAN = sim.Settings(test="lean")
TESTS = ["lean", "multiscale"]
budgets = st.sampled_from([0, 1, 2, 4, 9, 20, 128])


@pytest.mark.parametrize("size", [1, 2, 64, 65, 256, 257, 5000])
def test_a_shuffle_is_a_permutation_that_can_be_undone(size):
    keys, numbers = keys_for(5, np.arange(1), 3).T, np.arange(size)
    moved = shuffled(numbers, size, keys)
    assert (np.sort(moved) == numbers).all()
    assert (shuffled(moved, size, keys, undo=True) == numbers).all()


@pytest.mark.parametrize("size", [3, 70, 256])
@pytest.mark.parametrize("other", [1, 16])
def test_a_pair_lands_anywhere_with_equal_chance(size, other):
    keys = keys_for(1, np.arange(1), 30_000)[0]
    first, second = (shuffled(number % size, size, keys) for number in (0, other))
    assert chisquare(np.bincount(first, minlength=size)).pvalue > 0.001
    assert chisquare(np.bincount((second - first) % size, minlength=size)[1:]).pvalue > 0.001


def test_the_shuffle_is_the_documented_integer_function():
    def mix(bits):
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        return bits ^ bits >> 31

    key, digits = mix((mix(7) + 0x9E3779B97F4A7C15) % 2**64), list(divmod(1234, 100))
    for step in range(6):
        shift = (mix(key ^ digits[step % 2] ^ step << 32) >> 32) * 100 >> 32
        digits[1 - step % 2] = (digits[1 - step % 2] + shift) % 100
    assert shuffled(1234, 10_000, keys_for(7, np.arange(1), 1)[0]) == [100 * digits[0] + digits[1]]


@given(
    arrays(
        np.int64, st.tuples(st.integers(1, 9), st.just(3)), elements=st.integers(0, 2**62) | st.integers(0, 9)
    )
)
def test_unpacking_bits_undoes_packing(table):
    assert np.array_equal(unpack_bits(pack_bits(table), len(table), 3), table)


@given(snapshots(most=60), budgets)
def test_a_node_keeps_its_neighbours_and_whole_rings_that_fit(snapshot, budget):
    graph, reporters = snapshot
    result = sim.run(LEAN, graph=graph, reporters=reporters, component="all", budget=budget, redraws=19)
    known, near, score = (column(result, name) for name in ("known", "reporters_near", "score"))
    assert result.rule.nearest == budget
    for node in graph:
        ball = set(graph[node])
        for ring in list(nx.bfs_layers(graph, node))[2:]:
            if len(ball) + len(ring) > result.rule.nearest:
                break
            ball.update(ring)
        assert known[node] == len(ball)
        if node in reporters:
            expected = len(ball) * len(reporters) / len(graph)
            assert near[node] == len(ball & reporters)
            assert score[node] == pytest.approx(max(near[node] - expected, 0) ** 2 / (expected + 1), abs=0.04)


@given(
    snapshots(most=150),
    budgets,
    st.sampled_from(["uniform", "degree"]),
    st.sampled_from([{}, {"noise_prob": 0.4, "noise_shift": 2}, {"missing_edges": 0.3}]),
)
@pytest.mark.parametrize("test", TESTS)
def test_the_engines_agree(test, snapshot, budget, null, noise):
    settings = sim.Settings(test=test).replace(
        graph=snapshot[0], reporters=snapshot[1], component="all", budget=budget, null=null, **noise
    )
    messages, arrays = (sim.run(settings, engine=engine, redraws=19) for engine in ("simpy", "array"))
    assert arrays.to_dict() == messages.to_dict() | {"cost": None}
    assert arrays.per_node["score"] == messages.per_node["score"]


@pytest.mark.long
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"noise_prob": 0.3, "noise_shift": 2},
        {"truth": "degree-biased", "bias": 0.7, "null": "degree"},
        {
            "graph": "grid:side=6",
            "trials": 60,
            "crash_fraction": 0.2,
            "crash_time": "uniform:high=30",
            "loss": 0.1,
        },
        {"graph": "grid:side=6", "trials": 60, "corrupt_prob": 0.3, "loss": 0.02, "reliable": False},
    ],
)
@pytest.mark.parametrize("test", TESTS)
def test_false_alarms_stay_at_the_level(test, settings):
    small = {"budget": 12, "alpha": 0.3, "q": 0.9, "f": 0, "min_coverage": 0} if "graph" in settings else {}
    base = sim.Settings(test=test, graph="powerlaw:n=1500", alpha=0.1, q=0.3, f=2, level=0.2, trials=300)
    result = sim.trials(base, **settings, **small)
    assert result.false_alarms.count <= binom.ppf(0.999, result.trials, 0.2)
    assert result.misses.rate < 0.6


@pytest.mark.long
@pytest.mark.parametrize("null", ["uniform", "degree"])
def test_no_message_grows_with_the_network(null):
    small, large = (sim.run(LEAN, graph=f"er:n={n},degree=3", null=null, budget=16).cost for n in (400, 4000))
    assert large.largest_message <= 1.5 * small.largest_message  # its numbers take a few more bits
    assert large.bytes <= 12 * small.bytes


@pytest.mark.parametrize("test", TESTS)
def test_bad_links_change_nothing(test):
    settings = sim.Settings(test=test, graph="grid:side=10", q=0.5, budget=24)
    plain, bad = (
        sim.run(settings, **links)
        for links in ({}, {"loss": 0.2, "mtu": 40, "latency": "exponential:mean=1"})
    )
    assert (bad.p_value, bad.where, bad.per_node["score"]) == (
        plain.p_value,
        plain.where,
        plain.per_node["score"],
    )


def test_two_clusters_are_told_apart_and_a_chance_one_is_not_believed():
    patches = [
        [row * 40 + step for row in range(top, top + 4) for step in range(top, top + 4)] for top in (5, 30)
    ]
    result = sim.run(LEAN, graph="grid:side=40", reporters=[*patches[0], *patches[1], 75, 76], budget=40)
    first, second, third = result.where
    assert sorted(int(place.node) in patches[0] for place in (first, second)) == [False, True]
    assert (first.reporters, first.radius, first.expected, first.p_value) == (15, 4, 0.85, 0.01)
    assert (third.node in ("75", "76"), third.p_value) == (True, 1)
    assert sum("cluster: around" in line for line in findings(result)) == 2


def test_a_complete_result_that_differs_only_by_its_redraws_says_so():
    settings = sim.Settings(
        graph="powerlaw:n=60", test="lean", null="degree", truth="uniform", alpha=0.3, loss=0.1
    )
    result = sim.run(settings)
    assert result.complete
    assert result.p_value != result.perfect_links.p_value
    assert result.to_dict()["perfect_links"]["other_redraws"]
    assert "makes other redraws" in " ".join(circumstances(result))
    for other in ({"null": "uniform"}, {"test": "permutation"}, {"crash": "7@0"}):
        assert "other redraws" not in " ".join(circumstances(sim.run(settings, **other)))


def test_a_costly_default_run_points_here():
    assert "--test multiscale" in findings(sim.run(graph="er:n=1500,degree=4", redraws=1999))[-1]
    assert "--test multiscale" not in " ".join(findings(sim.run(graph="grid:side=9")))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"radius": 2}, "takes no --radius: it sizes neighbourhoods by --budget"),
        ({"nearest": 3}, "takes no --nearest: it sizes neighbourhoods by --budget"),
        ({"discovery": "bounded"}, "takes no --discovery: it sizes neighbourhoods by --budget"),
        ({"score": "majority"}, "takes no --score: it has a rule of its own"),
    ],
)
def test_other_rules_are_refused(settings, cause):
    with pytest.raises(sim.InputError, match=cause):
        LEAN.replace(**settings)
