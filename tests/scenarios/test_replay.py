"""The replay page in headless Chromium, against the run's own JSON, node table and trace."""

import csv
import json
import math
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest
from playwright.sync_api import expect

import sim
from scenarios.kit import replay
from sim.entry import focus
from tests.machines import Flood

GRID = "--graph grid:side=9 --alpha 0.3 --q 0.8 --f 0.3"


@pytest.fixture
def watch(cli, visit):
    """Runs with some flags. Returns the page, the JSON, the node table by label, and the trace."""

    def call(flags):
        result = cli(f"run {flags} --json --html p.html --nodes-out n.csv --trace t.jsonl").records[0]
        nodes = {row["node"]: row for row in csv.DictReader(Path("n.csv").read_text().splitlines())}
        return visit("p.html"), result, nodes, list(map(json.loads, Path("t.jsonl").read_text().splitlines()))

    return call


def place(page, label):
    x, y = page.evaluate("label => replay.network.project()[replay.run.labels.indexOf(label)]", label)
    return {"x": x, "y": y}


def search(page, label):
    page.fill("#search", label)
    page.press("#search", "Enter")
    expect(page.locator("#inspector h2").first).to_have_text(label)


def test_the_verdict_costs_and_command_are_the_run_s(watch, cli):
    page, result, _, _ = watch(GRID)
    assert page.inner_text("#verdict").lower().startswith(result["verdict"])
    assert f"p = {result['p_value']:g}" in page.text_content("#evidence")
    assert f"{result['hotspots']} hotspots found" in page.inner_text("#now")
    assert page.inner_text("#costs tr:last-child").split() == [
        "total",
        *(f"{result['cost'][key]:,}" for key in ("messages", "bytes", "rounds")),
    ]
    assert page.is_hidden("#incomplete")
    assert "really infected" in page.inner_text("#legend")
    assert cli(*page.inner_text("#command").split()[1:], "--json").records == [result]


def test_stepping_and_scrubbing_follow_the_trace(watch):
    page, result, _, trace = watch(f"{GRID} --radius 2 --min-reporters 4 --threshold 3")

    def check(time):
        sent = sum(event["event"] == "send" and event["time"] == time for event in trace)
        hot = sum(event.get("hotspot", 0) for event in trace if event["time"] <= time)
        expect(page.locator("#clock")).to_have_text(f"round {time} of {result['cost']['rounds']}")
        expect(page.locator("#now")).to_contain_text(f"{sent} message")
        expect(page.locator("#now")).to_contain_text(f"· {hot} hotspot")

    page.keyboard.press("Home")
    check(0)
    page.click("#step")
    check(1)
    page.keyboard.press("ArrowRight")
    check(2)
    page.locator("#scrub").fill("18")
    check(18)
    page.click("#back")
    check(17)
    page.click("#play")
    expect(page.locator("#clock")).not_to_contain_text("round 17 ")
    page.keyboard.press("Space")
    expect(page.locator("#play")).to_have_text("Play")


def test_a_clicked_node_shows_what_it_knew_when(watch):
    page, result, nodes, _ = watch(f"{GRID} --radius 2 --min-reporters 4 --threshold 3")
    label = result["strongest"][0]["node"]
    before, row = place(page, label), nodes[label]
    page.keyboard.press("+")
    page.keyboard.press("Shift+ArrowLeft")
    assert place(page, label) != before
    page.keyboard.press("0")
    page.click("#network", position=before)
    expect(page.locator("#why")).to_contain_text(
        f"1: it sees {row['reporters_near']} other reporters within 2 hops"
    )
    assert f"heard of {row['known']} other" in page.inner_text("#knows")
    assert f"Parent: {row['parent']}" in page.inner_text("#role")
    assert page.inner_text("#mail").startswith(f"{row['messages_sent']} sent")
    page.keyboard.press("Home")
    expect(page.locator("#knows")).to_contain_text("heard of 0 other")
    expect(page.locator("#why")).to_contain_text("Not computed yet")


