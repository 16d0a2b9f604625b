import json
from pathlib import Path

import numpy as np
import pytest

import sim
from protocol import Output, Send, Timer
from scenarios.kit import sweep
from tests.machines import Flood, Hops, scripted

PATH = sim.Settings(graph="path:n=5", sink=0)
CODE = """
from tests.machines import Flood

def near(nodes, time):
    assert all((node.hops or 0) < 3 for node in nodes.values()), "too far"
"""


def reached(nodes):
    return "".join(label for label, node in nodes.items() if node.hops is not None)


def test_always_sees_the_machines_that_are_up_after_each_instant():
    seen = []
    faults = {"crash": "1@1.5", "restart": "1@2.5", "reliable": False}
    sim.simulate(
        Flood, PATH, always=lambda nodes, time: seen.append((time, "".join(nodes), reached(nodes))), **faults
    )
    assert seen[:5] == [
        (0, "01234", "0"),
        (1, "01234", "01"),
        (1.5, "0234", "0"),
        (2, "0234", "02"),
        (2.5, "01234", "02"),
    ]


def test_an_instant_is_over_only_when_its_immediate_steps_are():
    seen = []
    sim.simulate(Flood, PATH, latency=0, always=lambda nodes, time: seen.append(reached(nodes)))
    assert seen == ["01234"]


def bare(nodes, time):
    assert time < 2


@pytest.mark.parametrize(
    ("holds", "message"),
    [
        (lambda nodes, time: time < 2, "<lambda> does not hold"),
        (lambda nodes, time: np.less(time, 2), "<lambda>"),
        (bare, "2"),
    ],
)
def test_a_violation_ends_the_run(holds, message):
    run = sim.simulate(Flood, PATH, always=[lambda nodes, time: True, holds], time_limit=50)
    assert (run.violation.time, message in run.violation.message) == (2, True)
    assert (len(run.outputs), run.finished, run.cost.rounds) == (3, False, 2)


@pytest.mark.parametrize(("limit", "time", "violated"), [(None, 5, False), (50, 5, False), (2.5, 2.5, True)])
def test_eventually_is_checked_once_when_the_run_ends(limit, time, violated):
    times = []

    def all_reached(nodes, time):
        times.append(time)
        return len(reached(nodes)) == 5

    assert bool(sim.simulate(Flood, PATH, eventually=all_reached, time_limit=limit).violation) == violated
    assert times == [time]


@pytest.mark.parametrize("kind", ["always", "eventually"])
def test_an_error_in_a_property_is_no_violation(kind, tmp_path):
    with pytest.raises(sim.InputError, match=r"the property <lambda>, at time \d: KeyError: 'absent'"):
        sim.simulate(Flood, PATH, trace=tmp_path / "t", **{kind: lambda nodes, time: nodes["absent"]})
    assert '"error"' in (tmp_path / "t").read_text().splitlines()[-1]


def test_a_property_that_forgets_all_is_refused():
    with pytest.raises(sim.InputError, match="returned a generator"):
        sim.simulate(Flood, PATH, always=lambda nodes, time: (False for _ in nodes))


def test_the_command_its_trace_and_a_sweep(cli, tmp_path):
    Path("m.py").write_text(CODE)
    done = cli("simulate m.py:Flood --graph path:n=5 --sink 0 --always m.py:near --json --trace t")
    assert (done.status, done.records[0]["violation"]) == (
        1,
        {"time": 3, "message": "too far", "kind": "always"},
    )
    assert json.loads(Path("t").read_text().splitlines()[-1]) == {
        "time": 3,
        "event": "violation",
        "message": "too far",
    }
    done = cli("simulate m.py:Flood --graph path:n=3 --always m.py:near --json")
    assert (done.status, done.records[0]["violation"]) == (0, None)
    rows = sweep(
        {"machine": Flood, "always": bare}, {"graph": ["path:n=1", "path:n=9"]}, tmp_path / "out", workers=0
    )
    assert [(row["violated"], row.get("violation_time")) for row in rows] == [(0, None), (1, 2)]


@pytest.mark.parametrize("kind", ["always", "eventually"])
def test_the_summary_names_the_properties_that_held(cli, kind):
    Path("m.py").write_text(CODE)
    command = f"simulate m.py:Flood --sink 0 --{kind} m.py:near --graph"
    assert "No violation of m.py:near." in cli(f"{command} path:n=3").out
    assert "No violation" not in cli(f"{command} path:n=5").out


def test_what_cannot_check_them_refuses():
    with pytest.raises(sim.InputError, match="--always cannot be done on real sockets"):
        sim.simulate(Flood, PATH, always=bare, engine="udp")
    with pytest.raises(sim.InputError, match="--eventually is for simulate"):
        sim.run(PATH, eventually=bare)


def test_the_schedule_s_seed_leaves_the_network_alone():
    machine = scripted(start=lambda me: [Output((me.address, me.neighbours, me.rng.random()))])
    one, other = (
        sim.simulate(machine, graph="er:n=30,degree=4", schedule_seed=seed).outputs for seed in (1, 2)
    )
    assert all(one[node][:2] == other[node][:2] and one[node] != other[node] for node in one)


@pytest.mark.parametrize(
    ("fault", "arrivals"),
    [({"loss": 1}, [21]), ({"duplicate": 1}, [1, 1, 21]), ({"latency": 5}, [5, 21])],
)
def test_a_fault_of_the_links_can_end(fault, arrivals):
    def receive(me, inbox):
        me.store["times"] = me.store.get("times", []) + [me.now] * len(inbox)
        return [Output(me.store["times"])]

    machine = scripted(
        start=lambda me: [Timer(0), Timer(20)],
        expire=lambda me, _: [Send(me.neighbours, Hops(0))],
        receive=receive,
    )
    run = sim.simulate(machine, graph="path:n=2", reliable=False, until=f"{next(iter(fault))}@10", **fault)
    assert run.outputs["0"] == arrivals


@pytest.mark.parametrize(
    ("until", "cause"),
    [("duplicate@3", "no --duplicate to end"), ("crash@3", "expected"), ("loss", "expected")],
)
def test_an_end_needs_its_fault(until, cause):
    with pytest.raises(sim.InputError, match=cause):
        sim.simulate(Flood, PATH, loss=0.1, until=until)
