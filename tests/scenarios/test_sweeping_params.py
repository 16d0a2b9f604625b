"""Sweeps over a user's parameters, and their plots."""

import csv
import json
import re
import subprocess
import sys
from collections import namedtuple
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import sim
from protocol import Output
from scenarios.kit import sweep
from scenarios.sweeps import plot
from tests.machines import scripted

MACHINE = """
from protocol import Output

class Scaled:
    def __init__(self, me):
        self.me = me

    def start(self):
        k, j = self.me.params["k"], self.me.params.get("j", 0)
        weight = sum(edge.get("weight", 0) for edge in self.me.edges.values())
        return [Output({"value": k * int(self.me.label) + j, "weight": weight, "name": "x"})] if k else []
"""


@pytest.fixture
def swept(cli):
    Path("m.py").write_text(MACHINE)

    def call(text, flags=""):
        Path("s.toml").write_text(text if "graph" in text else f'graph = "path:n=3"\n{text}')
        done = cli(f"sweep s.toml --machine m.py:Scaled --out out --workers 1 {flags}")
        table = Path("out/results.csv")
        done.rows = list(csv.DictReader(table.read_text().splitlines())) if table.exists() else None
        return done

    return call


@pytest.fixture
def drawn(monkeypatch):
    """The points of each line of each panel, by its column and its label."""
    found, save = {}, plot.save_figure

    def spy(figure, *rest):
        for panel in figure.axes:
            for bars in panel.containers:
                points = list(zip(*bars.lines[0].get_data(), strict=True))
                found[panel.get_ylabel(), (bars.get_label() or "").partition("_container")[0]] = points
        save(figure, *rest)

    monkeypatch.setattr(plot, "save_figure", spy)
    return found


def column(done, name):
    return [float(row[name]) for row in done.rows]


@pytest.mark.long
@pytest.mark.parametrize(
    "vary", ["[vary]\nparams.k = [3, 1, 2]", '[vary]\n"params.k" = [3, 1, 2]', "[vary.params]\nk = [3, 1, 2]"]
)
def test_a_file_varies_a_parameter_and_the_outputs_are_plotted_against_it(swept, drawn, vary):
    done = swept(f"params.j = 10\n{vary}")
    assert (column(done, "params.k"), column(done, "output_value_most")) == ([3, 1, 2], [16, 12, 14])
    assert drawn["output_value_mean", ""] == [(1, 11), (2, 12), (3, 13)]
    assert ("results.png" in done.out, Path("out/results.png").exists()) == (True, True)
    assert "Network: path:n=3." in Path("out/results.svg").read_text()


def test_other_axes_are_lines_and_runs_without_a_value_are_noted(swept, drawn):
    done = swept('plot = "output_value_most"\n[vary]\nloss = [0, 0.1]\nparams.k = [0, 1, 2]')
    assert drawn == {("output_value_most", f"loss = {loss}"): [(1, 2), (2, 4)] for loss in (0, 0.1)}
    assert "leaves out 2 runs with no output_value_most" in done.err


@pytest.mark.long
def test_a_flag_fixes_one_list_and_new_values_run_alone(swept):
    text = "[vary]\nparams.k = [1, 2]\nparams.j = [0, 5]"
    assert column(swept(text, "--param j=5"), "output_value_most") == [7, 9]
    assert column(swept(text), "output_value_most") == [2, 7, 4, 9]
    assert len(Path("out/runs.jsonl").read_text().splitlines()) == 4
    assert json.loads(Path("out/sweep.json").read_text())["settings"]["params.j"] == [0, 5]


def test_a_changed_parameter_makes_it_another_sweep(swept):
    swept("params.j = 1\n[vary]\nparams.k = [1, 2]")
    assert "params.j was 1 and is now 2" in swept("params.j = 2\n[vary]\nparams.k = [1, 2]").err


