import csv
from pathlib import Path

import networkx as nx
import pytest
from scipy.stats import binom

import sim
from protocol.detector.decision.strata import Strata, quantile_cuts
from tests.support import DATA, ROOT, needs_data

EXAMPLES = ROOT / "docs/examples"
SCHOOL = sim.Settings(
    graph=EXAMPLES / "school-contacts.csv", nodes=EXAMPLES / "school-pupils.csv", component="all"
)
TESTS = ["permutation", "lean", "multiscale"]
ALLOWANCES = [
    {"strata": "community"},
    {"baseline": "people"},
    {"strata": "community", "baseline": "people", "null": "degree"},
]


def towns(size=90):
    graph = sim.load_graph(
        graph=f"communities:n={size},groups=3,degree=5,mixing=0.05", rates_by="community", truth="group-rates"
    )
    for own in graph.nodes.values():
        own["people"] = 100 * 4 ** int(own["community"])
    return graph


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("allowance", ALLOWANCES)
def test_the_engines_agree_and_loss_changes_no_count(test, allowance):
    settings = sim.Settings(graph=towns(), test=test, redraws=39, alpha=0.3, q=0.7, **allowance)
    by_messages, by_arrays, lossy = (
        sim.run(settings),
        sim.run(settings, engine="array"),
        sim.run(settings, loss=0.1),
    )
    assert (by_messages.p_value, by_messages.details, by_messages.where) == (
        by_arrays.p_value,
        by_arrays.details,
        by_arrays.where,
    )
    assert (lossy.complete, lossy.reporters) == (True, by_arrays.reporters)
    assert lossy.hotspots == by_arrays.hotspots


@pytest.mark.long
@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    ("truth", "allowance"),
    [
        ({"truth": "group-rates", "rate_spread": 1}, {"strata": "community"}),
        ({"truth": "baseline-rates", "rates_by": "people"}, {"baseline": "people"}),
    ],
)
def test_redrawing_within_groups_holds_the_level(test, truth, allowance):
    settings = sim.Settings(
        graph=towns(600), test=test, redraws=39, alpha=0.1, q=0.8, f=0.5, trials=200, **truth
    )
    allowed = sim.trials(settings, **allowance)
    assert (
        allowed.false_alarms.count
        <= binom.ppf(0.999, 200, 0.05)
        < 60
        < sim.trials(settings).false_alarms.count
    )
    assert allowed.misses.rate < 0.5


@pytest.mark.parametrize("test", TESTS)
def test_survivors_are_redrawn_within_their_groups(test):
    graph = towns()
    sick = [node for node, own in graph.nodes.items() if own["community"] == "0"]
    result = sim.run(
        graph=graph, reporters=sick, test=test, strata="community", crash_fraction=0.05, min_coverage=0.5
    )
    assert (result.complete, result.verdict) == (False, "inconclusive")
    assert "nothing is left to test" in result.reason


def test_what_travels_grows_with_the_groups_and_not_with_the_nodes():
    def census(size, groups):
        graph = f"communities:n={size},groups={groups},degree=4"
        cost = sim.run(graph=graph, test="lean", strata="community", budget=4, redraws=19).cost
        return cost.phases["redraw"].bytes / cost.phases["redraw"].messages

    few, more_nodes, more_groups = census(200, 4), census(2000, 4), census(200, 20)
    assert more_nodes < 1.5 * few < more_groups


def test_the_school_s_cough_is_a_difference_between_classes_and_its_rash_is_not():
    def verdict(symptom, **more):
        return sim.run(SCHOOL, reports=EXAMPLES / f"school-{symptom}.txt", test="lean", **more).verdict

    assert (verdict("cough"), verdict("cough", strata="class")) == ("epidemic", "uniform")
    assert (verdict("rash"), verdict("rash", strata="class", null="degree")) == ("epidemic", "epidemic")


