"""Each test's figures against `tests/reference.py`. Only the network and the redraws come from the product."""

import math
from collections import defaultdict

import pytest

import sim
from protocol.addresses import AddressSet
from protocol.detector.decision.rank_sampler import RankRequest, RankSampler, RankStratum
from protocol.detector.decision.set_sampler import SetRequest, SetSampler, SetStratum
from tests import reference
from tests.support import column, graph_of, spec_of

REDRAWS = 19
GRAPHS = ["grid:side=6", "powerlaw:n=60", "er:n=50,degree=3", "star:n=12"]
SNAPSHOTS = [
    {"alpha": 0.25, "q": 0.8, "f": 0.3, "seed": 1},
    {"alpha": 0.25, "q": 0.8, "truth": "uniform", "seed": 2},
]


class Case:
    """A run, with its graph and its rows by integer label."""

    def __init__(self, **settings):
        settings = sim.Settings(redraws=REDRAWS, **settings)
        spec = spec_of(settings)
        self.result = sim.run(settings)
        self.graph = graph_of(spec.world.true)
        self.counted = {node for node, bit in column(self.result, "counted").items() if bit != 0}
        self.real = {node for node, bit in column(self.result, "reporting").items() if bit} & self.counted
        self.seed = spec.detector.seed
        self._address = dict(zip(self.graph, spec.world.address.tolist(), strict=True))

    def strata(self, per_octave=None):
        def degree_class(degree):
            return degree if degree < 8 else math.floor(8 + per_octave * math.log2(degree / 8) + 1e-9)

        classes = defaultdict(set)
        for node in self.counted:
            classes[degree_class(self.graph.degree[node]) if per_octave else 0].add(node)
        return [classes[key] for key in sorted(classes)]

    def set_rows(self, strata):
        listed = tuple(SetStratum(0, self._addresses(nodes), len(nodes & self.real)) for nodes in strata)
        return self._rows(SetSampler().draw(SetRequest(self.seed, listed), REDRAWS), strata)

    def rank_rows(self, strata):
        listed = tuple(
            RankStratum(0, len(nodes), len(nodes & self.real), self._addresses(nodes)) for nodes in strata
        )
        return self._rows(RankSampler().draw(RankRequest(self.seed % 2**28, listed, ()), REDRAWS), strata)

    def assert_finds(self, expected):
        found = self.result.details | {"p_value": self.result.p_value, "hotspots": self.result.hotspots}
        assert {name: found[name] for name in expected} == pytest.approx(expected)
        assert self.result.verdict == ("epidemic" if expected["p_value"] <= 0.05 else "uniform")
        degree = self.graph.degree
        ratio = sum(degree[n] for n in self.real) / len(self.real) / sum(degree[n] for n in self.counted)
        assert found["degree_ratio"] == pytest.approx(ratio * len(self.counted))

    def _addresses(self, nodes):
        return AddressSet(self._address[node] for node in nodes)

    def _rows(self, redraws, strata):
        rows = [
            {n for n in self.counted if row in redraws.rows_of(self._address[n])}
            for row in range(1, REDRAWS + 1)
        ]
        assert all(len(row & nodes) == len(self.real & nodes) for row in rows for nodes in strata)
        return [self.real, *rows]


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("snapshot", SNAPSHOTS)
@pytest.mark.parametrize("null", ["uniform", "degree"])
def test_the_default_test(graph, snapshot, null):
    case = Case(graph=graph, null=null, **snapshot)
    rows = case.set_rows(case.strata(2 if null == "degree" else None))
    case.assert_finds(reference.default_test(case.graph, case.counted, rows, [1, 2, 3]))


def halving(reporters, sizes):
    return sum(
        (count - size / 4) / 2**hops for hops, (count, size) in enumerate(zip(reporters, sizes, strict=True))
    )