def test_it_shows_where_noise_made_a_node_wrong(watch):
    page, _, nodes, _ = watch(f"{GRID} --radius 2 --threshold 3 --noise-prob 0.5")
    clean = sim.run(graph="grid:side=9", alpha=0.3, q=0.8, f=0.3, radius=2, threshold=3).per_node
    truth = dict(zip(clean["node"], clean["reporters_near"], strict=True))
    label = next(
        label for label, near in truth.items() if near and int(nodes[label]["reporters_near"]) != near
    )
    search(page, label)
    wrong = page.inner_text("#wrong")
    assert (
        wrong.count("counted") - wrong.count("missed") == int(nodes[label]["reporters_near"]) - truth[label]
    )


MOVING = "--graph geometric:n=20,degree=6 --mobility waypoint:speed=0.3"


def drawn_links(page, layout, time):
    """They must be the pairs that are drawn nearest, but for those at the very edge of the range."""
    points, edges = page.evaluate(f"time => [{layout}.positionsAt(time), {layout}.edgesAt(time)]", time)
    links = set(map(frozenset, edges))
    lengths = {
        frozenset(pair): math.dist(*(points[end] for end in pair)) for pair in combinations(range(20), 2)
    }
    assert max(map(lengths.get, links)) < 1.02 * min(lengths[pair] for pair in lengths.keys() - links)
    return links


def test_nodes_and_links_move_as_in_the_trace(watch):
    page, result, nodes, trace = watch(f"{MOVING} --radius 1 --threshold 1")
    labels, end = list(nodes), result["cost"]["rounds"]
    for time in (end + 9, 0, end / 2):
        links = set(map(frozenset, trace[0]["links"]))
        for line in trace:
            if line["event"].startswith("link-") and line["time"] <= time:
                links ^= {frozenset((line["node"], line["peer"]))}
        drawn = drawn_links(page, "replay.run.layout", time)
        assert {frozenset(labels[end] for end in link) for link in drawn} == links
    last = place(page, "3")
    page.keyboard.press("Home")
    expect(page.locator("#clock")).to_contain_text("round 0 of")
    assert place(page, "3") != last


def test_the_monitor_s_page_moves_too(cli, visit):
    cli(f"monitor {MOVING} --epochs 4 --epoch-rounds 30 --html m.html")
    page = visit("m.html")
    page.evaluate("async () => { window.layout = new Layout(await loadData()) }")
    assert len({frozenset(drawn_links(page, "layout", epoch)) for epoch in range(4)}) == 4


@pytest.mark.parametrize("test", ["--radius 2 --threshold 1", "--test multiscale --null degree"])
def test_a_chosen_node_s_false_and_missing_members_are_marked(watch, test):
    page, _, nodes, _ = watch(f"{GRID} {test} --noise-prob 0.5 --measure-knowledge")
    label = next(label for label, row in nodes.items() if float(row["recall"]) < 1)
    search(page, label)
    mistakes = page.evaluate("label => replay.run.mistakes[replay.run.labels.indexOf(label)]", label)
    false, missing = len(mistakes["false"]), len(mistakes["missing"])
    recall, precision = float(nodes[label]["recall"]), float(nodes[label]["precision"])
    right = missing * recall / (1 - recall)
    assert right / (right + false) == pytest.approx(precision)
    assert f"lacks {missing} true one" in page.inner_text("#wrong")
    assert "missing from its neighbourhood" in page.inner_text("#legend")


def test_drops_and_crashes(watch):
    page, _, _, trace = watch(
        "--graph grid:side=4 --radius 1 --threshold 1 --loss 0.3 --crash 15@3 --latency uniform:high=2"
    )
    assert "down: 15" in page.inner_text("#incomplete")
    assert page.get_attribute("#marks .crash", "title") == "round 3: 15 crashes"
    assert page.locator("#marks .wave").count() == sum(event["event"] == "wave" for event in trace) > 0
    assert "1 node down" in page.inner_text("#now")
    assert {"crashed", "dropped message"} <= set(page.inner_text("#legend").splitlines())
    search(page, "15")
    assert "It has crashed" in page.inner_text("#role")
    drops = sum(event["event"] == "drop" for event in trace)
    assert (
        page.evaluate("replay.run.messages.fate.filter((_, id) => replay.run.isDropped(id)).length")
        == drops
        > 0
    )


