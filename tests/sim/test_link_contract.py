"""What docs/machines.md promises of a link: order, duplicates, giving up and restarts."""

import json
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

import sim
from protocol import Detector, Output, Send, Timer, message
from protocol.link.messages import Frame, Ordered
from protocol.link.reliable import Reliable
from protocol.link.rules import LinkRules
from protocol.machine import ForgetOld
from protocol.wire import Wire
from tests.machines import Flood, Hops, scripted

CUT = sim.Settings(graph="path:n=6", sink=0, link_down="2,3@0", link_up="2,3@150")
PAIR = sim.Settings(graph="path:n=2", sink=0)
UDP = {"engine": "udp", "round_seconds": 0.002}
JITTER = {"latency": "uniform:low=0.1,high=5"}


@message(phase="numbers", best_effort=True)
class Datagram:
    count: int
    padding: bytes


def numbers(times, kind=Hops, padding=b""):
    """Node 0 sends a number at each of the times. Each other node outputs what each of its boots has got."""

    def start(me):
        me.store[me.boot] = []
        return [Timer(time, number) for number, time in enumerate(times)] if me.is_sink else []

    def receive(me, inbox):
        me.store[me.boot] += [got.count for _, got in inbox]
        return [Output(list(me.store.values()))]

    return scripted(
        start=start, receive=receive, expire=lambda me, number: [Send(me.neighbours, kind(number, padding))]
    )


@pytest.mark.parametrize("links", [{}, {"mtu": 16}, {"fifo": True}, UDP | {"link_up": None, "retries": 4}])
def test_an_abandoned_message_is_counted_and_noted(links):
    class Long(Flood):
        padding = bytes(40)

    run = sim.simulate(Long, CUT, **{name: value or () for name, value in links.items()})
    assert (len(run.outputs), run.undelivered) == (3, 1)
    assert any("gave up on 1 message, from 2 to 3" in note for note in run.notes)
    assert "abandoned 1 message" in run._repr_html_()


@pytest.mark.parametrize("links", [{}, {"fifo": True}, {"mac": "csma", "retries": 3}, UDP])
def test_a_machine_is_told_and_can_send_again(links):
    class Persistent(Flood):
        def gave_up(self, peer):
            return [Send([peer], Hops(self.hops))]

    run = sim.simulate(Persistent, CUT, **links)
    assert (run.outputs, run.undelivered) == ({str(node): node for node in range(6)}, 0)
    assert not any("gave up" in note for note in run.notes)


@pytest.mark.parametrize("other", [True, lambda self: 1 / 0])
def test_something_else_with_that_name_is_left_alone(other):
    class Older(Flood):
        gave_up = other

    assert sim.simulate(Older, CUT).undelivered == 1


def test_a_new_message_is_tried_and_brings_the_abandoned_ones_after_it(tmp_path):
    cut = {"link_down": "0,1@0", "link_up": "0,1@400", "trace": tmp_path / "t"}
    assert sim.simulate(numbers([0, 1, 200, 500]), PAIR, **cut).outputs["1"] == [[3, 0, 1, 2]]
    assert sim.simulate(numbers([0, 1, 200, 500]), PAIR, fifo=True, **cut).outputs["1"] == [[0, 1, 2, 3]]
    lines = map(json.loads, Path(cut["trace"]).read_text().splitlines())
    told = [(line["event"], line["messages"]) for line in lines if "messages" in line]
    assert told == [("give-up", 2), ("give-up", 1), ("resume", 3)]


@pytest.mark.parametrize(("fifo", "second_boot", "undelivered"), [(False, [2, 3], 1), (True, [1, 2, 3], 0)])
def test_a_restarted_peer_gets_what_is_still_tried_and_under_fifo_what_was_abandoned(
    fifo, second_boot, undelivered
):
    run = sim.simulate(numbers([0, 5, 290, 400]), PAIR, crash="1@3", restart="1@300", fifo=fifo)
    assert (run.outputs["1"], run.undelivered) == ([[0], second_boot], undelivered)


def test_under_fifo_a_restart_that_the_sender_learns_of_late_leaves_no_gap():
    faults = {"crash": "1@1", "restart": "1@2", "link_down": "0,1@10.5", "link_up": "0,1@500"}
    assert sim.simulate(numbers([10, 20, 600]), PAIR, fifo=True, **faults).outputs["1"] == [[], [0, 1, 2]]


