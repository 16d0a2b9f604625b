"""The clock, cancelled timers, the store, and what is output."""

import copy
import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

import sim
from protocol import Cancel, Detector, Me, Output, Send, Timer
from tests.machines import Hops, scripted

PAIR = sim.Settings(graph="path:n=2")
UDP = {"engine": "udp", "round_seconds": 0.01}
LAYERS = [{}, {"loss": 0.2}, {"mtu": 16}, {"mac": "csma"}, UDP]


def log(me, entry):
    me.store.setdefault("log", []).append(entry)
    return [Output(me.store["log"])]


def test_the_clock_gives_the_time_of_each_step():
    machine = scripted(
        start=lambda me: [*log(me, me.now), Timer(2.5), Send(me.neighbours, Hops(0))],
        receive=lambda me, inbox: log(me, me.now),
        expire=lambda me, token: log(me, me.now),
    )
    assert sim.simulate(machine, PAIR, latency=0.25).outputs["0"] == [0, 0.25, 2.5]
    assert sim.simulate(machine, PAIR, crash="0@4", restart="0@7").outputs["0"] == [0, 1, 2.5, 7, 9.5]


def test_the_clock_runs_on_real_sockets():
    machine = scripted(
        start=lambda me: [Timer(5, me.now)], expire=lambda me, set_at: [Output(me.now - set_at)]
    )
    assert min(sim.simulate(machine, PAIR, **UDP).outputs.values()) > 4.99


@pytest.mark.parametrize("links", LAYERS)
@pytest.mark.parametrize("token", [None, "a", (1,), [1], {"k": [2]}])
def test_cancel_drops_every_pending_timer_with_an_equal_token_and_no_other(token, links):
    def start(me):
        before = [Timer(1, token), Timer(10**6, copy.deepcopy(token)), Timer(2, "other")]
        return [*before, Send(me.neighbours, Hops(0)), Cancel(token), Cancel("unknown"), Timer(9, token)]

    machine = scripted(start=start, expire=log, receive=lambda me, inbox: me.store.update(heard=True))
    run = sim.simulate(machine, PAIR, time_limit=1000, **links)
    assert (run.outputs["0"], run.finished) == (["other", token], True)


def test_a_token_that_cannot_be_compared_is_named():
    with pytest.raises(sim.InputError, match="Cancel cannot compare"):
        sim.simulate(scripted(start=lambda me: [Timer(1, np.ones(2)), Cancel(np.ones(2))]), PAIR)


def test_cancel_leaves_the_link_layer_s_timers_alone():
    def start(me):
        return [Send(me.neighbours, Hops(0)), Timer(0, "cancel")]

    machine = scripted(
        start=start,
        expire=lambda me, token: [Cancel((number,)) for number in range(9)],
        receive=lambda me, inbox: [Output("heard")],
    )
    assert len(sim.simulate(machine, PAIR, mac="csma").outputs) == 2


def test_a_timer_that_is_due_at_this_instant_can_still_be_cancelled():
    machine = scripted(
        start=lambda me: [
            Send(me.neighbours, Hops(0)),
            Timer(1, "by message"),
            Timer(2, 1),
            Timer(2, "by timer"),
        ],
        receive=lambda me, inbox: [Cancel("by message")],
        expire=lambda me, token: [*log(me, token), Cancel("by timer")],
    )
    assert sim.simulate(machine, PAIR).outputs == {"0": [1], "1": [1]}


def test_cancelling_one_node_s_timer_keeps_what_else_is_due_then():
    def start(me):
        return [Timer(1, "x"), Cancel("x"), Send(me.neighbours, Hops(0))] if me.is_sink else [Timer(1, "x")]

    machine = scripted(start=start, expire=log, receive=lambda me, inbox: log(me, "heard"))
    assert sim.simulate(machine, graph="star:n=4").outputs == {leaf: ["heard", "x"] for leaf in "123"}


def test_a_message_still_arrives_at_the_instant_of_a_cancelled_timer():
    def start(me):
        return [Timer(1, "x"), Timer(0.5, "cancel"), Send(me.neighbours, Hops(0))]

    machine = scripted(
        start=start, expire=lambda me, _: [Cancel("x")], receive=lambda me, _: [Output(me.now)]
    )
    assert sim.simulate(machine, PAIR).outputs == {"0": 1, "1": 1}


def test_a_frame_still_leaves_the_air_at_the_instant_of_a_cancelled_timer():
    def machine(airtime):
        return scripted(
            start=lambda me: (
                [Send(me.neighbours, Hops(0)), Timer(airtime, "x"), Timer(airtime / 2)] * me.is_sink
            ),
            expire=lambda me, _: [Cancel("x")],
            receive=lambda me, _: [Output(me.now)],
        )

    radio = PAIR.replace(sink=0, mac="aloha", reliable=False)
    arrival = sim.simulate(machine(9), radio).outputs["1"]
    assert sim.simulate(machine(arrival), radio).outputs == {"1": arrival}


