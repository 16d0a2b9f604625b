"""The replay page's space-time diagram and labels in headless Chromium, against the run's own trace."""

import json
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest
from playwright.sync_api import expect

import sim
from protocol import Cancel, Output, Send, Timer, message
from scenarios.kit import replay
from tests.machines import Flood, scripted


@message(phase="chat")
class Note:
    text: str
    numbers: tuple[int, ...]


def start(me):
    me.store["boots"] = me.boot + 1
    return [Timer(me.params["wait"] + int(me.label) / 4, "speak"), Timer(50, "unused"), Cancel("unused")]


CHAT = scripted(
    start=start,
    expire=lambda me, token: [Send(me.neighbours, Note(f"<b>from {me.label}</b>", (1, 2)))],
    receive=lambda me, inbox: [Output(inbox[0][1].text)],
)


@pytest.fixture
def shown(visit, tmp_path):
    """Runs a machine or the detector. Returns the page and the trace."""

    def call(**settings):
        replay(html=tmp_path / "p.html", trace=tmp_path / "t", **settings)
        return visit(tmp_path / "p.html"), list(map(json.loads, (tmp_path / "t").read_text().splitlines()))

    return call


def lanes(page):
    return page.locator("#diagram .lane").all_text_contents()


def click_arrow(page, number):
    """Clicks with the mouse, a third of the way along."""
    page.locator("#diagram").scroll_into_view_if_needed()
    arrow = page.evaluate("id => replay.diagram.arrows.find((arrow) => arrow.id === id)", number)
    x, y = (start + (end - start) / 3 for start, end in zip(arrow["from"], arrow["to"], strict=True))
    page.locator("#diagram").click(position={"x": x, "y": y})


def test_every_event_of_the_trace_is_drawn(shown):
    faults = {"loss": 0.3, "duplicate": 0.3, "crash": "2@1.5", "restart": "2@4", "retries": 1}
    page, trace = shown(machine=CHAT, graph="ring:n=4", params={"wait": 1}, **faults)
    page.click("#whole")
    events = Counter(line["event"] for line in trace)
    assert lanes(page) == list("0123")
    assert page.locator("#diagram .message").count() == events["deliver"] + events["drop"] > events["send"]
    for kind in ("drop", "timer", "cancel", "output", "crash", "restart", "give-up"):
        assert page.locator(f"#diagram .{kind}").count() == events[kind] > 0, kind

    page.uncheck("#link-layer")
    arrivals = [line for line in trace if line["event"] in ("deliver", "drop")]
    assert page.locator("#diagram .message").count() == sum(
        line["phase"] != "acknowledgement" for line in arrivals
    )


def test_an_arrow_runs_from_its_sender_and_its_time_to_its_receiver_and_its_time(shown):
    page, trace = shown(machine=Flood, graph="path:n=3", sink=0, latency="uniform:low=1,high=3")
    ticks = {
        float(tick.text_content()): float(tick.get_attribute("x"))
        for tick in page.locator("#diagram > text").all()
    }
    heights = {
        lane.text_content(): float(lane.get_attribute("y")) for lane in page.locator("#diagram .lane").all()
    }
    sends = [line for line in trace if line["event"] == "send"]
    for arrow, send in zip(page.locator("#diagram .message").all(), sends, strict=True):
        ends = arrow.locator("path").first.get_attribute("d")[1:].replace("L", ",").split(",")
        [arrival] = [
            line["time"] for line in trace if line["event"] == "deliver" and line["id"] == send["id"]
        ]
        x0, x1 = (ticks[0] + time * (ticks[1] - ticks[0]) for time in (send["time"], arrival))
        assert list(map(float, ends)) == pytest.approx(
            [x0, heights[send["from"]], x1, heights[send["to"]]], abs=5
        )


@pytest.mark.parametrize("links", [{}, {"mtu": 16, "reliable": True, "fifo": True}])
def test_a_click_shows_a_message_s_fields_or_a_mark_s_value(shown, links):
    page, _ = shown(machine=CHAT, graph="path:n=2", params={"wait": 1}, **links)
    click_arrow(page, 0)
    picked = page.inner_text("#picked")
    assert all(text in picked for text in ("note, from 0 to 1", "<b>from 0</b>", "[1, 2]", "Delivered at 2."))
    assert ("fragment" in picked) == bool(links)
    page.locator("#diagram .timer").first.click()
    expect(page.locator("#picked")).to_contain_text("A timer expires: speak")