def test_under_fifo_a_message_that_a_restarted_peer_acknowledged_but_must_hold_is_undelivered():
    faults = {"crash": "1@5", "restart": "1@6", "link_down": "0,1@11.5"}
    run = sim.simulate(numbers([1, 10]), PAIR, fifo=True, **faults)
    assert (run.outputs["1"], run.undelivered) == ([[0]], 1)


def test_a_peer_that_restarts_amid_the_fragments_gets_the_whole_message():
    machine = numbers([0], padding=bytes(200))
    run = sim.simulate(machine, PAIR, mtu=32, bandwidth=20, crash="1@6", restart="1@7")
    assert run.outputs["1"] == [[], [0]]


@pytest.mark.parametrize(
    ("kind", "links"),
    [
        (Hops, JITTER),
        (Hops, JITTER | {"loss": 0.3, "duplicate": 0.3}),
        (Hops, {"loss": 0.3, "mtu": 16}),
        (Hops, {"loss": 0.3, "mac": "csma"}),
        (Hops, JITTER | {"loss": 0.2, "bandwidth": 50}),
        (Hops, JITTER | UDP | {"loss": 0.3}),
        (Hops, JITTER | UDP | {"reliable": False}),
        (Datagram, JITTER | {"mtu": 16, "reliable": True}),
    ],
)
def test_fifo_keeps_an_order_that_would_otherwise_be_lost(kind, links):
    machine = numbers([step / 2 for step in range(40)], kind, padding=bytes(20))
    ordered, plain = (sim.simulate(machine, graph="star:n=4", fifo=fifo, **links) for fifo in (True, False))
    assert list(ordered.outputs.values()) == [[list(range(40))]] * 3
    assert ordered.cost.largest_message <= links.get("mtu", 99)
    assert plain.outputs != ordered.outputs


def test_without_reliable_delivery_fifo_leaves_gaps_and_duplicates_but_no_disorder():
    links = JITTER | {"loss": 0.2, "duplicate": 0.2, "reliable": False, "fifo": True}
    [got] = sim.simulate(numbers(range(100)), PAIR, **links).outputs["1"]
    assert got == sorted(got)
    assert len(set(got)) < min(len(got), 100)


def test_under_fifo_a_broadcast_is_still_one_transmission():
    run = sim.simulate(numbers([0, 1]), graph="star:n=9", fifo=True, reliable=True, radio=True)
    assert run.cost.radio.transmissions == 2 + 2 * 8


@pytest.mark.parametrize("fifo", [False, True])
def test_a_run_ends_even_if_every_acknowledgement_comes_too_late(fifo):
    hasty = {"reliable": True, "latency": 5, "timeout": 1, "retries": 0, "time_limit": 1000}
    run = sim.simulate(numbers([0, 3]), PAIR, fifo=fifo, **hasty)
    assert (run.finished, run.outputs["1"], run.undelivered) == (True, [[0, 1]], 0)


@pytest.mark.parametrize("seed", range(150))
def test_the_contract_holds_under_random_faults(seed):
    rng = Random(seed)
    fifo, count = rng.random() < 0.5, 30
    crashes = sorted(rng.uniform(1, 200) for _ in range(rng.randrange(4)))
    cut = rng.uniform(0, 200)
    run = sim.simulate(
        numbers(sorted(rng.uniform(0, 200) for _ in range(count)), padding=bytes(rng.choice([0, 60]))),
        PAIR,
        **rng.choice([JITTER, {}, {"mac": "csma"}]),
        loss=rng.choice([0.01, 0.3]),
        duplicate=rng.choice([0, 0.3]),
        mtu=32,
        retries=rng.choice([1, 3, 40]),
        crash=[f"1@{time}" for time in crashes],
        restart_after=rng.choice([0.5, 5, 50]),
        link_down=f"0,1@{cut}",
        link_up=f"0,1@{cut + rng.choice([1, 60])}",
        fifo=fifo,
        seed=seed,
    )
    by_boot = run.outputs.get("1", [])
    for got in by_boot:
        assert len(got) == len(set(got))
        assert got == sorted(got) or not fifo
    assert len(set().union(*by_boot)) + run.undelivered >= count  # nothing is lost in silence
    if fifo:  # a boot misses only what an earlier one had
        ever = sorted(set().union(*by_boot))
        assert ever == list(range(len(ever)))


