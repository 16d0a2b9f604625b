import networkx as nx
import pytest
from scipy.stats import binom

import sim
from sim.results.wording import findings

HUBS = {"graph": "powerlaw:n=1500", "alpha": 0.1, "q": 0.3, "f": 2, "redraws": 39, "trials": 300}


@pytest.mark.long
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"level": 0.2},
        {"noise_prob": 0.3, "noise_shift": 2},
        {"nearest": [1, 2, 4, 8]},
        {"radius": 2, "min_reporters": 3},
        {"truth": "degree-biased", "bias": 0.7, "null": "degree"},
    ],
)
def test_false_alarms_stay_at_the_level(settings):
    result = sim.trials(**HUBS, **settings)
    assert result.false_alarms.count <= binom.ppf(0.999, 300, settings.get("level", 0.05))
    assert 300 - result.misses.count > 2 * result.false_alarms.count


def test_degree_bias_fools_the_uniform_null_and_the_output_says_what_to_do():
    biased = sim.Settings(**HUBS, truth="degree-biased", bias=0.7)
    assert sim.trials(biased, trials=40).false_alarms.rate > 0.8
    assert "--null degree" in " ".join(findings(sim.run(biased)))
    assert "--null degree" not in " ".join(findings(sim.run(graph="grid:side=20", q=0.9)))


def test_the_default_finds_faint_clusters():
    result = sim.trials(graph="grid:side=90", alpha=0.02, q=0.2, f=8, trials=60)
    assert result.misses.count <= 4


def test_the_p_value_matches_a_calculation_by_hand():
    # Of the 45 pairs on a ring of ten, 10 are adjacent.
    result = sim.run(graph=nx.cycle_graph(10), reporters=[3, 4], radius=1, min_reporters=1, redraws=4999)
    assert result.p_value == pytest.approx(10 / 45, abs=0.02)
    assert (result.hotspots, result.threshold) == (2, None)


@pytest.mark.parametrize("reporters", [[], [1], range(6)])
def test_a_snapshot_that_cannot_be_unusual_has_p_one(reporters):
    result = sim.run(graph=nx.cycle_graph(6), reporters=reporters)
    assert (result.verdict, result.p_value) == ("uniform", 1)


def test_each_pass_is_charged_to_a_phase_and_hotspots_are_listed():
    result = sim.run(graph="grid:side=15", q=0.9)
    phases = result.cost.phases
    assert [phases[name].messages for name in ("census", "redraw", "convergecast")] == [224] * 3
    assert sum(phase.bytes for phase in phases.values()) == sum(result.per_node["bytes_sent"])
    assert phases["redraw"].bytes < 40 * 224  # the set of all addresses is a single run
    assert sum(result.per_node["hotspot"]) == result.hotspots
    assert result.strongest[0].reporters_near == max(filter(None, result.per_node["reporters_near"]))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"discovery": "reporters"}, "needs more than --discovery reporters"),
        ({"discovery": "bounded", "radius": 2}, "needs more than --discovery bounded"),
        ({"redraws": 9}, "could never reach"),
        ({"threshold": 3, "test": "permutation"}, "cannot be used together"),
        ({"threshold": 3, "nearest": "2,3"}, "several values"),
    ],
)
def test_impossible_settings_say_why(settings, cause):
    with pytest.raises(sim.InputError, match=cause):
        sim.Settings(**settings)
