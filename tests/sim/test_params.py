import json
import math
import shlex
from pathlib import Path

import pytest

import sim
from protocol import Detector, Output
from tests.machines import scripted

PAIR = sim.Settings(graph="path:n=2")
ECHO = """
from protocol import Output

class Echo:
    def __init__(self, me):
        self.me = me

    def start(self):
        return [Output(repr(dict(self.me.params)))]
"""


@pytest.mark.parametrize("engine", ["simpy", "udp"])
def test_every_node_reads_them_and_those_that_none_reads_are_noted(engine):
    machine = scripted(start=lambda me: [Output((me.params["k"], me.params.get("absent", 7)))])
    run = sim.simulate(machine, PAIR, params={"k": 2, "typo": 1}, engine=engine)
    assert (run.outputs, run.unread_params) == ({"0": (2, 7), "1": (2, 7)}, ("typo",))
    assert [note for note in run.notes if "--param" in note] == [
        "--param typo has no effect here: no node read it"
    ]


def test_nodes_cannot_share_state_through_one():
    def start(me):
        me.params["seen"].append(me.label)
        return [Output(me.params["seen"])]

    settings = PAIR.replace(params={"seen": []})
    assert sim.simulate(scripted(start=start), settings).outputs == {"0": ["0"], "1": ["1"]}
    assert settings.params == {"seen": []}


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (lambda me: me.params["k"], r"give --param k=VALUE.*only 'j'"),
        (lambda me: me.params.update(j=2), "no attribute 'update'"),
    ],
)
def test_one_that_is_missing_or_written_to_is_an_error(start, cause):
    with pytest.raises(sim.InputError, match=cause):
        sim.simulate(scripted(start=start), PAIR, params={"j": 1})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2", 2),
        ("-0.5", -0.5),
        ("1e3", 1000.0),
        ("inf", math.inf),
        ("false", False),
        ("False", False),
        ("None", None),
        ("[1, -inf]", [1, -math.inf]),
        ('{"on": true}', {"on": True}),
        ("push pull", "push pull"),
        ("a=b", "a=b"),
        ("'2'", "2"),
        ("007", "007"),
        ("", ""),
    ],
)
def test_a_flag_s_value_has_its_type_and_the_repeated_command_keeps_it(cli, text, value):
    Path("m.py").write_text(ECHO)
    done = cli(
        "simulate", "m.py:Echo", "--graph", "path:n=2", "--param", f"k={text}", "--json", "--trace", "t"
    )
    assert done.records[0]["outputs"]["0"] == repr({"k": value})
    command = json.loads(Path("t").read_text().splitlines()[0])["command"]
    assert cli(*shlex.split(command)[1:], "--json").records == done.records


def test_an_override_replaces_only_those_that_it_names(cli):
    Path("m.py").write_text(ECHO)
    Path("study").mkdir()
    Path("study/s.toml").write_text('graph = "path:n=2"\n[params]\nk = 1\ntrace = "no path"')
    done = cli("simulate m.py:Echo study/s.toml --param k=2 --param j=3 --json")
    assert done.records[0]["outputs"]["0"] == repr({"k": 2, "trace": "no path", "j": 3})
    assert sim.Settings(params={"k": 1}).replace(params=None).params is None


@pytest.mark.parametrize(("params", "cause"), [(["k"], "NAME=VALUE"), (3, "by name"), ({1: 2}, "by name")])
def test_what_is_no_table_is_refused(params, cause):
    with pytest.raises(sim.InputError, match=cause):
        sim.simulate(scripted(), PAIR, params=params)


@pytest.mark.parametrize(
    ("command", "more"), [(sim.run, {}), (sim.run, {"engine": "udp"}), (sim.trials, {"trials": 2})]
)
def test_a_detector_reads_them_too(command, more):
    def variant(me):
        assert me.params["k"] == 2
        return Detector(me)

    result = command(graph="ring:n=20", threshold=1, detector=variant, params={"k": 2, "typo": 1}, **more)
    assert [note.split()[1] for note in result.notes if "--param" in note] == ["typo"]
