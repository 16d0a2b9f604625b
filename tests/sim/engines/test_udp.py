import asyncio
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sim
from protocol import Detector, Output, Timer
from protocol.detector.decision.threshold import Tally
from sim.engines.node_factory import NodeFactory
from sim.engines.udp.host import LOOPBACK, Host
from sim.links.conditions import Conditions
from tests.machines import Flood
from tests.support import world_for

needs_proc = pytest.mark.skipif(not Path("/proc/self/task").is_dir(), reason="it looks at /proc")


def children(pid):
    return [
        int(child)
        for file in Path(f"/proc/{pid}/task").glob("*/children")
        for child in file.read_text().split()
    ]


@pytest.mark.long
@pytest.mark.parametrize("test", [{"radius": 2, "threshold": 5}, {"test": "lean", "budget": 32}])
def test_five_hundred_nodes_agree_with_simpy(test):
    settings = sim.Settings(graph="smallworld:n=500", **test)
    real, simulated = sim.run(settings, engine="udp"), sim.run(settings, reliable=True)
    assert real.complete
    for name in ("verdict", "hotspots", "reporters", "nodes_counted", "p_value", "where"):
        assert getattr(real, name) == getattr(simulated, name)
    assert real.per_node["hotspot"] == simulated.per_node["hotspot"]
    ours, theirs = (result.cost.phases["discovery"] for result in (real, simulated))
    assert (ours.messages, ours.bytes) == (theirs.messages, theirs.bytes)


def test_it_survives_loss():
    result = sim.run(
        graph="grid:side=6", engine="udp", loss=0.2, duplicate=0.1, mtu=40, redraws=19, round_seconds=0.005
    )
    assert (result.complete, result.p_value) == (True, result.perfect_links.p_value)
    assert result.cost.delivery.dropped > result.cost.messages / 10


def test_a_user_s_machine_runs_in_several_processes():
    class Located(Flood):
        def reached(self, hops):
            return [*super().reached(hops), Output((hops, os.getpid()))]

    run = sim.simulate(Located, graph="grid:side=5", sink=0, engine="udp", workers=3)
    assert {label: hops for label, (hops, _) in run.outputs.items()} == sim.simulate(
        Flood, graph="grid:side=5", sink=0
    ).outputs
    assert len({pid for _, pid in run.outputs.values()} - {os.getpid()}) == 3


@pytest.mark.long
def test_a_killed_process_gives_an_honest_incomplete_verdict():
    class Doomed(Detector):
        def receive(self, inbox):
            if self.address % 4 == doomed and os.getpid() != tester:
                os.kill(os.getpid(), signal.SIGKILL)
            return super().receive(inbox)

    # A live process must be kept waiting for four seconds to be given up on, so a busy machine changes nothing.
    settings = sim.Settings(graph="smallworld:n=40,degree=8", threshold=1, engine="udp", round_seconds=0.03)
    tester = os.getpid()
    doomed = (world_for(settings).sink_address + 1) % 4  # the process after the sink's
    result = sim.run(settings, detector=Doomed)
    assert (result.verdict, result.complete, len(result.trouble.down)) == ("inconclusive", False, 10)
    assert result.nodes_counted == 30
    assert any("a process died" in note for note in result.notes)


@needs_proc
def test_an_error_names_its_node_and_leaves_nothing_behind():
    class Broken(Flood):
        def receive(self, inbox):
            raise KeyError("oops")

    before = children(os.getpid()), len(list(Path("/proc/self/fd").iterdir()))
    with pytest.raises(sim.InputError, match=r"node '\d+', at time .*KeyError"):
        sim.simulate(Broken, graph="grid:side=4", engine="udp")
    assert (children(os.getpid()), len(list(Path("/proc/self/fd").iterdir()))) == before


def test_a_machine_that_never_rests_ends_at_the_time_limit():
    class Restless(Flood):
        def start(self):
            return [Timer(1)]

        def expire(self, token):
            return self.start()

    assert not sim.simulate(Restless, graph="grid:side=2", engine="udp", time_limit=5).finished


@needs_proc
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_command(stop):
    flags = "run --graph grid:side=5 --threshold 1 --engine udp --loss 1".split()
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(
        [sys.executable, "-m", "scenarios.cli", *flags], preexec_fn=restore, stderr=subprocess.DEVNULL
    ) as command:
        while len(hosts := children(command.pid)) < 4:
            assert command.poll() is None
            time.sleep(0.05)
        command.send_signal(stop)

    def running():
        states = (Path(f"/proc/{host}/stat") for host in hosts)
        try:
            return any(state.exists() and ") Z" not in state.read_text() for state in states)
        except OSError:
            return True

    for _ in range(200):
        time.sleep(0.05 * running())
    assert (command.returncode, running()) == (130 if stop == signal.SIGINT else -stop, False)


def test_a_node_takes_only_readable_datagrams_from_its_neighbours():
    class Listener(Flood):
        def start(self):
            return []

        def receive(self, inbox):
            return [Output(inbox)]

    world = world_for(sim.Settings(graph="tree:n=2"))
    factory = NodeFactory(Listener, Conditions(world), np.zeros(2, dtype=bool), 0)
    host, data = Host(factory, [0], 1), factory.wire.encode(Tally(1, 2, 3))

    async def listen(neighbour, stranger):
        for own in (neighbour, stranger):
            own.bind((LOOPBACK, 0))
        host.start(host.ports() | {1: neighbour.getsockname()[1]}, time.monotonic())
        for own, payload in (
            (stranger, data),
            (neighbour, bytes.fromhex("0603dc775a00")),
            (neighbour, b""),
            (neighbour, data),
        ):
            own.sendto(payload, (LOOPBACK, host.ports()[0]))
        while not host.record.outputs:
            await asyncio.sleep(0.01)

    with (
        socket.socket(type=socket.SOCK_DGRAM) as neighbour,
        socket.socket(type=socket.SOCK_DGRAM) as stranger,
    ):
        asyncio.run(asyncio.wait_for(listen(neighbour, stranger), 30))
    assert (host.record.rejected, host.record.outputs[0][1]) == (3, [(1, Tally(1, 2, 3))])


@pytest.mark.parametrize("more", [{"crash": "1@2"}, {"churn": 0.1}, {"mac": "csma"}, {"trace": "t.jsonl"}])
def test_what_it_cannot_model_is_refused(more):
    with pytest.raises(sim.InputError, match=f"--{next(iter(more))} cannot be done on real sockets"):
        sim.run(graph="grid:side=3", engine="udp", **more)
