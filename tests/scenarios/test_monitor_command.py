import io
import itertools
import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import pytest

import sim
from protocol.detector.monitor.risk import FADING, LATELY_MEANS
from scenarios.cli import terminal
from sim.results.epochs import MonitorSummary

WATCH = "monitor --graph grid:side=4 --engine array --json --reports"


@pytest.fixture(params=["file", "stdin"])
def watch(request, cli, monkeypatch):
    def call(text, flags=""):
        data = text if isinstance(text, bytes) else text.encode()
        Path("dated.csv").write_bytes(data)
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
        return cli(f"{WATCH} {'-' if request.param == 'stdin' else 'dated.csv'} {flags}")

    return call


def counts(done):
    assert done.status == 0, done.err
    return [(record["start"], record["reports"]) for record in done.records]


DAYS = [("2020-03-30", 2), ("2020-03-31", 0), ("2020-04-01", 1)]


@pytest.mark.parametrize(
    ("first", "last", "flags"),
    [
        ("2020-03-30", "2020-04-01", ""),
        ("2020/3/30 14:05", "2020/4/1 00:00", ""),
        ("2020-03-30T23:30:00-05:00", "2020-04-01T01:00:00+09:00", ""),
        ("30/03/2020", "01/04/2020", ""),
        ("3/30/2020 2:05 PM", "4/1/2020 9:00 AM", ""),
        ("30.03.20", "01.04.20", "--date-order dmy"),
        ("30 Mar 2020", "1-Apr-2020", ""),
        ('"March 30, 2020"', '"Wednesday, April 1st, 2020"', ""),
        ("20200330", "20200401", ""),
    ],
)
def test_dates_as_people_write_them(watch, first, last, flags):
    assert counts(watch(f"id,date\n1,{first}\n7,\n2,{first}\n2,{first}\n3,{last}\n", flags)) == DAYS


@pytest.mark.parametrize(
    "text",
    [
        "1,2020-03-30\n2,2020-03-30\n3,2020-04-01",
        "1 2020-03-30\n2 2020-03-30\n3 2020-04-01\n",
        "Cases so far\n\nwhen;age;patient\r\n2020-03-30;40;1\r\n2020-03-30;41;2\r\n2020-04-01;42;3\r\n",
        "id\tonset\n9\tNA\n1\t2020-03-30\n2\t2020-03-30\n3\t2020-04-01\n".encode("utf-16"),
        "id,date,result\n1,2020-03-30,pos\n2,2020-03-30,pos\n5,2020-03-31,neg\n3,2020-04-01,pos\n",
    ],
)
def test_tables_as_people_save_them(watch, text):
    assert counts(watch(text)) == DAYS


@pytest.mark.parametrize(
    ("times", "flags", "expected"),
    [
        ("3.5 4 6.9", "", [(3, 1), (4, 1), (5, 0), (6, 1)]),
        ("0.1 0.2 0.3", "--every 0.1", [(0.1, 1), (0.2, 1), (0.3, 1)]),
        ("1 7 8", "--every 7", [(1, 2), (8, 1)]),
        (
            "2020-01-01T07:00 2020-01-01T12:00",
            "--every 6h",
            [("2020-01-01T06:00:00", 1), ("2020-01-01T12:00:00", 1)],
        ),
        ("2020-01-01 2020-01-07 2020-01-08", "--every 1w", [("2020-01-01", 2), ("2020-01-08", 1)]),
    ],
)
def test_epochs(watch, times, flags, expected):
    rows = "".join(f"{node},{time}\n" for node, time in enumerate(times.split()))
    assert counts(watch(rows, flags)) == counts(watch("node,day\n" + rows, flags)) == expected


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("id,date\n1,03/04/2020\n2,05/04/2020\n", "", "--date-order"),
        ("id,date\n1,13/04/2020\n2,04/13/2020\n", "", "day first|in the order"),
        ("id,date\n1,13/04/2020\n", "--date-order mdy", "in the order"),
        ("id,date\n1,2020-03-01\n2,March 2020\n3,2020-03-02\n", "", "line 3.*not a whole date"),
        ("id,date\n1,2020-02-30\n", "", "not a date"),
        ("id,day\n1,1\n2,soon\n3,2\n", "", "not a number"),
        ("id,time\n1,0\n2,1600000000\n", "", "--every"),
        ("id,time\n1,4\n", "--every 1d", "numbers"),
        ("id,date\n1,2020-03-01\n", "--every 7", "7d"),
        ("id,date\n1,2020-03-01\n", "--every 0", "positive"),
        ("id,onset,tested\n1,2020-03-01,2020-03-02\n", "", "--time-column"),
        ("id,date,died\n1,2020-03-01,no\n", "", "--status-column"),
        ("id,date\n1,2020-03-01\n77,2020-03-01\n", "", "--skip-unknown"),
        ("1\n2\n", "", "column of times"),
        ("id,date\n", "", "no dated reports"),
    ],
)
def test_doubtful_input_names_its_cause(watch, text, flags, cause):
    done = watch(text, flags)
    assert done.status == 2
    assert re.search(cause, done.err), done.err


