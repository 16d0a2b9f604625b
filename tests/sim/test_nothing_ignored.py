from pathlib import Path

import numpy as np
import pytest

import sim
from protocol import Detector
from sim.base import flag
from tests.machines import Flood
from tests.support import assert_is_about, spec_of


def watch(env, live):
    yield env.timeout(1)
    live.crash(7)


class Liar(Detector):
    def claim(self, near):
        return [0] * len(near)


# A value for every setting, other than its default.
VALUES = {
    "graph": "grid:side=7", "component": "all", "sink": 3, "sink_policy": "random", "format": "edgelist",
    "columns": "2,1", "header": True, "separator": "tab", "encoding": "cp1250", "sheet": "one", "radio_range": 1,
    "label_attribute": "name", "reports": "sick.txt", "reporters": [1], "report_attribute": "sick", "node_column": 1,
    "status_column": 2, "skip_unknown": True, "status_values": "yes",
    "retests": "any", "truth": "uniform", "alpha": 0.5, "q": 0.5, "f": 3, "sources": 4,
    "nodes": "nodes.csv", "strata": "community", "baseline": "community", "rates_by": "x", "rate_spread": 1,
    "bias": 1, "radius": 1, "nearest": 2, "min_reporters": 5, "score": "majority", "discovery": "reporters",
    "noise_prob": 0.5, "noise_shift": 2, "corrupt_prob": 0.5, "missing_edges": 0.2, "spurious_edges": 0.2,
    "threshold": 99, "test": "theory", "null": "degree",
    "budget": 8, "level": 0.2, "redraws": 39, "calibration": "absent.json",
    "calibration_trials": 20, "calibrate_without_noise": True, "theorem": 5, "gamma": "tree", "announce": True,
    "latency": 2, "loss": 0.1, "burst": 3, "duplicate": 0.1, "mtu": 16, "bandwidth": 9, "start_spread": 3,
    "crash": "7@1", "restart": "7@3", "crash_fraction": 0.001, "crash_by": "degree", "crash_time": 5, "churn": 0.1,
    "restart_after": 9, "link_down": "0,1@0", "link_up": "0,1@5", "partition": "0@1", "partition_one_way": "0@0",
    "repair": 5, "reliable": False, "timeout": 9, "retries": 2, "min_coverage": 0.5, "deadline": 4, "time_limit": 4,
    "radio": True, "energy_send": 9, "energy_receive": 9, "machine": Flood, "detector": Liar, "processes": [watch],
    "trials": 3, "match_count": True, "engine": "array", "seed": 1, "memory_limit": 1e-9, "nodes_out": "n.csv",
    "time_column": 2, "date_order": "dmy", "every": 2, "false_alarm_every": 2, "epoch_rounds": 9, "epochs": 3,
    "background": 0.1, "swing": "1,5", "habit": "once", "onset": 1, "infection_rate": 2, "growth": 3,
    "mac": "csma", "aggregation": "multipath", "sketch_size": 8, "tree": "etx", "energy_listen": 1,
    "process_faults": True, "workers": 2, "round_seconds": 1, "fifo": True, "params": {"k": 2},
    "always": [max], "eventually": [max], "until": "loss@3", "schedule_seed": 3,
    "nodes_sheet": "one", "reports_sheet": "one", "count_column": 2, "min_count": 2, "min_rate": 0.1,
    "link_times": "1,2", "contact_length": 2, "round_length": 2, "uplinks": True, "mobility": "walk",
    "link_add": "0,1@1", "link_remove": "0,1@1", "measure_knowledge": True, "refresh": 2,
    "learn": 2, "cumulative": True, "weeks": "iso", "far_times": "skip",
    "trace": "t.jsonl", "trace_nodes": [1], "trace_phases": ["tree"], "html": "p.html",
}  # fmt: skip


