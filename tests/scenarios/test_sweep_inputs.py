"""What a sweep or a scenario says of its network's file is what a single run would say."""

from pathlib import Path

import openpyxl
import pytest

READINGS = {
    "the reports' sheet": {"graph": "net.txt", "reports": "cases.xlsx", "sheet": "cases"},
    "the nodes' sheet": {"graph": "net.txt", "nodes": "cases.xlsx", "sheet": "cases"},
    "a sheet of nothing": {"graph": "net.txt", "sheet": "cases"},
    "the order of dates": {
        "graph": "contacts.csv",
        "link_times": "start,end",
        "round_length": "1d",
        "date_order": "dmy",
        "alpha": 0.5,
    },
}


@pytest.fixture(autouse=True)
def files(cli):
    Path("net.txt").write_text("a b\nb c\nc d\n")
    Path("contacts.csv").write_text(
        "from,to,start,end\na,b,01/02/2020,03/04/2020\nb,c,01/02/2020,05/06/2020\n"
    )
    book = openpyxl.Workbook()
    sheet = book.create_sheet("cases")
    for label in ("node", "a", "b"):
        sheet.append([label])
    book.save("cases.xlsx")
    Path("s.toml").write_text("threshold = 1\n[vary]\nradius = [1, 2]\n")


@pytest.mark.parametrize("command", ["sweep", "scenario"])
@pytest.mark.parametrize("reading", READINGS)
def test_the_file_is_read_as_the_runs_read_it(cli, monkeypatch, command, reading):
    settings = READINGS[reading]
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in settings.items())
    if command == "sweep":
        done = cli(f"sweep s.toml --out out --workers 1 {flags}")
    else:
        monkeypatch.setattr("scenarios.costs.main", lambda study: None)
        overrides = " ".join(f"--set {name}={value}" for name, value in settings.items() if name != "graph")
        done = cli(f"scenario costs --graph {settings['graph']} {overrides}")
    assert done.status == 0, done.err

    prefix = f"note: {settings['graph']}: "
    said = [line.removeprefix(prefix) for line in done.err.splitlines() if line.startswith(prefix)]
    (run,) = cli(f"run --threshold 1 --json {flags}").records
    assert said
    assert set(said) <= set(run["notes"])
    assert ("--sheet has no effect" in done.err) == (reading == "a sheet of nothing")


def test_a_note_that_several_readings_share_is_printed_once(cli):
    Path("s.toml").write_text('graph = "net.txt"\nthreshold = 1\n[vary]\nencoding = ["utf-8", "cp1250"]\n')
    assert cli("sweep s.toml --out out --workers 1").err.count("net.txt: 4 nodes, 3 edges") == 1


@pytest.mark.parametrize("flags", ["--threshold 1", "--every 1d --engine array"])
def test_a_sweep_says_once_how_its_reports_were_read(cli, flags):
    Path("r.csv").write_text("node,day\na,2024-01-01\n#N/A,2024-01-02\nc,2024-01-03\n")
    Path("s.toml").write_text("[vary]\nsink = ['a', 'b']\n")
    done = cli(f"sweep s.toml --graph net.txt --reports r.csv {flags} --out out --workers 1")
    assert done.status == 0, done.err
    assert done.err.count("r.csv: reports: comments among the rows are skipped, such as line 3") == 1


def test_a_sweep_of_trials_refuses_reports(cli):
    Path("r.txt").write_text("a\n")
    done = cli("sweep s.toml --graph net.txt --reports r.txt --trials 3 --out out --workers 1")
    assert done.status == 1
    assert "trials simulates its own snapshots" in done.err