def test_rows_of_a_file_need_not_be_in_order(cli):
    Path("dated.csv").write_text("id,date\n3,01/04/2020\n1,30/03/2020\n2,30/03/2020\n")
    done = cli(f"{WATCH} dated.csv")
    assert counts(done) == DAYS
    assert done.records == [
        e.to_dict() for e in sim.monitor(graph="grid:side=4", engine="array", reports="dated.csv")
    ]


def test_each_line_is_printed_when_its_epoch_closes_and_a_late_row_is_noted():
    command = [
        sys.executable,
        "-m",
        "scenarios.cli",
        "monitor",
        "--graph",
        "grid:side=4",
        "--json",
        "--reports",
        "-",
    ]
    with subprocess.Popen(command, text=True, stdin=-1, stdout=-1, stderr=-1) as child:
        child.stdin.write("id,day\n1,5\n2,5\n3,6\n")
        child.stdin.flush()
        assert json.loads(child.stdout.readline())["reports"] == 2
        out, err = child.communicate("4,5\n")
    assert json.loads(out)["reports"] == 1
    assert "1 late row left out" in err


def test_the_table_ends_with_the_first_alarm(cli):
    command = "monitor --graph grid:side=20 --epochs 25 --onset 8 --q 1 --engine array"
    first = next(record for record in cli(f"{command} --json").records if record["alarm"])
    lines = cli(f"{command} --plot watch.svg").out.splitlines()
    assert lines[-1].startswith(f"First alarm: epoch {first['epoch']},")
    assert f"ALARM around {first['where'][0]['node']}" in lines[1 + first["epoch"]]
    assert Path("watch.svg").read_text().startswith("<?xml")


def test_the_first_alarm_says_whose_reports_it_counts():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
    epochs = list(
        sim.monitor(graph=graph, engine="array", epochs=60, background=0.06, onset=30, growth=6, q=1)
    )
    summary = MonitorSummary()
    for epoch in epochs:
        summary.add(epoch)
    now, place = summary.first.epoch, summary.first.where[0]
    near = set(map(str, nx.ego_graph(graph, int(place.node), place.radius, center=False)))
    reports = [
        (then, node) for then in range(now - len(FADING), now) for node in near & set(epochs[then].reporters)
    ]
    counted = {
        node
        for then, node in reports
        if sum(node in earlier.reporters for earlier in epochs[max(then - LATELY_MEANS, 0) : then]) < 2
    }
    assert place.reporters == len(counted) < len({node for _, node in reports})
    assert summary.lines()[-1].endswith(
        f"Within {place.radius} hops, {len(counted)} other nodes reported in the {len(FADING)} epochs before "
        f"it, where {place.expected:.1f} are expected, not counting reports from nodes that had already "
        f"reported twice in {LATELY_MEANS} epochs."
    )


def test_a_long_epoch_shows_its_notes_once_and_then_its_progress(cli, monkeypatch):
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LINES", 0)
    done = cli("monitor --graph grid:side=20 --epochs 1 --crash 3@5 --json")
    assert done.err.count("an epoch lasts") == 1
    assert done.err.index("an epoch lasts") < done.err.index("messages sent")
    assert any("an epoch lasts" in note for note in done.records[0]["notes"])


def test_short_epochs_show_no_progress_however_long_the_input_takes(capsys, monkeypatch):
    clock = itertools.count(step=60)
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    progress = terminal.StatusLine()
    for epoch in range(3):
        with progress:
            progress("epochs", epoch, None)
    assert capsys.readouterr().err == ""


def test_a_row_that_is_taken_for_a_comment_gets_a_note(watch):
    done = watch("node,day\n1,1\n2,1\n3,2\n#N/A,2\n#N/A,2\n4,3\n")
    assert done.err.count("comments among the rows are skipped, such as line 5: '#N/A 2'") == 1
    assert [record["reports"] for record in done.records] == [2, 1, 1]
