"""A setting that is given its default value is given, like any other."""

import json
import shlex
from pathlib import Path

import networkx as nx
import pytest

import sim
from scenarios.kit import sweep
from scenarios.sweeps.cases import cases_of
from scenarios.sweeps.measures import monitor_row, run_row, trials_row
from sim.base import flag
from sim.settings import COMMANDS, command_line, idle_settings, resolve
from sim.settings.fields import default_of
from sim.settings.spec import fitted_to
from sim.settings.world import observations_for
from tests.machines import Flood
from tests.sim.test_nothing_ignored import VALUES
from tests.support import spec_of

NAMES = list(sim.Settings.model_fields)
WITH_A_DEFAULT = [name for name in NAMES if default_of(name) not in (None, ()) and name != "graph"]
GRID = {"graph": "grid:side=10"}
CALIBRATED = GRID | {"test": "calibrated", "reporters": range(40), "calibration_trials": 20}
SITUATIONS = {
    "permutation": ("run", GRID),
    "threshold": ("run", GRID | {"threshold": 2}),
    "lean": ("run", GRID | {"test": "lean"}),
    "calibrated": ("run", CALIBRATED),
    "theory": ("run", GRID | {"test": "theory"}),
    "array": ("run", GRID | {"engine": "array"}),
    "udp": ("run", GRID | {"engine": "udp"}),
    "medium": ("run", GRID | {"mac": "csma"}),
    "faults": (
        "run",
        GRID | {"loss": 0.1, "crash_fraction": 0.1, "threshold": 2, "aggregation": "multipath"},
    ),
    "trials": ("trials", GRID | {"test": "lean"}),
    "simulate": ("simulate", GRID | {"machine": Flood}),
    "monitor": ("monitor", GRID | {"onset": 1}),
}
MEASURES = {"run": run_row, "simulate": run_row, "trials": trials_row, "monitor": monitor_row}


def variants(situation):
    """For each setting that the situation leaves out: its name, and the situation with its default given."""
    _, values = SITUATIONS[situation]
    return [(name, values | {name: default_of(name)}) for name in WITH_A_DEFAULT if name not in values]


def in_force(command, values):
    spec = spec_of(sim.Settings(**values), command)
    spec = fitted_to(spec, observations_for(spec.world, spec.settings)[0].snapshot.reporting)
    return {name: getattr(spec.settings, name) for name in NAMES}


@pytest.mark.parametrize("situation", SITUATIONS)
def test_every_given_default_is_in_force_or_noted(situation):
    command, _ = SITUATIONS[situation]
    for name, values in variants(situation):
        noted = name in idle_settings(resolve(sim.Settings(**values), command))
        assert noted or in_force(command, values)[name] == default_of(name), name


@pytest.mark.parametrize("situation", SITUATIONS)
def test_a_given_default_is_noted_where_another_value_would_be(situation):
    command, _ = SITUATIONS[situation]
    for name, values in variants(situation):
        try:
            other = resolve(sim.Settings(**values | {name: VALUES[name]}), command)
        except sim.InputError:
            continue
        given = resolve(sim.Settings(**values), command)
        if other.engine == given.engine and name in idle_settings(other):
            assert name in idle_settings(given), name


@pytest.mark.parametrize("situation", SITUATIONS)
def test_two_cases_of_a_sweep_share_a_key_only_if_the_same_values_are_in_force(situation):
    command, plain = SITUATIONS[situation]

    def key(values):
        return cases_of(values, {}, measure=MEASURES[command])[0].key(command)

    plain_key, plain_values = key(plain), in_force(command, plain)
    for name, values in variants(situation):
        assert (key(values) == plain_key) == (in_force(command, values) == plain_values), name


@pytest.mark.parametrize(
    "situation", [name for name, (command, _) in SITUATIONS.items() if command != "trials"]
)
def test_the_command_that_repeats_a_run_has_every_given_default_that_it_takes(situation):
    command, _ = SITUATIONS[situation]
    for name, values in variants(situation):
        words = shlex.split(command_line(resolve(sim.Settings(**values), command)))
        assert (flag(name) in words or flag(f"no_{name}") in words) != (
            name in COMMANDS[command].without_flags
        ), name


@pytest.mark.parametrize("budget", [127, 128, 129])
def test_a_budget_is_taken_as_given(budget):
    assert sim.run(**GRID, test="lean", budget=budget).rule.nearest == budget


def test_a_budget_that_is_left_out_is_cut_with_a_note():
    result = sim.run(**GRID, test="lean")
    assert (result.rule.nearest, "the default --budget is cut to 25" in result.notes[-1]) == (25, True)


def test_a_sweep_keeps_a_q_of_0_22(tmp_path):
    (row,) = sweep(CALIBRATED | {"q": 0.22}, {}, tmp_path, workers=0)
    alone, fitted = (sim.run(**CALIBRATED, **q, seed=row["run_seed"]) for q in ({"q": 0.22}, {}))
    assert (
        (row["verdict"], row["threshold"])
        == (alone.verdict, alone.threshold)
        != (fitted.verdict, fitted.threshold)
    )
    assert "--q was not given, so the calibration takes 1" in fitted.notes[-1]


def test_a_released_folder_with_a_fixed_budget_of_128_still_opens(tmp_path):
    settings = GRID | {"test": "lean", "redraws": 19}
    sweep(settings, {}, tmp_path, workers=0)  # that release stored it as if no budget was given
    assert sweep(settings | {"budget": 128}, {}, tmp_path, workers=0)[0]["rule_nearest"] == 128


def test_all_defaults_can_be_given_to_every_command():
    everything = sim.Settings(**sim.Settings(graph=nx.path_graph(30), trials=200).model_dump())
    assert sim.run(everything, engine="array").p_value == sim.run(graph=nx.path_graph(30)).p_value
    assert len(sim.simulate(Flood, everything).outputs) == 30
    first = next(sim.monitor(everything))
    assert "--level has no effect here: it has no part in monitor: give --false-alarm-every" in first.notes


def test_a_trace_s_command_repeats_the_run(cli):
    first = cli(
        "run --graph grid:side=10 --test lean --budget 128 --no-announce --trace t.jsonl --json"
    ).records
    command = json.loads(Path("t.jsonl").read_text().partition("\n")[0])["command"]
    assert cli(*shlex.split(command)[1:], "--json").records == first
