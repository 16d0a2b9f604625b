"""The same reports read the same by any route, or the command stops and its advice works."""

import io
import re
import shlex
import warnings

import networkx as nx
import pytest

import sim
from tests.sim.files.layouts import layout

_ADVICE = re.compile(r"--(?:\w+-column|date-order|weeks|retests) (?:'[^']*'|\w+)|--(?:no-)?cumulative")
_MOST_CURES = 4


def advised(error):
    """The settings that an error offers. Which statuses count is for the user to know."""
    for words in map(shlex.split, _ADVICE.findall(str(error))):
        name = words[0].removeprefix("--").replace("-", "_")
        yield {name: words[1]} if words[1:] else {"cumulative": name == "cumulative"}
    if "--status-values" in str(error):
        yield {"status_values": "confirmed"}


def cures_needed(read, right, settings):
    """How many pieces of advice lead to the right reading. None if none do."""
    try:
        return 0 if read(**settings) == right else None
    except sim.InputError as error:
        further = [advice for advice in advised(error) if advice.keys().isdisjoint(settings)]
        replaces = str(error).endswith("instead")
    if len(settings) == _MOST_CURES:
        return None
    kept = {name: value for name, value in settings.items() if not (replaces and name == "status_column")}
    found = (cures_needed(read, right, kept | advice) for advice in further)
    return next((1 + cures for cures in found if cures is not None), None)


def routes(case, folder, monkeypatch):
    """For each route, a function that reads the table and the right result."""
    graph = nx.path_graph(case.labels)
    (folder / "r.csv").write_bytes(case.text())
    (folder / "r.xlsx").write_bytes(case.workbook())

    def dated(path):
        def read(**settings):
            monkeypatch.setattr(
                "sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(case.text(in_order=True))))
            )
            with warnings.catch_warnings(action="ignore"):
                epochs = sim.monitor(graph=graph, reports=path, engine="array", redraws=19, **settings)
                return {(epoch.epoch, label) for epoch in epochs for label in epoch.reporters}

        return read, case.reports

    def snapshot(**settings):
        settings = {"retests": "any"} | settings
        table = sim.run(
            graph=graph, reports=folder / "r.csv", threshold=1, engine="array", **settings
        ).per_node
        return {label for label, bit in zip(table["node"], table["reporting"], strict=True) if bit}

    return {
        "file": dated(folder / "r.csv"),
        "workbook": dated(folder / "r.xlsx"),
        "standard input": dated("-"),
        "run": (snapshot, {label for _, label in case.reports}),
    }


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 400), marks=pytest.mark.long)], ids=str)
def test_every_layout_is_read_rightly_or_has_a_cure(seeds, tmp_path, monkeypatch):
    cures = {
        (seed, route): cures_needed(read, right, {})
        for seed in seeds
        for route, (read, right) in routes(layout(seed), tmp_path, monkeypatch).items()
    }
    assert [case for case, needed in cures.items() if needed is None] == []
    assert list(cures.values()).count(0) > len(cures) / 2  # or refusing everything would pass
