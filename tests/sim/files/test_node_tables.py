import pytest

import sim
from tests.support import world_for

EDGES = "from,to\nann,bo\nbo,cy\n"
ROWS = [
    ["name", "Class", "people"],
    ["ann", "1A", "1200"],
    ["bo", "1B", "30"],
    ["cy", "1A", "5.5"],
    ["dee", "1B", "7"],
]


def table(separator=",", rows=ROWS):
    return "".join(separator.join(row) + "\n" for row in rows)


def traits(tmp_path, data, **settings):
    (tmp_path / "edges.csv").write_text(EDGES)
    (tmp_path / "nodes").write_bytes(data if isinstance(data, bytes) else data.encode())
    files = {"graph": tmp_path / "edges.csv", "nodes": tmp_path / "nodes"}
    world = world_for(sim.Settings(**files, component="all", **settings))
    return dict(zip(world.true.labels, world.traits, strict=True))


@pytest.mark.parametrize(
    "data",
    [
        table(),
        table("\t").encode("utf-16"),
        table(";").replace("5.5", "5,5").replace("\n", "\r\n").encode("utf-8-sig"),
        table().replace("1200", '"1,200"'),
        "Pupils of 2026\n\n" + table(),
        table().replace("name", "pupil"),
        table(rows=[row[::-1] for row in ROWS]),
        table(rows=[ROWS[0], *ROWS[:0:-1]]),
        table().replace("cy,1A", "cy, 1a"),
        table() + "ann,1A,1200\n",
        str([dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]).replace("'", '"'),
    ],
)
def test_however_it_was_saved(tmp_path, data):
    expected = {"ann": (0, 1200), "bo": (1, 30), "cy": (0, 5.5), "dee": (1, 7)}
    assert traits(tmp_path, data, strata="class", baseline="people") == expected


@pytest.mark.parametrize("data", ["dee\nann\n", "id\ndee\nann\n", '["dee", "ann"]'])
def test_a_bare_list_declares_nodes(tmp_path, data):
    assert set(traits(tmp_path, data)) == {"ann", "bo", "cy", "dee"}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (table() + "ann,1B,1200\n", "two values"),
        (table().replace("30", "0"), "not a positive number"),
        (table().replace("30", "many"), "not a positive number"),
        (table().replace("bo,1B,30\n", ""), "have no 'class'"),
        (table().replace("ann", "Ann"), "spell them alike"),
        (table().replace("Class", "form"), "no node has an attribute 'class'"),
        (table() + "Total,,1242.5\n", "expected a node"),
        ("", "empty|no nodes"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, data, cause):
    with pytest.raises(sim.InputError, match=cause):
        traits(tmp_path, data, strata="class", baseline="people")


def test_a_reporter_without_contacts_points_to_the_table(tmp_path):
    (tmp_path / "edges.csv").write_text(EDGES)
    with pytest.raises(sim.InputError, match="--nodes"):
        sim.run(graph=tmp_path / "edges.csv", reporters=["dee"])


def test_a_graph_file_s_attributes_serve_too(tmp_path):
    nodes = "".join(
        f'node [ id {place} label "{name}" ward "{ward}" ]' for place, (name, ward) in enumerate(["ax", "by"])
    )
    (tmp_path / "net.gml").write_text(f"graph [ {nodes} edge [ source 0 target 1 ] ]")
    assert world_for(sim.Settings(graph=tmp_path / "net.gml", strata="ward")).groups.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("950 1.020 12.500", [950, 1020, 12500]),
        ("1.234.567 1.234 2.345", [1234567, 1234, 2345]),
        ("1.020 0.950 2.500", [1.02, 0.95, 2.5]),
    ],
)
def test_dots_may_mark_thousands(tmp_path, cells, expected):
    rows = [["name", "people"], *zip(["bo", "cy", "ann"], cells.split(), strict=True)]
    assert [
        baseline for _, baseline in traits(tmp_path, table(";", rows), baseline="people").values()
    ] == expected


def test_an_unknown_label_in_the_first_row_is_a_node(tmp_path):
    assert set(traits(tmp_path, "dee,2024-03-01\nann,2024-03-02\n")) == {"ann", "bo", "cy", "dee"}
    doubtful = "dee,red\nann,blue\n"
    with pytest.raises(sim.InputError, match=r"a header or a node.*--node-column 'dee'.*--node-column 1"):
        traits(tmp_path, doubtful)
    assert ["dee" in traits(tmp_path, doubtful, node_column=column) for column in ("dee", 1)] == [False, True]


def test_labels_have_a_limit(tmp_path):
    with pytest.raises(sim.InputError, match=r"line 3: the label .* limit of 10,000"):
        traits(tmp_path, f"id\nann\n{'x' * 10_001}\n")