@pytest.mark.parametrize("graph", GRAPHS)
def test_a_score(graph):
    case = Case(graph=graph, score=halving, radius=2, **SNAPSHOTS[0])
    case.assert_finds(reference.score_test(case.graph, case.set_rows(case.strata()), 2, halving))


def assert_lean(case, budget, per_octave=None, test=reference.lean_test):
    strata = case.strata(per_octave)
    findings, clusters = test(case.graph, strata, case.rank_rows(strata), budget)
    case.assert_finds(findings)
    strengths = [clusters[int(place.node)].pop("excess") for place in case.result.where]
    assert strengths == sorted(strengths, reverse=True)
    assert all(cluster.get("excess", 0) <= max(strengths, default=0) for cluster in clusters.values())
    for place in case.result.where:
        expected = clusters[int(place.node)]
        assert {name: getattr(place, name) for name in expected} == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("snapshot", SNAPSHOTS)
@pytest.mark.parametrize("budget", [0, 11])
def test_the_lean_test(graph, snapshot, budget):
    assert_lean(Case(graph=graph, test="lean", budget=budget, **snapshot), budget)


@pytest.mark.parametrize("graph", ["powerlaw:n=120", "grid:side=6"])
def test_the_lean_test_within_classes_of_degree(graph):
    case = Case(graph=graph, test="lean", budget=11, null="degree", reliable=True, **SNAPSHOTS[0])
    assert_lean(case, 11, per_octave=4)


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("snapshot", SNAPSHOTS)
def test_the_multiscale_test(graph, snapshot):
    assert_lean(
        Case(graph=graph, test="multiscale", budget=40, **snapshot), 40, test=reference.multiscale_test
    )


def test_a_reporter_that_gossips_but_misses_the_census_counts_in_no_row():
    block = [7, 8, 9, 13, 14, 15, 19, 20, 21]
    faults = {"graph": "grid:side=6", "sink": 35, "reporters": block, "crash": "14@0.5"}
    lean, default = Case(test="lean", budget=0, **faults), Case(radius=1, **faults)
    assert lean.real == default.real == set(block) - {14}
    assert_lean(lean, 0)
    rows = default.set_rows(default.strata())
    default.assert_finds(reference.default_test(default.graph, default.counted, rows, [1]))


@pytest.mark.parametrize("test", ["permutation", "lean"])
@pytest.mark.parametrize(("level", "verdict"), [(0.1, "epidemic"), (0.0999, "uniform")])
def test_a_p_value_at_the_level_is_an_epidemic(test, level, verdict):
    for seed in range(100):
        settings = sim.Settings(
            graph="grid:side=6", test=test, redraws=19, engine="array", seed=seed, alpha=0.2
        )
        if sim.run(settings).p_value == 0.1:
            break
    result = sim.run(settings, level=level)
    assert (result.p_value, result.verdict) == (0.1, verdict)


@pytest.mark.parametrize("engine", ["array", "simpy"])
@pytest.mark.parametrize(
    ("graph", "budget", "stream"),
    [
        ("grid:side=6", 40, {"epochs": 30, "background": 0.03, "onset": 15}),
        ("powerlaw:n=50", 11, {"epochs": 26, "background": 0.06, "habit": "chronic"}),
        ("path:n=30", 100, {"epochs": 16, "background": 0.01, "onset": 2}),
    ],
)
def test_the_monitor_s_evidence(engine, graph, budget, stream):
    settings = sim.Settings(graph=graph, budget=budget, false_alarm_every=20, q=0.9, **stream)
    epochs = list(sim.monitor(settings, engine=engine))
    network = graph_of(spec_of(settings, "monitor").world.true)
    reporters = [set(map(int, epoch.reporters)) for epoch in epochs]
    expected = list(reference.monitor_evidence(network, reporters, budget, 20))
    assert [epoch.evidence for epoch in epochs] == pytest.approx(expected)
    assert [epoch.alarm for epoch in epochs] == [evidence >= 20 for evidence in expected]
    assert max(expected) > 1