def test_parameters_in_a_table_axis_add_to_the_fixed_ones(swept):
    done = swept(
        "params.j = 10\n[vary.style]\nsmall = { params.k = 1 }\nlarge = { params.k = 9, fifo = true }"
    )
    assert column(done, "output_value_most") == [12, 28]


def test_edge_weights_reach_the_workers(swept):
    Path("net.csv").write_text("source,target,weight\n0,1,2.5\n1,2,4\n")
    done = swept('graph = "net.csv"\n[vary]\nparams.k = [1]')
    assert (column(done, "output_weight_most"), "not used" in done.err) == ([6.5], False)


def test_a_parameter_that_no_run_reads_is_noted(swept):
    assert "--param kk has no effect" in swept("params.k = 1\n[vary]\nparams.kk = [1, 2]").err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[vary]\nparams.k = 2", "params.k must be a list"),
        ("plot = 3\n[vary]\nparams.k = [1]", "plot must be a column"),
        ('plot = "bytes"\nparams.k = 1', "to plot against"),
        ('plot = "output_valeu_most"\n[vary]\nparams.k = [1]', "did you mean 'output_value_most'"),
    ],
)
def test_mistakes_are_named(swept, text, cause):
    done = swept(text)
    assert (done.status, cause in done.err) == (2, True)


def test_any_sweep_can_be_plotted(tmp_path, drawn):
    rows = sweep(
        {"graph": "grid:side=4"}, {"test": ["permutation", "lean"]}, tmp_path, workers=0, plot="bytes"
    )
    assert drawn["bytes", ""] == [(row["test"], row["bytes"]) for row in rows]


def test_values_that_print_alike_are_different_cases(tmp_path):
    arrays = [np.where(np.arange(2000) == 1000, middle, 0) for middle in (1, 2)]
    machine = scripted(start=lambda me: [Output(me.params["f"](me.params["data"]))])
    vary = {"params.f": [lambda data: data.sum(), lambda data: -data.sum()], "params.data": arrays}
    rows = sweep({"graph": "path:n=1", "machine": machine}, vary, tmp_path, workers=0)
    assert [row["output_mean"] for row in rows] == [1, 2, -1, -2]


def test_so_are_objects_that_do_not_show_their_state(tmp_path):
    class Opaque:
        def __init__(self, value):
            self.value = value

    machine = scripted(start=lambda me: [Output(me.params["p"].value)])
    rows = sweep(
        {"graph": "path:n=1", "machine": machine}, {"params.p": [Opaque(1), Opaque(2)]}, tmp_path, workers=0
    )
    assert [(row["params.p"], row["output_mean"]) for row in rows] == [("Opaque #1", 1), ("Opaque #2", 2)]


@dataclass
class Record:
    hops: int | None


@pytest.mark.parametrize("kind", [Record, namedtuple("Record", "hops"), dict])
def test_the_fields_of_an_output_are_summarised(kind, tmp_path):
    machine = scripted(start=lambda me: [Output(kind(hops=int(me.label) or None))])
    [row] = sweep({"graph": "path:n=4", "machine": machine}, {}, tmp_path, workers=0)
    assert [row[f"output_hops_{name}"] for name in ("least", "mean", "most")] == [1, 2, 3]
    assert "Their hops runs from 1 to 3" in sim.simulate(machine, graph="path:n=4")._repr_html_()


@pytest.mark.long
@pytest.mark.parametrize(
    ("rows", "footer"),
    [('study.sweep({"graph": "ring:n=20"}, {"seed": [1]})', ["Network: ring:n=20."]), ("[]", [])],
)
def test_a_script_that_names_no_network_has_no_empty_footer(tmp_path, rows, footer):

    main = f"lambda study: study.save({rows}, study.panels(), 'T')"
    script = f"from scenarios.kit import run_scenario\nrun_scenario({main})"
    (tmp_path / "s.py").write_text(script)
    subprocess.run([sys.executable, "s.py", "--workers", "1"], cwd=tmp_path, check=True)
    assert re.findall(r"Network:[^<]*", (tmp_path / "results/s.svg").read_text()) == footer
