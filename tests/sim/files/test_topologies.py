"""The formats of networking and spatial statistics, and where a reader must follow a specification."""

import io
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import sim
from tests.support import edges_of, pairs

BRITE = "Topology: ( 3 Nodes, 2 Edges )\nModel (1): 3\n\n"
BRITE += "Nodes: ( 3 )\n1 0 0\n2 5 5\n3 9 9\n\nEdges: ( 2 ):\n0 1 2 7 0.1\n1 2 3 5 0.2\n"
GRAPHML = '<g:graphml xmlns:g="urn:g" xmlns:o="urn:o"><g:graph>{}<g:edge source="1" target="2"/></g:graph></g:graphml>'


@pytest.mark.parametrize(
    ("text", "edges", "nodes"),
    [
        ("3 2\n0 51 22\n1 73 94\n2 18 66\n0 1 753\n1 2 550\n", "0-1 1-2", 3),
        (BRITE, "1-2 2-3", 3),
        ("1 @Aby,+X + bb (1) -> <2> {-9} =a r0\n2 @Bby,+X (2) &1 -> <1> <3> =b r0\n-9 =c r1\n", "1-2 2-3", 3),
        ("A,+X1 B,+Y2 2.5\nB,+Y2 C,+Z3 2\n", "A,+X1-B,+Y2 B,+Y2-C,+Z3", 3),
        ("% made up\n4 2\n2\n1 3\n2\n\n", "1-2 2-3", 4),
        ("3 2 011\n9 2 5\n9 1 5 3 6\n9 2 6\n", "1-2 2-3", 3),
        ("4\n1 1\n2\n2 2\n1 3\n3 1\n2\n4 0\n\n", "1-2 2-3", 4),
        ("0 3 my wards.shp KEY\n1 1\n2\n2 2\n1 3\n3 1\n2\n", "1-2 2-3", 3),
        ("0 3 wards.shp KEY\n1 2 0.5\n2 3 1e-2\n", "1-2 2-3", 3),
        (
            '{"node_count": 3}\ndatetime,src,dst,channel,pdr\n2020-01-01T00:00,1,2,11,1\n2020-01-01T00:00,3,2,11,1\n',
            "1-2 2-3",
            3,
        ),
        ("A class\nin 1990\n*Vertices 3 1\n*Matrix\n1 1\n", "1-2 1-3", 3),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'weight': 2}\n", "(0,_0)-(0,_1) (0,_1)-(1,_1)", 3),
        ("%%MatrixMarket matrix coordinate pattern general\n% 1999 12 3\n3 3 2\n1 2\n2 3\n", "1-2 2-3", 3),
        ("graph [ node [ id 01 ] node [ id +2 ] node [ x 1 ] edge [ source 1 target 002 ] ]", "1-2", 3),
        (GRAPHML.format('<g:node id="1"><o:node id="ghost"/></g:node><g:node id="2"/>'), "1-2", 2),
    ],
    ids=lambda value: f"{value!s:.30}",
)
def test_they_are_known_by_their_content(read, text, edges, nodes):
    network = read(text, "download")
    assert (edges_of(network), network.size) == (pairs(edges), nodes)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("/* offices */\ndigraph G\n{\na -> b\n}\n", "DOT"),
        ("c a ring\np sp 2 1\na 1 2 5\n", "DIMACS"),
        ("1 ann\n2 bo\n#\n1 2 knows\n", "TGF"),
        ("# ann\nbo 0.5\ncy 1\n# bo\ncy 2\n", "LGL"),
        ("% exported\nDL n = 2\ndata:\n0 1\n1 0\n", "UCINET"),
        ("# net\nNODES (\n A ( 1 2 )\n)\n", "SNDlib"),
        ('<?xml version="1.0"?><!-- x --><simconf><simulation/></simconf>', "Cooja"),
        ("3 2\n0 51 22\n1 73 94\n2 18 66\n0 1 753\n", "Inet file promises"),
        (BRITE.removesuffix("1 2 3 5 0.2\n"), "BRITE"),
        ("5 6\n2 3\n1 3 4 5\n1 2 5\n2\n3 4\n", "METIS"),
        ("4 9\n1 2 5\n2 3 5\n3 4 5\n", "size line"),
        ("1 ann\n2 bo\n3 cy\n1 2\n2 3\n", "change shape"),
        ("ann 0.5\nann 0.75\nbo 1.5\n", "measurements"),
        ("from,to\n99999,2e+05\n200000,7\n", "2e\\+05"),
        (
            "case_id,onset,outcome,age\n1,2020-01-01,well,2\n2,2020-01-02,dead,1\n3,2020-01-02,well,3\n",
            "--columns",
        ),
    ],
    ids=lambda value: f"{value!s:.30}",
)
def test_what_is_no_edge_list_is_refused_by_name(read, text, complaint):
    with pytest.raises(sim.InputError, match=f"download.*{complaint}") as refusal:
        read(text, "download")
    assert "adjlist" not in str(refusal.value)


