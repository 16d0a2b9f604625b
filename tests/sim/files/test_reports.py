import networkx as nx
import pandas as pd
import pytest

import sim

PEOPLE = nx.path_graph(["ann", "Zoë Ng", "007", "7", "#tag", "NA", "Lee, Bo", "1", "0", "Dvořák", "=1+1"])


@pytest.fixture
def reporters(tmp_path):
    def call(content, graph=PEOPLE, **settings):
        path = tmp_path / "sick.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = sim.run(graph=graph, reports=path, threshold=0, **settings).per_node
        return {node for node, bit in zip(table["node"], table["reporting"], strict=True) if bit}

    return call


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", set()),
        ("# nobody\n", set()),
        ("node\n", set()),
        ("node,status\n", set()),
        ("ann\n\n Zoë Ng \nann\n", {"ann", "Zoë Ng"}),
        ("# who\n#tag\n007\nNA\nLee, Bo\n", {"#tag", "007", "NA", "Lee, Bo"}),
        ('Sick list\nname\n"ann"\n"Lee, Bo"\n', {"ann", "Lee, Bo"}),
        ("ann, 007, NA\n", {"ann", "007", "NA"}),
        ("ann 007 NA\n", {"ann", "007", "NA"}),
        ('["ann", 7]', {"ann", "7"}),
        ("Zoe\u0308 Ng\n", {"Zoë Ng"}),
        ("node,status\nann,YES\n7,no\n007,True\n#tag,1\nNA,0\n", {"ann", "007", "#tag"}),
        ("sick;id\r1;0\r0;1\r0;7\r", {"0"}),
        ("ann 1\n7 0\n", {"ann"}),
        ("7,0\n1,1\n0,0\n", {"1"}),
        ("Week 12\n\nperson\tage\tvaccinated\treported\nann\t7\t0\ty\nNA\t1\t1\tn\n", {"ann"}),
        (",node,flag\n0,7,True\n1,007,False\n", {"7"}),
        (",0\n0,ann\n1,NA\n", {"ann", "NA"}),
        ('"","x"\n"1","ann"\n"2","NA"\n', {"ann", "NA"}),
        ("name,onset date\nann,2024-01-02\n", {"ann"}),
        ("node,status\nann,\n7,x\n", {"7"}),
        ("node,status\nZoë Ng,1\n".encode("utf-16"), {"Zoë Ng"}),
        ("['ann', 'NA']", {"ann", "NA"}),
        ('{"reporters": ["ann"]}', {"ann"}),
        ('{"ann": true, "7": false, "NA": 1}', {"ann", "NA"}),
        ('[{"node": "ann", "sick": 1}, {"node": 7, "sick": 0}]', {"ann"}),
        ("0,1\nann,1\nNA,0\n", {"ann"}),
        ("V1\nann\n", {"ann"}),
        ("# status node\n1 0\n0 1\n", {"0"}),
        ("Zoë Ng 1\nann 0\n", {"Zoë Ng"}),
        ("ann: yes\n7: no\n", {"ann"}),
        ("id,case\nann,1\n7,0\nNA,0\n", {"ann"}),
        ("Dvořák\n".encode("cp1250"), {"Dvořák"}),
    ],
)
def test_ordinary_reports(reporters, content, expected):
    assert reporters(content) == expected


def test_a_workbook(reporters, tmp_path):
    pd.DataFrame({"Node": ["007", 7], "Sick": [True, False]}).to_excel(tmp_path / "r.xlsx")
    assert reporters((tmp_path / "r.xlsx").read_bytes()) == {"007"}