def test_a_node_shows_its_store_at_that_moment_its_attributes_and_its_links(shown):
    graph = nx.Graph([(0, 1, {"weight": 2.5})])
    graph.nodes[1]["role"] = "relay"
    faults = {"crash": "1@3", "restart": "1@5", "sink_policy": "none"}
    page, _ = shown(machine=CHAT, graph=graph, params={"wait": 1}, **faults)
    assert ("wait=1" in page.inner_text("#findings"), "sink" in page.inner_text("#legend")) == (True, False)
    page.locator("#diagram .lane", has_text="1").click()
    expect(page.locator("#store")).to_contain_text("boots2")
    expect(page.locator("#attributes")).to_contain_text("rolerelay")
    expect(page.locator("#links")).to_contain_text("weight = 2.5")
    page.evaluate("replay.player.jump(4)")
    expect(page.locator("#store")).to_contain_text("boots1")


def test_a_large_network_shows_the_chosen_node_and_its_neighbours(shown):
    page, _ = shown(graph="grid:side=9", sink=0, q=0.8)
    assert sorted(lanes(page)) == ["0", "1", "9"]
    page.fill("#search", "40")
    page.keyboard.press("Enter")
    expect(page.locator("#scope")).to_contain_text("Node 40 and its neighbours")
    assert lanes(page) == ["31", "39", "40", "41", "49"]
    page.locator("#mail button", has_text="gossip").first.click()
    expect(page.locator("#picked")).to_contain_text("rings")

    page, _ = shown(machine=Flood, graph="star:n=300")
    assert (len(lanes(page)), "39 of its 299" in page.inner_text("#scope")) == (40, True)


def test_a_long_run_is_shown_a_part_at_a_time_and_follows_the_clock(shown):
    ticking = scripted(start=lambda me: [Timer(1)], expire=lambda me, token: [Timer(1)])
    page, _ = shown(machine=ticking, graph="path:n=1", time_limit=5000)
    assert page.locator("#diagram .timer").count() < 200
    page.evaluate("replay.player.jump(3000)")
    expect(page.locator("#diagram")).to_contain_text("3,000")
    before = page.locator("#diagram .timer").count()
    page.click("#closer")
    assert page.locator("#diagram .timer").count() == pytest.approx(before / 2, abs=2)
    page.click("#whole")
    assert "zoom in" in page.inner_text("#scope")


@pytest.mark.parametrize(("size", "labelled"), [(6, True), (200, False)])
def test_a_small_network_s_nodes_are_labelled(shown, size, labelled):
    page, _ = shown(machine=Flood, graph=nx.relabel_nodes(nx.cycle_graph(size), "node {}".format))
    written = page.evaluate("""() => {
        const texts = [];
        CanvasRenderingContext2D.prototype.fillText = (text) => texts.push(text);
        replay.draw(0);
        return texts;
    }""")
    assert written == [f"node {number}" for number in range(size)] * labelled


def test_the_page_of_a_failed_run_opens_at_the_failing_step(visit, tmp_path):
    class Failing(Flood):
        def reached(self, hops):
            if hops == 50:
                raise ValueError("too far")
            return super().reached(hops)

    with pytest.raises(sim.InputError, match="too far"):
        replay(machine=Failing, graph="path:n=60", sink=0, html=tmp_path / "p.html")
    page = visit(tmp_path / "p.html")
    assert page.inner_text("#incomplete") == "The run failed: node '50', at time 50: ValueError: too far"
    assert (lanes(page), page.locator("#diagram .error").count()) == (["49", "50", "51"], 1)
    assert "from 49" in " ".join(page.inner_text("#mail").split())


def test_the_page_of_a_failed_detector_opens_too(cli, visit):
    Path("c.py").write_text("def score(reporters, sizes):\n    raise ValueError('no score')")
    cli("run --graph grid:side=5 --q 1 --score c.py:score --html p.html")
    page = visit("p.html")
    assert ("no score" in page.inner_text("#incomplete"), page.locator("#diagram .error").count()) == (
        True,
        1,
    )


def test_the_page_of_a_violation_opens_at_it(shown):
    page, _ = shown(
        machine=Flood, graph="path:n=9", sink=0, time_limit=99, always=lambda nodes, time: time < 3
    )
    assert page.inner_text("#incomplete") == "Violation at time 3: <lambda> does not hold"
    assert page.inner_text("#clock") == "round 3 of 3"