@pytest.mark.parametrize(
    "flags",
    [
        "--graph tree:n=1 --reporters 0",
        f"{GRID} --sink 0 --crash 0@0",
        f"{GRID} --threshold 1 --discovery central",
    ],
)
def test_odd_runs_still_make_a_page(watch, flags):
    page, result, _, _ = watch(flags)
    assert f"verdict: {result['verdict']}" in page.inner_text("#now")


def test_labels_stay_text(visit, tmp_path):
    labels = [
        "</script><script>alert(1)</script>",
        "<img src=x onerror=alert(1)>",
        "/* scripts */",
        "__proto__",
    ]
    replay(graph=nx.path_graph(labels), reporters=labels, threshold=1, html=tmp_path / "p.html")
    page = visit(tmp_path / "p.html")
    for label in labels:
        search(page, label)
        assert label in page.inner_text("#findings")
    assert page.locator("img").count() == 0


def test_a_large_network_is_shown_in_part_and_says_so(watch, monkeypatch):
    monkeypatch.setattr(focus, "MAX_NODES", 50)
    monkeypatch.setattr(focus, "_PART_NODES", 30)
    page, result, _, _ = watch(GRID)
    assert "Showing 30 of 81 nodes, around the strongest hotspots" in page.inner_text("#part")
    search(page, result["strongest"][0]["node"])
    charted = page.evaluate(
        "Object.values(replay.run.traffic.phases).flatMap(Object.values).reduce((sum, [n]) => sum + n, 0)"
    )
    assert charted == result["cost"]["messages"]


def test_a_user_s_machine_plays_with_its_outputs(visit, tmp_path):
    run = replay(machine=Flood, graph="grid:side=9", sink=0, crash="80@0", html=tmp_path / "p.html")
    page = visit(tmp_path / "p.html")
    assert (page.inner_text("#verdict"), "flood" in page.inner_text("#legend")) == ("Flood", True)
    assert "80 nodes with an output" in page.inner_text("#now")
    search(page, "40")
    assert page.inner_text("#output") == str(run.outputs["40"])
    assert "hops" in page.inner_text("#mail")
    page.keyboard.press("Escape")
    search(page, "40")
    page.evaluate("replay.player.jump(3)")
    expect(page.locator("#output")).to_have_text("None yet.")


def test_a_score_is_shown_and_a_process_runs_only_once(visit, tmp_path):
    starts = []

    def note(env, live):
        starts.append(env.now)
        yield env.timeout(1)

    result = replay(
        graph="grid:side=9", q=1, score="majority", radius=1, processes=[note], html=tmp_path / "p.html"
    )
    page = visit(tmp_path / "p.html")
    search(page, result.strongest[0].node)
    assert (starts, "and scores" in page.inner_text("#why")) == ([0], True)
    assert "sum of the scores" in page.text_content("#evidence")


@pytest.mark.parametrize("null", ["uniform", "degree"])
def test_the_lean_test_s_clusters_are_listed_and_drawn(watch, null):
    page, result, nodes, _ = watch(f"{GRID} --test lean --budget 12 --null {null}")
    centre = result["where"][0]["node"]
    assert centre in page.inner_text("#inspector table")
    members = page.evaluate("replay.run.clusters[0].members.map((node) => replay.run.labels[node])")
    assert sum(int(nodes[label]["reporting"]) for label in members) == result["where"][0]["reporters"]
    assert "in a cluster" in page.inner_text("#legend")


def test_a_watch_can_be_scrubbed(cli, visit):
    done = cli(
        "monitor --graph grid:side=20 --epochs 25 --onset 8 --q 1 --engine array --json --html watch.html"
    )
    page, first = visit("watch.html"), next(record for record in done.records if record["alarm"])
    expect(page.locator("#clock")).to_have_text(f"Epoch {first['epoch']}")
    expect(page.locator("#where")).to_contain_text(first["where"][0]["node"])
    at_alarm = page.locator("#network").screenshot()
    page.locator("#scrub").fill("2")
    page.locator("#step").click()
    expect(page.locator("#now")).to_contain_text(f"{done.records[3]['reports']} report")
    assert len(page.locator("#evidence polyline").last.get_attribute("points").split()) == 4
    assert page.locator("#network").screenshot() != at_alarm
