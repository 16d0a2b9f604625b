"""The recipes in docs/architecture.md work as written, and its path of one report leads through real code."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import sim
from tests.support import ROOT

PAGE = (ROOT / "docs/architecture.md").read_text()
RECIPES = dict(section.split("\n", 1) for section in PAGE.split("\n### ")[1:])
ON_BOTH_ENGINES = ["A statistic", "A test", "A test with sums of its own", "A built-in rule", "A setting"]
RUN_ALL = """
import json, sys
from scenarios.cli.main import main
for words in json.loads(sys.argv[1]):
    assert main([*words, "--json"]) == 0, words
"""


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def apply(diff, root):
    header, *lines = diff.splitlines(keepends=True)
    path = root / header.removeprefix("+++ ").strip()
    old = "".join(line[1:] for line in lines if line[0] != "+")
    new = "".join(line[1:] for line in lines if line[0] != "-")
    text = path.read_text() if path.exists() else ""
    assert not old or text.count(old) == 1, diff
    path.write_text(text.replace(old, new) if old else text + new)


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    """By recipe and variant, what its command prints in a copy of the code that has had all of them applied."""
    root = tmp_path_factory.mktemp("copy")
    for package in ("protocol", "sim", "scenarios"):
        shutil.copytree(ROOT / package, root / package)
    (root / "routes.txt").write_text("a > b > c\nc > d\n")
    commands = {}
    for name, text in RECIPES.items():
        for diff in blocks(text, "diff"):
            apply(diff, root)
        (command,) = blocks(text, "console")
        commands[name, "as written"] = shlex.split(command)[1:]
    for name in ON_BOTH_ENGINES:
        commands[name, "array"] = [*commands[name, "as written"], "--engine", "array"]
    commands["A test", "lossy"] = [*commands["A test", "as written"], "--loss", "0.1"]
    commands["A test", "trials"] = ["trials", *commands["A test", "as written"][1:], "--trials", "5"]
    lines = subprocess.check_output(
        [sys.executable, "-c", RUN_ALL, json.dumps(list(commands.values()))], cwd=root
    )
    return dict(zip(commands, map(json.loads, lines.splitlines()), strict=True))


def test_the_recipes(printed):
    """One test, since each process of a parallel run would otherwise make and compile a copy of its own."""
    result = {name: printed[name, "as written"] for name in RECIPES}
    for name in ON_BOTH_ENGINES:
        assert printed[name, "array"] == result[name] | {"cost": None}, name

    assert result.pop("A statistic")["details"]["statistic"] == "degree"

    test = result.pop("A test")
    assert (test["test"], test["verdict"], test["rule"]["nearest"]) == ("budgeted", "epidemic", 12)
    assert (printed["A test", "lossy"]["complete"], printed["A test", "trials"]["engine"]) == (True, "array")

    pairs = result.pop("A test with sums of its own")
    assert (pairs["details"]["score"], pairs["hotspots"], pairs["nodes_counted"]) == (3, 4, 144)

    adjacent = sim.run(graph="grid:side=12", q=0.6, radius=1, threshold=5)
    assert result.pop("A built-in rule")["hotspots"] == adjacent.hotspots

    assert len(result.pop("A setting")["strongest"]) == 2

    flooded = result.pop("An aggregator")
    assert (flooded["nodes_counted"], flooded["hotspots"]) == (36, flooded["perfect_links"]["hotspots"])

    lossy = result.pop("A model of loss")["cost"]
    assert 0.15 < lossy["delivery"]["dropped"] / lossy["messages"] < 0.3

    sizes = {name: (counts["nodes"], counts["edges"]) for name, counts in result.items()}
    assert sizes == {"A generator": (9, 16), "A file format": (4, 3)}


def test_the_path_of_one_report_names_real_code():
    steps = re.findall(
        r"`([\w.]+)` in `([\w/]+\.py)`", PAGE.partition("## Follow one report")[2].partition("\n## ")[0]
    )
    assert len(steps) == 17
    for name, path in steps:
        source = (ROOT / (path if path.startswith("sim/") else f"protocol/detector/{path}")).read_text()
        for part in name.split("."):
            assert re.search(rf"(class|def) {part}\b", source), (name, path)
