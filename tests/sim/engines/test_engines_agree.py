"""On perfect links the array engine gives the SimPy engine's result, down to the p-value."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from protocol.detector.discovery.neighbourhoods import Scope
from sim.settings.methods import context_for
from tests.support import DATA, needs_data, snapshots, spec_of

rules = st.one_of(
    st.fixed_dictionaries({"radius": st.integers(1, 4)}, optional={"min_reporters": st.integers(1, 3)}),
    st.fixed_dictionaries({"nearest": st.integers(1, 9)}, optional={"min_reporters": st.just(1)}),
)
noises = st.fixed_dictionaries(
    {"seed": st.integers(0, 99)},
    optional={
        "noise_prob": st.sampled_from([0.3, 1]),
        "noise_shift": st.integers(1, 3),
        "missing_edges": st.just(0.2),
    },
)


def check(**settings):
    messages, arrays = (sim.run(component="all", engine=engine, **settings) for engine in ("simpy", "array"))
    assert arrays.to_dict() == messages.to_dict() | {"cost": None}
    for name in ("reporting", "hotspot", "reporters_near"):
        assert arrays.per_node[name] == messages.per_node[name]


@given(snapshots(most=150), rules, noises)
def test_with_a_threshold(snapshot, rule, noise):
    check(graph=snapshot[0], reporters=snapshot[1], threshold=2, **rule, **noise)


@given(
    snapshots(most=80),
    rules | st.just({}) | st.just({"nearest": [1, 2, 5]}),
    noises,
    st.sampled_from(["uniform", "degree"]),
)
def test_with_redraws(snapshot, rule, noise, null):
    check(graph=snapshot[0], reporters=snapshot[1], redraws=19, null=null, **rule, **noise)


@pytest.mark.parametrize(
    "settings",
    [
        {"test": "calibrated"},
        {"test": "theory"},
        {"threshold": 1, "min_reporters": 2, "discovery": "bounded"},
        {"nearest": 4, "discovery": "bounded"},
    ],
)
def test_with_other_methods(settings):
    check(graph="grid:side=20", alpha=0.2, q=0.7, calibration_trials=60, **settings)


def test_trials_agree_too():
    settings = sim.Settings(graph="er:n=120,degree=3", trials=8, redraws=19, alpha=0.2, q=0.5)
    messages, arrays = (sim.trials(settings, engine=engine) for engine in ("simpy", "array"))
    assert arrays.to_dict() == messages.to_dict() | {"cost": None, "coverage": None, "engine": "array"}
    assert 0 < arrays.misses.count < 8


def test_what_arrays_cannot_model_is_refused_or_left_to_simpy():
    settings = sim.Settings(graph="grid:side=6", corrupt_prob=0.1, threshold=1, trials=1)
    with pytest.raises(sim.InputError, match="cannot model --corrupt-prob"):
        sim.run(settings, engine="array")
    assert sim.trials(settings).engine == "simpy"


def test_calibration_sees_the_run_s_own_corrupted_hop_counts():
    settings = sim.Settings(graph=nx.grid_2d_graph(9, 9), corrupt_prob=0.3, radius=2, threshold=1, q=1)
    table = sim.run(settings).per_node
    shells = context_for(spec_of(settings)).shells(Scope((2,)))
    near = shells.near(np.flatnonzero(table["reporting"]))[:, 0].tolist()
    assert near == [count for count in table["reporters_near"] if count is not None]


@pytest.mark.long
@needs_data
def test_both_enron_snapshots_need_no_tuning(enron):
    reports = [DATA / "reports" / f"enron-{name}.txt" for name in ("epidemic", "uniform")]
    assert [result.verdict for result in sim.run_each(graph=enron, reports=reports, engine="array")] == [
        "epidemic",
        "uniform",
    ]