@pytest.mark.long
@pytest.mark.parametrize(
    "test",
    [{"threshold": 2}, {"redraws": 19}, {"test": "lean"}, {"test": "multiscale"}],
    ids=["threshold", "permutation", "lean", "multiscale"],
)
@pytest.mark.parametrize("name", sim.Settings.model_fields)
def test_every_setting_changes_the_result_or_is_noted_or_refused(name, test, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sick.txt").write_text("1\n2\n")
    Path("nodes.csv").write_text("node\n1\nhermit\n")
    base = sim.Settings(graph="er:n=60,degree=4", alpha=0.3, q=0.9, **test)
    try:
        result = sim.run(base, **{name: VALUES[name]})
    except sim.InputError as error:
        assert_is_about(error, name, VALUES[name])
        return
    plain = sim.run(base)
    noted = any(f"{flag(name)} has no" in note.replace("--no-", "--") for note in result.notes)
    changed = (result.to_dict() | {"notes": 0}, result.per_node) != (
        plain.to_dict() | {"notes": 0},
        plain.per_node,
    )
    assert noted != (changed or len(list(tmp_path.iterdir())) > 2)


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({"partition": "3@5", "repair": 2}, "--repair"),
        ({"link_down": "0,1@5", "link_up": "0,1@2"}, "--link-up"),
        ({"loss": 0.1, "reliable": False, "retries": 3}, "--retries"),
        ({"reporters": [1], "alpha": 0.5}, "--alpha"),
        ({"truth": "uniform", "sources": 2}, "--sources"),
        ({"engine": "array", "energy_send": 2}, "--energy-send"),
        ({"loss": 0.1, "retries": 9, "timeout": 4, "min_coverage": 0.5}, ""),
        ({"crash_fraction": 0.1, "crash_by": "degree", "crash_time": 2, "restart_after": 9}, ""),
    ],
)
def test_whether_a_setting_applies_depends_on_the_others(settings, idle):
    notes = sim.run(graph="grid:side=5", threshold=1, **settings).notes
    assert "".join(note.split()[0] for note in notes if "no effect" in note) == idle


def test_a_failure_that_comes_too_late_is_noted():
    assert "1 failure would have come after the end" in sim.run(graph="grid:side=5", crash="7@9999").notes[-1]


def test_other_commands_note_too(cli):
    Path("net.gml").write_text("graph [ node [ id 1 ] ]")
    Path("s.toml").write_text(
        'graph = "grid:side=4"\nthreshold = 1\nretries = 9\nlevel = 0.1\n[vary]\nloss = [0, 0.1]'
    )
    assert "--sheet has no effect" in cli("graph net.gml --sheet one").out
    assert "--sink has no effect" in cli("trials --graph grid:side=4 --trials 1 --sink 2").err
    swept = cli("sweep s.toml --out out --workers 1").err
    assert ("--level has no effect" in swept, "--retries" in swept) == (True, False)
    with pytest.warns(UserWarning, match="--latency has no effect"):
        list(sim.sample_counts(graph="grid:side=4", trials=1, latency=2))


@pytest.mark.parametrize("fault", [{"loss": 0.9}, {"crash_fraction": 0.5}, {"churn": 1}, {"deadline": 0}])
@pytest.mark.parametrize("function", [sim.calibrate, sim.gamma, sim.sample_counts])
def test_offline_work_refuses_faults(function, fault):
    with pytest.raises(sim.InputError, match="passes no messages"):
        list(function(graph="grid:side=5", nearest=2, **fault))


def test_large_numpy_seeds_stay_apart():
    assert [sim.Settings(seed=np.int64(2**62 + step)).seed - 2**62 for step in range(3)] == [0, 1, 2]


@pytest.mark.parametrize(("typed", "meant"), [("--raduis 2", "--radius"), ("--thresh=3", "--threshold")])
def test_a_mistyped_flag_gets_a_suggestion(cli, typed, meant):
    done = cli(f"run {typed}")
    assert (done.status, f"did you mean '{meant}'" in done.err) == (2, True)


def test_an_mtu_beyond_a_datagram_is_cut_with_a_note():
    spec = spec_of(sim.Settings(graph="grid:side=3", engine="udp", mtu=9000))
    assert (spec.conditions.links.mtu, spec.notes[0].partition(", the")[0]) == (8192, "--mtu is cut to 8,192")


def test_calibrate_notes_the_settings_that_it_overrules():
    with pytest.warns(UserWarning, match="has no effect") as notes:
        sim.calibrate(graph="grid:side=5", calibration_trials=20, test="lean", engine="simpy")
    assert [str(note.message).split()[0] for note in notes] == ["--test", "--engine"]