@pytest.mark.parametrize(
    ("content", "complaint", "settings", "expected"),
    [
        (
            "Ann\n7\nzed\n",
            "2 of 3 labels.*'Ann' .did you mean 'ann'.*--skip-unknown",
            {"skip_unknown": True},
            {"7"},
        ),
        ("zed\nann\n7\n", "1 of 3 labels", {"skip_unknown": True}, {"ann", "7"}),
        ("id,fever,cough\nann,1,0\n7,0,1\n", "--status-column 'fever' or", {"status_column": "cough"}, {"7"}),
        ("id,score\nann,0.2\n7,0.9\n", "--status-column none", {"status_column": "none"}, {"ann", "7"}),
        ("zed,yan\n", "2 of 2 labels", {"skip_unknown": True}, set()),
        ("id,healthy\nann,1\n7,0\n", "line 2: .*--status-column", {"status_column": "healthy"}, {"ann"}),
        (
            "id,date_of_death\nann,2024-01-02\n7,\n",
            "--status-column",
            {"status_column": "none"},
            {"ann", "7"},
        ),
        ("p,q,sick\nann,7,1\nNA,007,0\n", "--node-column 'p' or", {"node_column": "q"}, {"7"}),
    ],
)
def test_doubtful_reports_name_the_flag_that_settles_them(reporters, content, complaint, settings, expected):
    with pytest.raises(sim.InputError, match=complaint):
        reporters(content)
    assert reporters(content, **settings) == expected


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("node,status\nann,1\n7,maybe\n", "line 3: the status of '7' is 'maybe'"),
        ("node,status\nann,1\nann,0\n", "line 3: 'ann' is listed both"),
        ("1\n0\n0\n1\n", "line 1: these are statuses without their nodes"),
        ("node,status\nann,1\n7", "line 3: the last row is cut short"),
    ],
)
def test_malformed_reports(reporters, content, complaint):
    with pytest.raises(sim.InputError, match=f"sick.txt, {complaint}"):
        reporters(content)


def test_skipped_labels_are_counted():
    result = sim.run(graph=PEOPLE, reporters=["ann", "x", "y"], skip_unknown=True, threshold=0)
    assert "reports: unknown labels skipped: 2 of 3" in result.notes


@pytest.mark.parametrize("skip_unknown", [False, True])
def test_a_file_given_as_a_reporter_is_refused(tmp_path, monkeypatch, skip_unknown):
    monkeypatch.chdir(tmp_path)
    for name in ("sick.txt", "ann"):
        (tmp_path / name).write_text("7\n")
    settings = sim.Settings(graph=PEOPLE, threshold=0, skip_unknown=skip_unknown)
    with pytest.raises(sim.InputError, match=r"'sick\.txt' is a file.*--reports"):
        sim.run(settings, reporters=["sick.txt"])
    assert sim.run(settings, reporters=["ann"]).reporters == 1


def test_a_node_attribute_in_a_graph_or_its_file(tmp_path):
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, {0: True, 1: True, 2: False}, "sick")
    nx.write_graphml(graph, tmp_path / "g.graphml")
    for source in (graph, tmp_path / "g.graphml"):
        assert sim.run(graph=source, report_attribute="sick", threshold=0).per_node["reporting"] == [
            1,
            1,
            0,
            0,
        ]
        with pytest.raises(sim.InputError, match="no node has an attribute 'ill'"):
            sim.run(graph=source, report_attribute="ill")


def test_reports_may_use_the_ids_of_a_file_that_has_labels(reporters, tmp_path):
    nx.write_gml(PEOPLE.subgraph(["ann", "Zoë Ng"]).copy(), tmp_path / "g.gml")
    assert len(reporters("1\n", graph=tmp_path / "g.gml")) == 1


def test_the_node_table_is_safe_in_a_spreadsheet_and_reads_back(cli, reporters, tmp_path):
    (tmp_path / "g.csv").write_text("from,to\n=1+1,@x\n@x,-5\n")
    cli("run --graph g.csv --reporters =1+1 --threshold 0 --nodes-out n.csv")
    text = (tmp_path / "n.csv").read_text()
    assert {line.split(",")[0] for line in text.splitlines()[1:]} == {"'=1+1", "'@x", "-5"}
    assert ",@x" not in text
    assert reporters(text, graph=tmp_path / "g.csv") == {"=1+1"}


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("ann\n#N/A\n7\n# end\n", 2),
        ("# who\nnode,onset\n#N/A,2024-01-02\nann,2024-01-02\n7,2024-01-03\n", 3),
        ("ann: yes\n# bo: yes\n7: yes\n", 2),
        ("node\n" + "ann\n" * 300 + "#N/A\n7\n", 302),
        ("# who\n# and when\nann\n7\n", None),
        ("# week 12\nann,1\n7,1\n", None),
    ],
)
def test_a_comment_among_the_rows_gets_one_note(tmp_path, content, line):
    (tmp_path / "sick.txt").write_text(content)
    result = sim.run(graph=PEOPLE, reports=tmp_path / "sick.txt", threshold=0)
    notes = [note for note in result.notes if "comments among" in note]
    assert result.reporters == 2
    assert [f"line {line}:" in note for note in notes] == ([True] if line else [])
