import csv
import json
import math
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from filelock import FileLock

import sim
from scenarios.kit import sweep
from scenarios.sweeps.cases import cases_of
from scenarios.sweeps.local import run_here
from scenarios.sweeps.runner import sweep_cases
from scenarios.sweeps.work import Job
from sim.base import silent
from tests.machines import Flood
from tests.support import ROOT

SMALL = 'graph = "net.txt"\nthreshold = 2\nalpha = 0.4\nq = 0.8\nrepeats = 2\n[vary]\nradius = [1, 2]\n'
LONG = 'graph = "grid:side=22"\nthreshold = 2\nrepeats = 12\n[vary]\nradius = [1, 2]\n'
COMMAND = [sys.executable, "-m", "scenarios.cli", "sweep", "s.toml", "--out", "out"]


@pytest.fixture
def small(cli):
    Path("net.txt").write_text("".join(f"{node} {node + 1}\n" for node in range(30)))
    Path("s.toml").write_text(SMALL)


def table(folder="out"):
    rows = csv.DictReader(Path(folder, "results.csv").read_text().splitlines())
    return [{name: cell for name, cell in row.items() if not name.endswith("_seconds")} for row in rows]


def journal(folder="out"):
    path = Path(folder, "runs.jsonl")
    return path.read_text().split("\n")[:-1] if path.exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_sweep_says_once_how_its_network_was_read(cli, small):
    assert cli("sweep s.toml --out out --workers 1").err.count("net.txt: 31 nodes, 30 edges") == 1


def test_rows_depend_on_neither_the_workers_nor_the_order_and_can_be_replayed(cli, small):
    assert cli("sweep s.toml --out out --workers 2").status == 0
    backwards = sweep(
        {"graph": "net.txt", "threshold": 2, "alpha": 0.4, "q": 0.8},
        {"radius": [2, 1]},
        "b",
        repeats=2,
        workers=0,
    )
    assert [(row["radius"], row["repeat"]) for row in table()] == [
        ("1", "0"),
        ("1", "1"),
        ("2", "0"),
        ("2", "1"),
    ]
    assert table() == table("b")[2:] + table("b")[:2]
    row = backwards[1]
    assert (
        sim.run(graph="net.txt", threshold=2, alpha=0.4, q=0.8, radius=2, seed=row["run_seed"]).cost.bytes
        == row["bytes"]
    )
    described = json.loads(Path("out/sweep.json").read_text())
    assert (
        described["format_version"],
        described["settings"]["radius"],
        len(described["inputs"]["net.txt"]),
    ) == (1, [1, 2], 64)


def test_adding_values_runs_only_the_new_cases(tmp_path):
    settings, out = {"graph": "grid:side=5", "threshold": 1}, tmp_path / "out"
    sweep(settings, {"radius": [1, 2]}, out, workers=0)
    before = journal(out)
    rows = sweep(settings, {"radius": [3, 1, 2], "loss": [0.0]}, out, workers=0)
    assert (journal(out)[:2], len(journal(out)), len(rows)) == (before, 3, 3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("s.toml", "0.8", "0.7", "q was 0.8"),
        ("s.toml", "repeats", "trials", "from run and are now from trials"),
        ("net.txt", "30", "0", "net.txt has changed"),
    ],
)
def test_changed_settings_or_inputs_never_mix_with_old_results(cli, small, name, old, new, cause):
    cli("sweep s.toml --out out --workers 1")
    before = table()
    Path(name).write_text(Path(name).read_text().replace(old, new))
    refused = cli("sweep s.toml --out out")
    assert (refused.status, table()) == (2, before)
    assert cause in refused.err


def test_an_axis_does_not_hide_the_result_of_the_same_name(tmp_path):
    rows = sweep(
        {"graph": "grid:side=3"}, {"reporters": [[1, 2], [3]], "threshold": [1]}, tmp_path, workers=0
    )
    assert [row["result_reporters"] for row in rows] == [2, 1]
    assert "result_threshold" not in rows[0]


def test_two_sweeps_cannot_share_a_folder(cli, small):
    Path("out").mkdir()
    with FileLock("out/.lock"):
        refusal = cli("sweep s.toml --out out").err
    assert ("another sweep is running" in refusal, "delete out/.lock" in refusal) == (True, True)