@pytest.mark.parametrize("links", [JITTER, {"loss": 0.2, "mtu": 40}, {"crash": "7@3", "restart_after": 4}])
def test_the_detector_works_over_fifo_links(links):
    result = sim.run(graph="grid:side=6", q=0.9, threshold=1, fifo=True, **links)
    assert (result.nodes_counted, result.hotspots) == (
        36,
        sim.run(graph="grid:side=6", q=0.9, threshold=1).hotspots,
    )


@pytest.mark.parametrize("links", [{"fifo": True}, {"until": "latency@3"}])
def test_a_trace_changes_nothing_where_messages_share_instants(links, tmp_path):
    settings = sim.Settings(graph="grid:side=6", q=0.9, latency="uniform:low=0.5,high=5", loss=0.1, **links)
    assert sim.run(settings).to_dict() == sim.run(settings, trace=tmp_path / "t").to_dict()


def test_a_receiver_that_forgets_old_frames_stops_waiting_for_them():
    forgetful = SimpleNamespace(receive=lambda inbox: [Output(inbox)], expire=lambda token: [ForgetOld()])
    link = Reliable(forgetful, 0, LinkRules(reliable=True, timeout=1, fifo=True), Wire())

    def passed_on(number):
        effects = link.receive([(7, Frame(0, number, Ordered(1, Hops(number))))])
        return [hops.count for effect in effects if type(effect) is Output for _, hops in effect.value]

    assert passed_on(2) == []  # it waits for the first, which never comes
    link.expire("an epoch ends")
    link.expire("another ends")
    assert passed_on(3) == [2, 3]


def test_the_monitor_recovers_over_fifo_links_from_an_outage_of_many_epochs():
    outage = {"epoch_rounds": 400, "partition": "8@500", "repair": 2500, "fifo": True}
    counted = [
        epoch.nodes_counted for epoch in sim.monitor(graph="grid:side=3", epochs=12, background=0.3, **outage)
    ]
    assert (counted[0], counted[4], counted[-4:]) == (9, 8, [9] * 4)


@pytest.mark.parametrize("wrappers", [{}, {"corrupt_prob": 0.1, "tree": "etx", "loss": 0.01}])
def test_a_variant_of_the_detector_is_told_too(wrappers):
    told = set()

    class Variant(Detector):
        def __init__(self, me):
            super().__init__(me)
            self.label = me.label

        def gave_up(self, peer):
            told.add(self.label)

    sim.run(graph="path:n=9", sink=0, threshold=1, detector=Variant, crash="8@0", **wrappers)
    assert told == {"7"}


@pytest.mark.parametrize(
    "links", [{"reliable": False}, {}, {"mtu": 16}, {"mac": "csma"}, {"burst": 2}, UDP | {"retries": 3}]
)
def test_a_model_of_loss_sees_the_message_inside_any_frame_or_fragment(links):
    def loses_odd_numbers(sender, receiver, time, message):
        assert message is None or message.padding == bytes(30)
        return message is not None and message.count % 2

    run = sim.simulate(numbers(range(0, 12, 2), padding=bytes(30)), PAIR, loss=loses_odd_numbers, **links)
    assert sorted(run.outputs["1"][0]) == [0, 2, 4]


def test_a_model_of_latency_sees_it_too():
    def later_ones_are_quicker(sender, receiver, time, *, message):
        return 9 - 3 * message.count

    assert sim.simulate(numbers(range(3)), PAIR, latency=later_ones_are_quicker).outputs["1"] == [[2, 1, 0]]


def test_a_model_that_forgets_the_acknowledgements_is_told_of_them():
    def careless(sender, receiver, time, message):
        return message.count == 1

    assert sim.simulate(numbers(range(3), Datagram), PAIR, loss=careless).outputs["1"] == [[0, 2]]
    with pytest.raises(sim.InputError, match="None where no message of yours is carried"):
        sim.simulate(numbers(range(3)), PAIR, loss=careless)
    with pytest.raises(sim.InputError, match="may take message after them"):
        sim.Settings(loss=lambda message, sender, receiver, time: 0)
