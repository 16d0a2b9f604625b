"""Case tables and line lists: the right reading, or a refusal that names the flag."""

import csv
import io
from random import Random

import networkx as nx
import openpyxl
import pytest

import sim
from tests.support import edges_of, pairs

PEOPLE = [f"Case {number}" for number in range(1, 9)]


@pytest.fixture
def who(tmp_path):
    """The numbers of those who report, from a table in which `@` stands for `Case `."""

    def call(content, **settings):
        data = content.replace("@", "Case ").encode() if isinstance(content, str) else content
        (tmp_path / "r.csv").write_bytes(data)
        table = sim.run(
            graph=nx.path_graph(PEOPLE), reports=tmp_path / "r.csv", threshold=1, **settings
        ).per_node
        return "".join(label[-1] for label, bit in zip(table["node"], table["reporting"], strict=True) if bit)

    return call


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("id,ill_last_month\n@1,no\n@2,yes\n", {}, "2"),
        ("id,week,sick\n@1,1,0\n@2,0,1\n", {}, "2"),
        ("id,onset\n@1,NULL\n@2,3 May 2020\n@3,#N/A\n@4,-\n", {}, "2"),
        ("id,onset_day,x,y\n@1,0,1.5,2\n@2,,1,0\n@3,7,0,1\n", {}, "13"),
        ("@1,Negative\n@2,Positive\n", {}, "2"),
        ("patient,result,remarks\n@1,Positive,\n@2,Negative,\n", {}, "1"),
        ("id,swab\n@1,NOT DETECTED\n@2,detected\n@3,n/a\n", {}, "2"),
        ("id,sick,smoker,state\n@1,1,0,Ohio\n@2,0,1,Iowa\n", {}, "1"),
        (
            "id,class,sex\n@1,Probable,F\n@2,confirmed,F\n@3,ruled out,F\n",
            {"status_values": "Confirmed,probable"},
            "12",
        ),
        ("@1,S\n@2,I\n@3,R\n", {"status_values": ["I"]}, "2"),
        ('{"@1": "S", "@2": "I"}', {"status_values": "I"}, "2"),
        ("id,result\n@1,Not Detected\n", {"status_values": "Detected"}, ""),
        ("id,sick\n@1,NA\n@1,yes\n", {}, "1"),
        (
            "id,date,result\n@1,2020-05-09,neg\n@1,2020-05-02,pos\n@2,2020-05-01,pos\n",
            {"retests": "any"},
            "12",
        ),
        (
            "id,date,result\n@1,2020-05-09,neg\n@1,2020-05-02,pos\n@2,2020-05-01,pos\n",
            {"retests": "latest"},
            "2",
        ),
    ],
)
def test_who_reports(who, text, settings, expected):
    assert who(text, **settings) == expected


@pytest.mark.parametrize(
    ("text", "settings", "complaint"),
    [
        ("id,sex\n@1,F\n@2,F\n", {}, r"--status-column none.*'sex' \(F\)"),
        ("id,vaccinated\n@1,yes\n@2,no\n", {}, "--status-column"),
        ("id,onset,in_hospital\n@1,2020-01-01,yes\n@2,2020-01-02,no\n", {}, "--status-column"),
        ("id,onset,admitted_date\n@1,2020-01-01,\n@2,2020-01-02,2020-01-05\n", {}, "--status-column"),
        ("id,sick,pcr\n@1,yes,Negative\n@2,no,Positive\n", {}, "'sick' or --status-column 'pcr'"),
        ("id,case_type\n@1,index\n@2,contact\n@3,contact\n", {}, "--status-values"),
        ("id,result\n@1,Positive\n@2,Negative\n@3,Void\n", {}, "line 4.*--status-values"),
        ("id,status\n@1,confirmed\n", {"status_values": "confrimed"}, "did you mean 'confirmed'"),
        ("@1\n@2\n", {"status_values": "yes"}, "only lists labels"),
        ("id,result\n@1,pos\n@1,neg\n", {}, "--retests"),
        ("id,date,result\n@1,1/2/2020,pos\n@1,2/1/2020,neg\n", {"retests": "latest"}, "YYYY-MM-DD"),
    ],
)
def test_doubt_about_who_reports_stops_the_run(who, text, settings, complaint):
    with pytest.raises(sim.InputError, match=complaint):
        who(text, **settings)