def test_a_failing_run_is_recorded_and_the_rest_go_on(cli):
    Path("s.toml").write_text('graph = "grid:side=5"\nthreshold = 1\n[vary]\nsources = [1, 20, 2]\n')
    assert cli("sweep s.toml --out out --workers 1").status == 1
    assert [(bool(row["verdict"]), row["error"].lstrip("'")[:12]) for row in table()] == [
        (True, ""), (False, "the epidemic"), (True, "")
    ]  # fmt: skip


def test_a_worker_that_dies_takes_only_its_own_run():
    def fatal(settings):
        return os._exit(9) if settings.radius == 1 else {"fine": True}

    jobs = [Job(str(place), case, fatal) for place, case in enumerate(cases_of({}, {"radius": [1, 2]}))]
    assert [(line["values"], bool(line["error"])) for line in run_here(jobs, 1)] == [
        ({}, True),
        ({"fine": True}, False),
    ]


@pytest.mark.long
@pytest.mark.parametrize("how", ["kill", "interrupt", "terminate", "full disk"])
def test_a_stopped_sweep_resumes_and_loses_nothing(cli, how):
    Path("s.toml").write_text(LONG)

    def limit():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background job inherits it ignored
        if how == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    with subprocess.Popen(
        [*COMMAND, "--workers", "1"], stderr=subprocess.PIPE, text=True, preexec_fn=limit
    ) as child:
        if how != "full disk":
            wait_until(lambda: len(journal()) >= 2)
            child.send_signal(
                {"kill": signal.SIGKILL, "interrupt": signal.SIGINT, "terminate": signal.SIGTERM}[how]
            )
        errors = child.communicate(timeout=120)[1]  # this ends only once the workers have gone too
    assert child.returncode == {"kill": -9, "interrupt": 130, "terminate": 143, "full disk": 1}[how]
    assert "Traceback" not in errors
    kept = journal()
    assert 0 < len(kept) < 24
    assert how not in ("interrupt", "terminate") or len(table()) >= 2
    settings, vary = {"graph": "grid:side=22", "threshold": 2}, {"radius": [1, 2]}
    for folder in ("out", "whole"):
        sweep(settings, vary, folder, repeats=12, workers=0)
    assert (journal()[: len(kept)], len(journal()), table()) == (kept, 24, table("whole"))


@pytest.mark.long
def test_a_cluster_that_lacks_the_graph_and_loses_a_worker(cli, tmp_path):
    from distributed import Client

    edges = sim.load_graph(graph="grid:side=22").edges
    Path("net.txt").write_text("".join(f"{a} {b}\n" for a, b in edges))
    Path("s.toml").write_text(LONG.replace("grid:side=22", "net.txt"))
    Path("rule.py").write_text(
        "import helper\ndef rule(reporters, sizes): return helper.surplus(reporters, sizes)"
    )
    Path("helper.py").write_text("def surplus(reporters, sizes): return 2 * sum(reporters) - sum(sizes)")
    elsewhere = tmp_path / "elsewhere"  # from here, the relative path net.txt leads nowhere
    elsewhere.mkdir()
    loopback = [
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
        "--scheduler-file",
        "s.json",
    ]

    def start(program, *flags):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *loopback, *flags]
        return subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL)

    processes = [start("dask_scheduler", "--port", "0")]
    processes += [
        start("dask_worker", "--no-nanny", "--nthreads", "1", "--local-directory", ".") for _ in range(2)
    ]
    try:
        with Client(scheduler_file=str(elsewhere / "s.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            processes.append(
                subprocess.Popen(
                    [*COMMAND, "--score", "rule.py:rule", "--scheduler", client.scheduler.address]
                )
            )
        wait_until(lambda: len(journal()) >= 2)
        processes[1].kill()
        assert len(journal()) < 24
        assert processes[-1].wait(timeout=120) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    sweep(
        {"graph": "net.txt", "threshold": 2, "score": "majority"},
        {"radius": [1, 2]},
        "here",
        repeats=12,
        workers=0,
    )
    assert [row | {"rule_score": "majority"} for row in table()] == table("here")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[vary]\nradiuss = [1]", "did you mean 'radius'"),
        ("[vary]\nradius = 2", "must be a list"),
        ("[vary]\nradius = [1, 0]", "--radius cannot be 0"),
        ("[vary]\nlatency = [1, 'gauss']", "unknown distribution"),
        ("[vary]\ngraph = ['grid:side=3', 'grid:sied=3']", "did you mean 'side'"),
        ("repeats = 0", "repeats"),
        ('graph = "absent.txt"', "absent.txt"),
        ("repeats = 99999999", "limit"),
        ("vary = 1", "table"),
    ],
)
def test_a_bad_sweep_file_is_refused_before_anything_is_made(cli, text, cause):
    Path("s.toml").write_text(text)
    done = cli("sweep s.toml --out out")
    assert (done.status, Path("out").exists()) == (2, False)
    assert cause in done.err