def test_the_store_is_the_node_s_own_and_survives_crashes_but_not_runs():
    machine = scripted(start=lambda me: log(me, (me.label, me.boot)))
    for _ in range(2):
        run = sim.simulate(machine, PAIR, crash=["0@1", "0@3"], restart_after=1)
        assert run.outputs == {"0": [("0", 0), ("0", 1), ("0", 2)], "1": [("1", 0)]}


def test_a_detector_has_the_clock_and_the_store_too():
    seen = []

    def variant(me):
        me.store[me.boot] = me.now
        seen.append(dict(me.store))
        return Detector(replace(me, reporting=True))

    sim.run(graph="path:n=9", sink=0, threshold=1, detector=variant, crash="8@1", restart="8@3")
    assert seen[-1] == {0: 0, 1: 3}


def test_a_me_can_be_made_replaced_hashed_and_copied_as_before():
    me = Me(3, (1, 2), True)
    assert (me.now, me.store, me.params, me.attributes) == (0, {}, {}, {})
    me.store["k"] = 1
    assert Me(3, (1, 2)).store == {}
    assert {me, replace(me), pickle.loads(pickle.dumps(me)), copy.deepcopy(me)} == {Me(3, (1, 2), True)}

    def machine(me):
        inner = scripted(start=lambda me: [Timer(2), *log(me, me.boot)], expire=lambda me, _: log(me, me.now))
        return inner(replace(me, label="another"))

    assert sim.simulate(machine, PAIR, crash="0@1", restart="0@5").outputs["0"] == [0, 1, 7]


@pytest.mark.parametrize("engine", [{}, UDP])
@pytest.mark.parametrize("nested", [False, True])
def test_an_output_is_what_it_was_when_it_was_given(engine, nested):
    def start(me):
        seen = [1]
        output = Output({"seen": seen} if nested else seen)
        seen.append("in the same step")
        return [output, Timer(1, seen)]

    run = sim.simulate(scripted(start=start, expire=lambda me, seen: seen.append(2)), PAIR, **engine)
    assert run.outputs["0"] == ({"seen": [1]} if nested else [1])


@pytest.mark.parametrize("value", [object(), threading.Lock()])
def test_an_output_that_cannot_be_copied_is_kept(value):
    assert sim.simulate(scripted(start=lambda me: [Output(value)]), PAIR).outputs["0"] is value


def echo(me, inbox=()):
    return [Send(me.neighbours, Hops(0))]


@pytest.mark.long
@pytest.mark.parametrize(
    ("methods", "settings", "who"),
    [
        ({"start": lambda me: [Timer(0)] * (me.label == "1"), "expire": lambda me, _: [Timer(0)]}, {}, "'1'"),
        ({"start": lambda me: [Timer(1, 1)], "expire": lambda me, gap: [Timer(gap / 2, gap / 2)]}, {}, "'.'"),
        ({"start": echo, "receive": echo}, {"latency": 0, "graph": "complete:n=40"}, r"'\d+'"),
    ],
    ids=["no delay", "ever shorter delays", "no latency"],
)
def test_a_loop_in_which_no_time_passes_is_stopped(methods, settings, who):
    with pytest.raises(sim.InputError, match=rf"node {who}, at time [02]: .*no time passed.*Timer\(0\)"):
        sim.simulate(scripted(**methods), PAIR, time_limit=5, **settings)


def test_a_long_chain_of_immediate_timers_is_no_loop():
    machine = scripted(
        start=lambda me: [Timer(0, 1)],
        expire=lambda me, step: [Timer(0, step + 1)] if step < 20_000 else [Output(step)],
    )
    assert sim.simulate(machine, PAIR).outputs == {"0": 20_000, "1": 20_000}


def test_on_real_sockets_time_passes_and_the_limit_ends_such_a_loop():
    machine = scripted(start=lambda me: [Timer(0)], expire=lambda me, _: [Timer(0)])
    assert not sim.simulate(machine, PAIR, time_limit=5, **UDP).finished


def test_a_process_that_lets_no_time_pass_is_stopped():
    def spin(env, live):
        while True:
            yield env.timeout(0)

    with pytest.raises(sim.InputError, match=r"the process spin, at time 0: .*no time passed"):
        sim.run(graph="path:n=9", processes=[spin], time_limit=5)


def test_a_process_still_gets_values_and_failures_from_its_events():
    got = []

    def waiter(env, live):
        got.append((yield env.timeout(1, "value")))
        try:
            yield env.event().fail(KeyError("failure"))
        except KeyError as error:
            got.extend(error.args)

    sim.run(graph="path:n=9", processes=[waiter])
    assert got == ["value", "failure"]
