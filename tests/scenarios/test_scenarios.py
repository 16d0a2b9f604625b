import csv
import subprocess
import sys
from pathlib import Path

import pytest

from scenarios.cli.scenario import scenario_purposes
from tests.support import ROOT

NAMES = list(scenario_purposes())


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_the_list_has_a_name_at_the_start_of_each_line(cli):
    assert [line.split()[0] for line in cli("scenario").out.splitlines()] == NAMES
    assert len(NAMES) == 21


@pytest.mark.long
@pytest.mark.parametrize("name", NAMES)
def test_every_scenario_runs_quickly_on_a_stand_in_and_on_a_file(cli, name):
    done = cli(f"scenario {name} --quick --out a")
    assert done.status == 0, done.err
    assert "stand-in" in done.err
    assert len(rows_of(f"a/{name}.csv")) > 1
    assert Path(f"a/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert "stand-in" in Path(f"a/{name}.svg").read_text()

    Path("ring.txt").write_text(
        "".join(f"n{node} n{(node + step) % 60}\n" for node in range(60) for step in (1, 7))
    )
    done = cli(f"scenario {name} --quick --out b --graph ring.txt --trials 2")
    assert done.status == 0, done.err
    assert "stand-in" not in done.err
    assert "ring.txt: 60 nodes, 120 edges" in done.err
    assert "ring.txt" in Path(f"b/{name}.svg").read_text()


@pytest.mark.long
def test_the_table_of_alarm_delays_keeps_its_released_names(cli):
    cli("scenario alarm_delay --quick")
    assert {row["method"] for row in rows_of("results/alarm_delay.csv")} == {"watch", "snapshots", "count"}


def test_measured_costs_stay_within_their_bounds(cli):
    cli("scenario costs --quick --graph grid:side=7")
    for row in rows_of("results/costs.csv"):
        assert 0 < float(row["messages"]) <= float(row["messages_bound"])
        assert 0 < float(row["rounds"]) <= float(row["rounds_bound"])


@pytest.mark.long
def test_a_copied_and_changed_script_runs_on_workers(tmp_path):
    text = (ROOT / "scenarios/separability.py").read_text()
    (tmp_path / "mine.py").write_text(text.replace('"radius": 3', '"radius": 1'))
    subprocess.run([sys.executable, "mine.py", "--quick", "--workers", "1"], cwd=tmp_path, check=True)
    assert {row["truth"] for row in rows_of(tmp_path / "results/mine.csv")} == {"epidemic", "uniform"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("cost", "did you mean 'costs'"),
        ("error_by_sources --preset x", "enron"),
        ("gamma --graph absent.txt", "absent.txt"),
        ("gamma --set q=7", "--q"),
        ("error_by_noise --set radius=1", "which this scenario varies"),
    ],
)
def test_bad_options_name_their_cause(cli, words, cause):
    done = cli(f"scenario {words} --quick")
    assert done.status == 2
    assert cause in done.err
