"""Running the nodes over UDP, spread over several processes, which are called hosts.

Only datagrams pass between nodes. This process runs no node. It has a pipe to each host, and makes four requests:

1. "ports" asks for the port of each of the host's nodes.
2. `_Start` hands out all the ports, and starts the nodes.
3. "status" asks, again and again, whether anything is still happening.
4. "records" collects what the nodes did.

A host on which a node has raised an error answers with that error. If a host dies, its nodes count as crashed.
"""

import asyncio
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, Literal, NamedTuple

import numpy as np

from protocol.declaring import DECLARED
from sim.base.errors import InputError, counted
from sim.base.forks import forked, receive_result, send_result
from sim.base.progress import Progress
from sim.engines.ledger import sent_at
from sim.engines.message_engine import Goal, MessageEngine, has_stalled, with_slack
from sim.engines.node_factory import NodeFactory
from sim.engines.udp.host import Host, HostRecord

MAX_NODES = 10_000  # each takes one of the system's ephemeral ports
_SPARE_FILES = 100  # descriptors that a host needs beside its sockets
_ASK_EVERY = 0.05  # seconds
_QUIET_TIMEOUTS = 2  # after the decision, the run ends when only link layers have sent for this long


class _Start(NamedTuple):
    ports: dict[int, int]  # by address
    began: float  # time 0, on the monotonic clock


_Request = Literal["ports", "status", "records"] | _Start


class _Status(NamedTuple):
    """The first three are the `Host`'s fields."""

    steps: int
    timers: int
    worked_at: float
    decided: bool  # whether the goal's decider is on this host, and has given its output


class UdpRun(MessageEngine):
    """`kept` are dictionaries that are filled as the nodes run. Each host's copies are added to them at the end."""

    def __init__(
        self,
        factory: NodeFactory,
        progress: Progress,
        goal: Goal | None = None,
        kept: Sequence[dict[Any, Any]] = (),
    ) -> None:
        super().__init__(factory)
        assert factory.conditions.sockets
        if self.ledger.size > MAX_NODES:
            raise InputError(f"--engine udp gives each node a port, and so takes at most {MAX_NODES:,} nodes")
        self._factory = factory
        self._progress = progress
        self._goal = goal
        self._kept = kept
        self._round_seconds = factory.conditions.sockets.round_seconds
        self._host_count = min(factory.conditions.sockets.processes, self.ledger.size)
        self._hosts: dict[int, Connection] = {}  # the pipes to those that are alive, by number

    def run(self) -> None:
        self._factory.wire.agree(list(DECLARED))
        with forked(self._host_count, self._host, "--engine udp") as self._children:
            self._hosts = dict(enumerate(self._children.pipes))
            ports = {address: port for own in self._ask("ports") for address, port in own.items()}
            if len(ports) < self.ledger.size:
                raise OSError(f"before the nodes could start, {self.notes[0]}")
            began = time.monotonic()
            self._ask(_Start(ports, began))
            self._wait(began)
            self._collect(self._ask("records"))

    def _addresses(self, number: int) -> range:
        return range(number, self.ledger.size, self._host_count)

    def _host(self, number: int, pipe: Connection) -> None:
        """The whole life of a host, in its own process."""
        import resource

        with suppress(ValueError):
            soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
            wanted = min(hard, MAX_NODES + _SPARE_FILES)
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
        host = Host(self._factory, self._addresses(number), self._round_seconds)

        async def serve() -> None:
            asked = asyncio.Event()
            asyncio.get_running_loop().add_reader(pipe, asked.set)
            while await asked.wait():
                asked.clear()
                if pipe.poll():
                    send_result(pipe, self._answer(host, pipe.recv()))

        asyncio.new_event_loop().run_until_complete(serve())

    def _answer(self, host: Host, request: _Request) -> object:
        if request == "ports":
            return host.ports()
        if isinstance(request, _Start):
            host.start(request.ports, request.began)
        sys.stdout.flush()  # a host is killed at the end, and what its nodes printed would be lost
        if host.failure:
            return host.failure
        if request == "records":
            host.record.rejected += self._factory.wire.unreadable
            return host.record, self._kept
        decided = self._goal is not None and self._goal.decider in host.record.outputs
        return _Status(host.steps, host.timers, host.worked_at, decided)

    def _ask(self, request: _Request) -> list[Any]:
        """The answer of each host that is still alive."""
        answers = []
        for pipe in self._hosts.values():
            with suppress(OSError):  # a dead host is noticed below
                pipe.send(request)
        for number, pipe in list(self._hosts.items()):
            try:
                answers.append(receive_result(pipe))
            except EOFError:
                del self._hosts[number]
                self.down.update(self._addresses(number))
                self.crashed.update(self.down)
                nodes = counted(len(self._addresses(number)), "node")
                death = self._children.death_of(pipe)
                self.notes.append(f"a process {death}. It ran {nodes}; what they sent is not in the costs")
        return answers

    def _wait(self, began: float) -> None:
        """Returns when the nodes have finished, cannot finish, or are out of time."""
        conditions = self._factory.conditions
        goal = self._goal
        previous_steps = None
        while self._hosts:
            if goal and goal.decider in self.down:
                return
            seconds_left = (conditions.time_limit - self._rounds_since(began)) * self._round_seconds
            time.sleep(max(0, min(_ASK_EVERY, seconds_left)))

            statuses: list[_Status] = self._ask("status")
            now = self._rounds_since(began)
            steps = [status.steps for status in statuses]
            decided = any(status.decided for status in statuses)
            worked_at = max((status.worked_at for status in statuses), default=0)
            self._progress(f"round {now:,.0f}, steps taken", sum(steps), None)

            drained = decided and now > worked_at + _QUIET_TIMEOUTS * (conditions.rules.timeout or 1)
            idle = steps == previous_steps and not any(status.timers for status in statuses)
            if drained or idle:
                return
            self.out_of_time = now > with_slack(conditions.time_limit) and not decided
            if now > conditions.time_limit:
                return
            if goal and has_stalled(conditions, now, worked_at, largest_message=0):
                return
            previous_steps = steps

    def _rounds_since(self, began: float) -> float:
        return (time.monotonic() - began) / self._round_seconds

    def _collect(self, answers: list[tuple[HostRecord, Sequence[dict[Any, Any]]]]) -> None:
        ledger = self.ledger
        received = np.zeros((ledger.size, 2), dtype=np.int64)
        for record, kept in answers:
            for ours, theirs in zip(self._kept, kept, strict=True):
                ours.update(theirs)
            self.outputs |= record.outputs
            self.events += record.events
            for phase, entries in record.log.items():
                ledger.log[phase] += entries
            for address, counts in record.received.items():
                received[address] = counts.messages, counts.bytes
            ledger.duplicated += record.duplicated
            ledger.rejected += record.rejected
        self.events.sort(key=lambda event: event[0])  # by time
        for entries in ledger.log.values():
            entries.sort(key=sent_at)
        ledger.note_received(received)
