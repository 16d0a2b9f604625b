import csv

import pytest

from tests.support import DATA, needs_data

pytestmark = needs_data

COUNTS = {
    "graphs/email-Enron.txt.gz": (36692, 183831, 33696),
    "graphs/as-caida20071105.txt": (26475, 53381, 26475),
    "graphs/facebook-links.txt.gz": (63731, 817090, 63392),
    "formats/primaryschool.csv": (242, 8317, 242),
    "formats/listcontacts_2009_04_28.txt": (200, 714, 190),
    "formats/out.sociopatterns-infectious": (410, 2765, 410),
    "formats/out.moreno_crime_crime": (1380, 1476, 1263),
    "formats/ca-netscience.mtx": (379, 914, 379),
    "formats/jazz.net": (198, 2742, 198),
    "formats/power.gml": (4941, 6594, 4941),
    "formats/polblogs.gml": (1490, 16714, 1221),
    "formats/Cogentco.graphml": (197, 243, 197),
    "formats/asoiaf-all-edges.csv": (796, 2823, 796),
    "formats/19980101.as-rel.txt": (3233, 5773, 3233),
    "formats/karate.adjlist": (34, 78, 34),
    "formats/miserables.json": (77, 254, 77),
    "formats/mote_locs.txt": (54, 0, 1),
    "formats/Inet_toposample.txt": (3037, 4788),
    "formats/RocketFuel_sample_4755.r0.cch_maps.txt": (12, 12),
    "formats/RocketFuel_toposample_1239_weights.txt": (315, 972),
    "formats/topology.brite": (10, 20),
    "formats/karate.graph": (34, 78),
    "formats/columbus.gal": (49, 118),
    "formats/baltim_k4.gwt": (211, 512),
    "links/grenoble.k7.gz": (50, 243),
}


@pytest.mark.long
@pytest.mark.parametrize("name", COUNTS)
def test_counts_with_no_flags(cli, name):
    counts = cli("graph", DATA / name, "--json").records[0]
    assert (counts["nodes"], counts["edges"], counts["largest_component"])[: len(COUNTS[name])] == COUNTS[
        name
    ]


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in COUNTS if not name.startswith("graphs")])
def test_counts_without_the_help_of_a_file_name(read, name):
    network = read((DATA / name).read_bytes(), "download")
    assert (network.size, len(network.edges)) == COUNTS[name][:2]


CASES = DATA.parent / "cases"
ROWS = (
    list(csv.DictReader((CASES / "cases.tsv").read_text().splitlines(), delimiter="\t"))
    if CASES.is_dir()
    else []
)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["command"])
def test_the_shared_cases(cli, monkeypatch, row):
    monkeypatch.chdir(CASES)
    done = cli(
        f"{row['command']} --json" + " --engine array --threshold 1" * row["command"].startswith("run")
    )
    if done.status == 2 and row["refusal"]:
        assert row["refusal"] in done.err.replace(row["command"].split()[1], "")
    else:
        right = dict(pair.split("=") for pair in row["right"].split())
        assert right, done.out
        assert done.records, done.err
        assert {key: str(done.records[0][key]) for key in right} == right
