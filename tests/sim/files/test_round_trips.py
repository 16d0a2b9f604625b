"""Random graphs written by other libraries, and read back with no flags."""

import bz2
import gzip
import io
import json
import lzma
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from sim import InputError
from tests.support import edges_of

TRICKY = [
    "007",
    "7",
    "NA",
    "null",
    "#tag",
    "Zoë Ng",
    "O'Neil",
    "a,b",
    "x;y",
    "1e3",
    "=1+1",
    "東京",
    "<b>&",
    "True",
]


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def frame(graph):
    return nx.to_pandas_edgelist(graph)


def workbook(table, **options):
    def write(file):
        with pd.ExcelWriter(file, engine="openpyxl") as book:
            table.to_excel(book, **options)
            for cell in (cell for row in book.book.active for cell in row if cell.data_type == "f"):
                cell.data_type = "s"

    return written(write)


# For each: the writer, whether it keeps isolated nodes, and the labels that the format can hold.
FORMATS = {
    "edge list": (lambda g: written(lambda f: nx.write_edgelist(g, f)), False, "words"),
    "weighted edge list": (lambda g: written(lambda f: nx.write_weighted_edgelist(g, f)), False, "from 0"),
    "adjacency list": (lambda g: written(lambda f: nx.write_adjlist(g, f)), True, "words"),
    "csv": (lambda g: frame(g).to_csv(), False, "any"),
    "european csv": (lambda g: frame(g).to_csv(sep=";", decimal=",", index=False), False, "any"),
    "tsv": (lambda g: frame(g).iloc[:, ::-1].to_csv(sep="\t", index=False), False, "any"),
    "xlsx": (lambda g: workbook(frame(g)), False, "any"),
    "labelled matrix": (lambda g: nx.to_pandas_adjacency(g).to_csv(), True, "any"),
    "numbered matrix": (lambda g: nx.to_pandas_adjacency(g, weight=None).to_csv(), True, "from 0"),
    "xlsx matrix": (lambda g: workbook(nx.to_pandas_adjacency(g)), True, "any"),
    "numpy matrix": (lambda g: written(lambda f: np.savetxt(f, nx.to_numpy_array(g))), True, "from 0"),
    "sparse mtx": (
        lambda g: written(lambda f: scipy.io.mmwrite(f, nx.to_scipy_sparse_array(g))),
        True,
        "from 1",
    ),
    "dense mtx": (lambda g: written(lambda f: scipy.io.mmwrite(f, nx.to_numpy_array(g))), True, "from 1"),
    "pajek": (lambda g: written(lambda f: nx.write_pajek(g, f)), True, "any"),
    "gml": (lambda g: written(lambda f: nx.write_gml(g, f)), True, "any"),
    "graphml": (lambda g: written(lambda f: nx.write_graphml_xml(g, f)), True, "any"),
    "gexf": (lambda g: written(lambda f: nx.write_gexf(g, f)), True, "any"),
    "json": (lambda g: json.dumps(nx.node_link_data(g)), True, "any"),
}
LABELS = {
    "any": st.permutations(TRICKY),
    "words": st.permutations([label for label in TRICKY if label.isalnum()] + list("abcdefg")),
    "from 0": st.just(list(map(str, range(14)))),
    "from 1": st.just(list(map(str, range(1, 15)))),
}


@pytest.mark.long
@pytest.mark.parametrize("kind", FORMATS)
@settings(max_examples=30)
@given(size=st.integers(3, 14), seed=st.integers(0, 999), data=st.data())
def test_what_is_written_is_read_back(read, kind, size, seed, data):
    write, keeps_isolated, family = FORMATS[kind]
    labels = data.draw(LABELS[family])
    graph = nx.relabel_nodes(nx.gnm_random_graph(size, size - 1, seed=seed), labels.__getitem__)
    nx.set_edge_attributes(graph, 1.5, "weight")
    network = read(write(graph), "download")
    assert edges_of(network) == set(map(frozenset, graph.edges))
    assert set(network.labels) == {node for node in graph if keeps_isolated or graph[node]}


@pytest.mark.long
@pytest.mark.parametrize("kind", FORMATS)
@settings(max_examples=40)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, kind, data):
    content = FORMATS[kind][0](nx.relabel_nodes(nx.cycle_graph(5), str))
    content = content.encode() if isinstance(content, str) else content
    # A workbook's length varies with the time stamped in it, so the range drawn from cannot depend on it.
    start = data.draw(st.integers(0, 10_000)) * len(content) // 10_000
    end = data.draw(st.sampled_from([start, start + 1, start + 9, len(content)]))
    junk = data.draw(
        st.sampled_from([b"", b"\n", b'"', b",", b" ", b"-1", b"x", b"\xff", b"]", b"1e999", b"#"])
    )
    try:
        outcome = read(content[:start] + junk + content[end:], "download").size > 0
    except InputError as error:
        outcome = "download" in str(error)
    assert outcome


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


CLEAN = "from,to\nZoë,José\nJosé,Müller\n"
PACKINGS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"README.txt": "hello", "__MACOSX/._a": "", "data/edges.csv": data}),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_compressed_files_are_read_whole_or_not_at_all(read, packing):
    packed = PACKINGS[packing](CLEAN.encode())
    assert edges_of(read(packed)) == edges_of(read(CLEAN))
    with pytest.raises(InputError, match="truncated or damaged"):
        read(packed[:-12])


def test_an_archive_of_several_files_is_not_guessed_at(read):
    with pytest.raises(InputError, match=r"a\.csv, b\.csv"):
        read(zipped({"a.csv": CLEAN, "b.csv": CLEAN}))


@pytest.mark.parametrize("newline", ["\n", "\r", "\r\n", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(read, encoding, newline):
    assert edges_of(read(CLEAN.replace("\n", newline).encode(encoding))) == edges_of(read(CLEAN))


def test_other_code_pages_are_detected_and_noted_or_given(read):
    text = "from,to\nАлександр Иванов,Мария Петрова\nМария Петрова,Дмитрий Смирнов\n"
    network = read(text.encode("cp1251"))
    assert edges_of(network) == edges_of(read(text))
    assert any("cp1251" in note and "--encoding" in note for note in network.notes)
    assert "Dvořák" in read("Dvořák b\n".encode("cp1250"), encoding="cp1250").labels


def test_the_sheet_with_edges_is_found_or_asked_for(read):
    def book(**sheets):
        def write(file):
            with pd.ExcelWriter(file, engine="openpyxl") as writer:
                for name, columns in sheets.items():
                    pd.DataFrame(columns).to_excel(writer, sheet_name=name, index=False)

        return written(write)

    edges = {"Source": [1.0, 2.0], "Target": [2, 3]}
    assert read(book(nodes={"Id": [1, 2, 3]}, edges=edges)).labels == ("1", "2", "3")
    with pytest.raises(InputError, match="--sheet"):
        read(book(may=edges, june=edges))
    assert read(book(may=edges, june={"Source": [8], "Target": [9]}), sheet="june").labels == ("8", "9")