def test_dropped_weights_are_noted(read):
    for text in ("a b 0.5\nb c 2\n", BRITE, "*Vertices 2\n*Edges\n1 2 9\n"):
        assert any("weights" in note for note in read(text).notes)
    assert not any("weights" in note for note in read("a b\nb c\n").notes)


def test_a_formula_with_no_value_is_refused_and_a_hidden_sheet_passed_over(read):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["ann", "bo"])
    old = book.create_sheet("old")
    old.sheet_state = "hidden"
    for row in (["source", "target"], ["cy", "=A2"]):
        old.append(row)
    book.save(out)
    assert edges_of(read(out.getvalue())) == pairs("ann-bo")
    with pytest.raises(sim.InputError, match=r"cell B2 .* formula"):
        read(out.getvalue(), sheet="old")


def test_attributes_belong_to_their_own_node_and_moment(read):
    nested = '<g:node id="1"><g:graph><g:data key="sick">1</g:data></g:graph></g:node>'
    assert read(
        GRAPHML.format(nested + '<g:node id="2"><g:data key="sick">0</g:data></g:node>'),
        report_attribute="sick",
    ).attributes["sick"] == {"2": "0"}
    values = '<attvalue for="sick" value="1" end="5"/><attvalue for="sick" value="0" start="6"/>'
    changing = (
        f'<gexf><graph><nodes><node id="a"><attvalues>{values}</attvalues></node></nodes></graph></gexf>'
    )
    assert read(changing).size == 1
    with pytest.raises(sim.InputError, match="changes over time"):
        read(changing, report_attribute="sick")


def test_reporters_by_a_name_that_is_not_the_label(cli):
    nodes = "".join(
        f'node [ id {place} label "{name}" ]' for place, name in enumerate(["Aby", "None", "None"])
    )
    Path("a.gml").write_text(f"graph [ {nodes} edge [ source 0 target 1 ] ]")
    assert cli("run --graph a.gml --reporters Aby --json").records[0]["reporters"] == 1
    named = "".join(f'<g:node id="{a}"><g:data key="name">{b}</g:data></g:node>' for a, b in ("12", "21"))
    Path("b.xml").write_text(GRAPHML.format(named))
    assert "--label-attribute" in cli("run --graph b.xml --reporters 1").err


def test_odd_names_of_files(cli):
    for name in ("~old.csv", "_a$b^$.csv"):
        Path(name).write_text(
            "".join(f"{node},{(node + step) % 40}\n" for node in range(40) for step in (1, 3))
        )
        assert cli("graph", name).status == 0
    assert "~absent.csv: cannot be read: No such file" in cli("graph ~absent.csv").err
    assert cli("scenario costs --quick --graph _a$b^$.csv").status == 0
    assert Path("results/costs.svg").read_text().count("_a$b^$.csv") > 1


def test_a_replaced_file_keeps_its_mode(cli):
    Path("n.csv").touch(0o600)
    cli("run --graph grid:side=3 --nodes-out n.csv")
    assert (Path("n.csv").stat().st_mode & 0o777, Path("n.csv").read_text()[:4]) == (0o600, "node")


def test_standard_output_as_a_file_and_as_a_closed_pipe(tmp_path):
    command = [sys.executable, "-m", "scenarios.cli", "run", "--graph", "grid:side=3"]
    with (tmp_path / "out").open("w") as file:
        subprocess.run([*command, "--nodes-out", "/dev/stdout"], stdout=file, check=True)
    assert {"node,rep", "Verdict:"} <= {line[:8] for line in (tmp_path / "out").read_text().splitlines()}
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writer)
    assert (done.returncode, "Traceback" in done.stderr) == (141, False)