def test_format_version_1_still_opens_whole(cli):
    shutil.copytree(ROOT / "tests/stored/sweep-1", Path(), dirs_exist_ok=True)
    before, rows = journal(), table()
    Path("out/results.csv").unlink()
    assert cli("sweep s.toml --out out").status == 0
    assert (journal(), table()) == (before, rows)


RULE = "from limits import LEAST\n\ndef rule(reporters, sizes):\n    return helper(reporters)\n\ndef helper(counts):\n    return sum(counts) - LEAST\n"  # noqa: E501


@pytest.mark.long
@pytest.mark.parametrize(("name", "old", "new"), [("rule.py", "- LEAST", "* 0"), ("limits.py", "1", "99")])
def test_runs_are_reused_until_their_code_or_what_it_uses_changes(small, name, old, new):
    Path("rule.py").write_text(RULE)
    Path("limits.py").write_text("LEAST = 1")

    def hotspots():
        subprocess.run(
            [*COMMAND, "--score", "rule.py:rule", "--workers", "1"], check=True, capture_output=True
        )
        return sum(int(row["hotspots"]) for row in table()), len(journal())

    before = hotspots()
    assert before == hotspots() > (0, 4)
    Path(name).write_text(Path(name).read_text().replace(old, new))
    assert hotspots() == (0, 8)


def test_machines_and_closures_run_on_workers(tmp_path):
    def delay(rounds):
        return lambda sender, receiver, time: rounds

    settings = {"graph": "grid:side=4", "sink": 0, "machine": Flood, "mtu": 16}
    rows = sweep(settings, {"latency": [delay(1), delay(3)]}, tmp_path, workers=1)
    assert [(row["latency"], row["rounds"], row["output_most"], row["flood_messages"]) for row in rows] == [
        ("<lambda> #1", 7, 6, 48),
        ("<lambda> #2", 21, 6, 48),
    ]


def test_a_table_stays_an_axis_though_a_setting_takes_its_name(cli):
    Path("s.toml").write_text(
        'graph = "grid:side=5"\nthreshold = 1\n[vary.score]\nnear = {radius = 1}\nfar = {radius = 2}\n'
    )
    for folder, flags in (("a", ""), ("b", "--score majority")):
        assert cli(f"sweep s.toml --out {folder} --workers 1 {flags}").status == 0
        assert [(row["score"], row["rule_radius"]) for row in table(folder)] == [("near", "1"), ("far", "2")]


def test_runs_of_another_version_are_told_apart(cli):
    shutil.copytree(ROOT / "tests/stored/sweep-1", Path(), dirs_exist_ok=True)
    Path("s.toml").write_text(Path("s.toml").read_text().replace("repeats = 2", "repeats = 3"))
    assert "reusing 4 runs of hotspot-sim 0.1.0" in cli("sweep s.toml --out out --workers 1").err
    assert [row["version"] == "0.1.0" for row in table()] == [True, True, False] * 2


def test_the_journal_is_strict_json(tmp_path):
    for _ in range(2):
        (row,) = sweep_cases(
            cases_of({}, {}), lambda settings: {"x": [math.nan, -math.inf]}, tmp_path, 0, None, silent
        )
        assert str(row["x"]) == "[nan, -inf]"
    assert [json.loads(line, parse_constant=pytest.fail)["error"] for line in journal(tmp_path)] == [None]


@pytest.mark.long
def test_a_cluster_with_no_workers_then_a_wrong_one_and_a_killed_client(small, tmp_path):
    from distributed import Client, LocalCluster

    def pretend(version):
        import importlib.metadata

        importlib.metadata.version = lambda name: version

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path / "dask"}
    with LocalCluster(n_workers=0, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        command = [*COMMAND, "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
            assert any("has no workers" in line for line in child.stderr)
            assert cluster.scheduler.tasks
            child.kill()
        wait_until(lambda: not cluster.scheduler.tasks)
        cluster.scale(1)
        client.wait_for_workers(1, timeout=120)
        assert not list((tmp_path / "dask").rglob("net.txt"))
        client.run(pretend, "0.0.1")
        refused = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (refused.returncode, "has hotspot-sim 0.0.1" in refused.stderr, journal()) == (2, True, [])
