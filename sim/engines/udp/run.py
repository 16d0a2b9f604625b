"""Running a fleet over UDP, spread over several processes.

Only datagrams pass between nodes. This process runs none. Over a pipe to each host it hands out the ports, asks now and
then whether anything is still happening, and at the end collects the books.
"""

import asyncio
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np

from protocol.declaring import DECLARED
from sim.base.errors import InputError, counted
from sim.base.forks import forked, hear, tell
from sim.base.progress import Progress
from sim.engines.node_factory import NodeFactory
from sim.engines.outcome import Goal, Outcome, has_stalled, with_slack
from sim.engines.udp.host import Host, HostRecord

MOST_NODES = 10_000  # each takes one of the system's ephemeral ports
_ASK_EVERY = 0.05  # seconds


class _Status(NamedTuple):
    steps: int
    timers: int
    worked_at: float
    decided: bool


class UdpRun(Outcome):
    """`kept` is a dictionary that the nodes' maker fills. Each host's copy of it is added to this one at the end."""

    def __init__(
        self,
        factory: NodeFactory,
        progress: Progress,
        goal: Goal | None = None,
        kept: dict[int, Any] | None = None,
    ) -> None:
        super().__init__(factory)
        assert factory.conditions.sockets
        if self.ledger.size > MOST_NODES:
            raise InputError(
                f"--engine udp gives each node a port, and so takes at most {MOST_NODES:,} nodes"
            )
        self._factory, self._progress, self._goal, self._kept = (
            factory,
            progress,
            goal,
            {} if kept is None else kept,
        )
        self._round_seconds = factory.conditions.sockets.round_seconds
        self._host_count = min(factory.conditions.sockets.processes, self.ledger.size)
        self._hosts: dict[int, Connection] = {}  # those that are alive

    def run(self) -> None:
        self._factory.wire.agree(list(DECLARED))
        with forked(self._host_count, self._host, "--engine udp") as pipes:
            self._hosts = dict(enumerate(pipes))
            ports = {address: port for own in self._ask("ports") for address, port in own.items()}
            if len(ports) < self.ledger.size:
                raise OSError("a process died before its nodes could start")
            began = time.monotonic()
            self._ask((ports, began))
            self._wait(began)
            self._collect(self._ask("records"))

    def _addresses(self, number: int) -> range:
        return range(number, self.ledger.size, self._host_count)

    def _host(self, number: int, pipe: Connection) -> None:
        import resource

        with suppress(ValueError):
            soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, MOST_NODES + 100)), hard))
        host = Host(self._factory, self._addresses(number), self._round_seconds)

        async def serve() -> None:
            asked = asyncio.Event()
            asyncio.get_running_loop().add_reader(pipe, asked.set)
            while await asked.wait():
                asked.clear()
                if pipe.poll():
                    tell(pipe, self._answer(host, pipe.recv()))

        asyncio.new_event_loop().run_until_complete(serve())

    def _answer(self, host: Host, question: Any) -> Any:
        if question == "ports":
            return host.ports()
        if isinstance(question, tuple):
            host.start(*question)
        sys.stdout.flush()
        if host.failure or question == "records":
            host.record.rejected += self._factory.wire.unreadable
            return host.failure or (host.record, self._kept)
        return _Status(
            host.steps,
            host.timers,
            host.worked_at,
            bool(self._goal and self._goal.decider in host.record.outputs),
        )

    def _ask(self, question: Any) -> list[Any]:
        answers = []
        for pipe in self._hosts.values():
            with suppress(OSError):
                pipe.send(question)
        for number, pipe in list(self._hosts.items()):
            try:
                answers.append(hear(pipe))
            except EOFError:
                del self._hosts[number]
                self.down.update(self._addresses(number))
                self.crashed.update(self.down)
                nodes = counted(len(self._addresses(number)), "node")
                self.notes.append(f"a process died with its {nodes}; what they sent is not in the costs")
        return answers

    def _wait(self, began: float) -> None:
        """Until nothing has happened between two looks, and either the sink has decided or no timer is left."""
        conditions, goal, before = self._factory.conditions, self._goal, None
        while self._hosts and not (goal and goal.decider in self.down):
            now = (time.monotonic() - began) / self._round_seconds
            time.sleep(max(0, min(_ASK_EVERY, (conditions.time_limit - now) * self._round_seconds)))
            statuses: list[_Status] = self._ask("status")
            now, steps = (
                (time.monotonic() - began) / self._round_seconds,
                [status.steps for status in statuses],
            )
            decided = any(status.decided for status in statuses)
            worked_at = max((status.worked_at for status in statuses), default=0)
            self._progress(f"round {now:,.0f}, steps taken", sum(steps), None)
            settled = decided and now > worked_at + 2 * (conditions.rules.timeout or 1)
            if settled or (steps == before and not any(status.timers for status in statuses)):
                return
            self.out_of_time = now > with_slack(conditions.time_limit) and not decided
            if now > conditions.time_limit or (goal and has_stalled(conditions, now, worked_at, 0)):
                return
            before = steps

    def _collect(self, answers: list[tuple[HostRecord, dict[int, Any]]]) -> None:
        ledger, received = self.ledger, np.zeros((self.ledger.size, 2), dtype=np.int64)
        for record, kept in answers:
            self._kept.update(kept)
            self.outputs |= record.outputs
            self.events += record.events
            for phase, entries in record.log.items():
                ledger.log[phase] += entries
            received[list(record.received)] = list(record.received.values())
            ledger.duplicated += record.duplicated
            ledger.rejected += record.rejected
        self.events.sort(key=lambda event: event[0])
        for entries in ledger.log.values():
            entries.sort(key=lambda entry: entry[3])
        ledger.note_received(received)