def test_an_epidemic_verdict_names_strata_unless_they_were_given(cli):
    command = "run --graph communities:n=200,groups=2 --alpha 0.1 --q 1 --f 0 --test lean"
    plain, within = cli(command).out, cli(f"{command} --strata community --html page.html").out
    assert all("Verdict: epidemic" in text for text in (plain, within))
    assert ("--strata" in plain, "--strata" in within) == (True, False)
    assert "like community" in within
    assert Path("page.html").stat().st_size


def test_groups_that_are_cliques_leave_nothing_to_test():
    graph = nx.disjoint_union_all([nx.complete_graph(6)] * 5)
    nx.set_node_attributes(graph, {node: node // 6 for node in graph}, "room")
    result = sim.run(graph=graph, component="all", reporters=[0, 1, 2, 3, 7, 13], strata="room")
    assert result.verdict == "inconclusive"
    assert "nothing is left to test" in result.reason


@pytest.mark.parametrize(("outside", "verdict"), [([20], "uniform"), ([20, 21], "inconclusive")])
def test_uniform_needs_two_thirds_of_the_reporters(outside, verdict):
    result = sim.run(
        graph=nx.disjoint_union(nx.path_graph(20), nx.path_graph(3)), reporters=[0, 10, *outside]
    )
    assert result.verdict == verdict
    assert ("--component all" in (result.reason or "")) == (verdict == "inconclusive")


def test_only_the_default_budget_is_cut_where_it_would_cover_a_group():
    settings = SCHOOL.replace(reports=EXAMPLES / "school-rash.txt", test="lean", strata="class")
    chosen = sim.run(settings, budget=100)
    assert (sim.run(settings).rule.nearest, chosen.rule.nearest) == (9, 100)
    assert any("above 9 may cost power" in note for note in chosen.notes)


def test_a_sweep_varies_the_strata_and_notices_a_changed_table(cli):
    Path("net.csv").write_text("".join(f"{node},{node + 1}\n" for node in range(39)))
    Path("s.toml").write_text(
        'graph = "net.csv"\nnodes = "nodes.csv"\nreporters = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]\n'
        '[vary]\nstrata = ["a", "b"]\n'
    )

    def sweep(width):
        rows = "".join(f"{node},{node // width},{node % 2}\n" for node in range(40))
        Path("nodes.csv").write_text("id,a,b\n" + rows)
        return cli("sweep s.toml --out out --workers 1")

    assert sweep(10).status == 0
    rows = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    assert [row["verdict"] for row in rows] == ["inconclusive", "epidemic"]
    assert "nodes.csv has changed" in sweep(40).err


@needs_data
def test_the_norovirus_school():
    stem = DATA / "outbreaks" / "norovirus"
    settings = sim.Settings(graph=f"{stem}.edges.csv", nodes=f"{stem}.nodes.csv", report_attribute="onset")
    assert "62 of the 75" in sim.run(settings).reason
    assert sim.run(settings, component="all").p_value == 0.005


def test_a_quarter_octave_is_split_into_classes_of_the_root_of_the_nodes():
    ages = [64 + place / 100 for place in range(400)]
    assert quantile_cuts(ages, 1) == tuple(ages[20::20])
    assert quantile_cuts(ages, 25) == tuple(ages[100::100])
    assert quantile_cuts(ages[:16], 1) == quantile_cuts([70.0] * 400, 1) == ()
    strata = Strata(by_baseline=True, baseline_cuts=(65.0, 66.0))
    assert len({strata.key(0, 0, age) for age in (0, 0.5, 64.9, 65, 65.9, 66, 80)}) == 6


@pytest.mark.long
@pytest.mark.parametrize("test", TESTS)
def test_a_steep_effect_over_a_narrow_range_raises_no_false_alarms(test):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    for node, own in graph.nodes.items():
        own.update(age=65 + node / 45, rate=2 ** (node / 45 / 4))
    rates = {"truth": "baseline-rates", "rates_by": "rate", "alpha": 0.03, "q": 0.7, "f": 4}
    result = sim.trials(graph=graph, baseline="age", test=test, trials=200, **rates)
    assert result.false_alarms.count <= binom.ppf(0.999, 200, 0.05)
    assert result.misses.rate < 0.2