@pytest.mark.parametrize(
    ("text", "edges", "nodes"),
    [
        ("id,infector\nb,a\na,\nc,unknown\n", "a-b", 3),
        (
            "case_id,age,infected_by,lat,lon\n1,2,NA,1.5,2.5\n2,3,1,1.6,2.6\n3,1,2.0,1.7,2.7\n".replace(
                "2.0", "2"
            ),
            "1-2 2-3",
            3,
        ),
        ("case,infector\n1,\n2,1.0\n3,2.0\n", "1-2 2-3", 3),
        ("from,to\nNA,p1\np1,p2\nNA,p3\n", "p1-p2", 3),
        ("from,to\nNA,US\nUS,ZA\nNA,DE\n", "NA-US US-ZA NA-DE", 4),
        ("from,to\nNA,p1\np2,NA\np1,p3\n", "NA-p1 NA-p2 p1-p3", 4),
        ("from_sex,from_code,to_sex,to_code\nf,a,m,b\nm,b,f,c\nf,c,f,d\nf,d,m,e\n", "a-b b-c c-d d-e", 5),
        ("v,w\nann,bo\nbo,cy\n", "ann-bo bo-cy", 3),
        (",,Looks\nVertex 1,Vertex 2,Colour\nann,bo,red\nbo,cy,red\n", "ann-bo bo-cy", 3),
        ("source,target\nann,7 # 2\n7 # 2,bo\n", "ann-7_#_2 7_#_2-bo", 3),
        ('source,target,note\nann,bo,"x\n# y"\nbo,cy,' + "z" * 200_000 + "\n", "ann-bo bo-cy", 3),
    ],
    ids=lambda value: f"{value!s:.40}",
)
def test_line_lists_and_their_like(read, text, edges, nodes):
    network = read(text, "net.csv")
    assert (edges_of(network), network.size) == (pairs(edges), nodes)


STATUSES = [
    ["id", "result"],
    *([label, "Positive" if place % 3 else "Negative"] for place, label in enumerate(PEOPLE)),
]
ONSETS = [["id", "onset"], *([label, "2020-03-01" * bool(place % 3)] for place, label in enumerate(PEOPLE))]
INFECTORS = [
    ["case_id", "infector"],
    *([label, PEOPLE[place // 2] if place > 1 else "NA"] for place, label in enumerate(PEOPLE)),
]
CONTACTS = [["from", "to"], *(row for row in INFECTORS[3:])]


def saved(rows, separator=",", encoding="utf-8", case=str, title=False):
    rows = [["Outbreak in Málaga"]] * title + [list(map(case, rows[0])), *rows[1:]]
    if separator == "xlsx":
        book, out = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(out)
        return out.getvalue()
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode(encoding)


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", "xlsx"])
@pytest.mark.parametrize(
    "how",
    [{}, {"encoding": "utf-16"}, {"encoding": "cp1252", "title": True}, {"case": str.upper, "title": True}],
)
def test_however_people_save_them(who, read, separator, how):
    assert who(saved(STATUSES, separator, **how)) == who(saved(ONSETS, separator, **how)) == "23568"
    network = read(saved(INFECTORS, separator, **how))
    assert (network.size, len(network.edges)) == (8, 6)


NAMES = (
    "status result sick reporting flag id node name patient contact date onset week source target from to x y "
    "lat lon age sex died weight label source_id target_id source_sex target_sex v w notes"
).split()
FILLS = [
    ["yes", "no"], ["0", "1"], ["F"], ["m", "f"], ["red", "green", ""], ["2020-01-05", "2020-02-07"],
    ["2020-01-05", ""],
    list(map(str, range(90))), ["0.5", "1.25", "7.75"], ["NA", "12"], [""], ["Positive", "Negative"], PEOPLE,
]  # fmt: skip


def with_irrelevant_columns(rows, seed):
    rng, columns = Random(seed), list(zip(*rows, strict=True))
    for name in rng.sample([name for name in NAMES if name not in rows[0]], rng.randint(1, 3)):
        fill = rng.choice(FILLS)
        columns.insert(rng.randint(0, len(columns)), (name, *(rng.choice(fill) for _ in rows[1:])))
    return saved(list(zip(*columns, strict=True)))


def outcomes(read_one, rows):
    for seed in range(250):
        data = with_irrelevant_columns(rows, seed)
        try:
            yield read_one(data), data.decode()
        except sim.InputError:
            continue


@pytest.mark.long
@pytest.mark.parametrize("rows", [STATUSES, ONSETS], ids=["statuses", "onsets"])
def test_irrelevant_columns_never_change_who_reports(who, rows):
    found = list(outcomes(who, rows))
    # A named status that says yes wherever there is an onset is no irrelevant column: those are cases without a date.
    wrong = [text for reporters, text in found if reporters != "23568"]
    assert [text for reporters, text in found if not set("23568") <= set(reporters)] == []
    assert len(wrong) <= (0 if rows is STATUSES else 4)
    assert len(found) > 30  # or refusing everything would pass


@pytest.mark.parametrize("rows", [INFECTORS, CONTACTS], ids=["infectors", "contacts"])
def test_irrelevant_columns_never_change_the_edges(read, rows):
    found, right = list(outcomes(read, rows)), edges_of(read(saved(rows)))
    assert [text for network, text in found if edges_of(network) != right] == []
    assert len(found) > 150


@pytest.mark.parametrize("foot", ["Total,", "```", "Source: the county health office"])
def test_the_foot_of_a_line_list_is_no_index_case(read, foot):
    with pytest.raises(sim.InputError, match="does not look like a case"):
        read(f"case_id,infector\nK1,\nK2,K1\nK3,K1\nK4,K2\n{foot}\n".encode())
