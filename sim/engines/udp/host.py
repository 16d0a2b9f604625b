"""The nodes of one process: each has a UDP socket on loopback, and real timers on one asyncio loop."""

import asyncio
import socket
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random
from typing import Any

from protocol.link.messages import PHASES as LINK_PHASES
from protocol.link.messages import URGENT
from protocol.machine import Delivery, Effect, Event, Output, Send, Timer
from sim.base.code import blame
from sim.base.seeds import subseed
from sim.engines.ledger import Entry
from sim.engines.node_factory import NodeFactory, neighbour_lists
from sim.links.carrier import Carrier

LOOPBACK = "127.0.0.1"
_LARGEST_DATAGRAM = 65_535
_BUFFER = 1 << 20  # bytes; the system may give less


@dataclass
class HostRecord:
    """What a host's nodes have done. Times are in rounds."""

    log: defaultdict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    received: dict[int, list[int]] = field(default_factory=dict)  # messages and bytes, by address
    outputs: dict[int, tuple[float, Any]] = field(default_factory=dict)
    events: list[tuple[float, int, Event]] = field(default_factory=list)
    duplicated: int = 0
    rejected: int = 0  # datagrams from a stranger, or that could not be read


class Host:
    def __init__(self, factory: NodeFactory, addresses: Iterable[int], seconds: float) -> None:
        conditions = factory.conditions
        self.record, self._factory, self._round_seconds = HostRecord(), factory, seconds
        self.steps = self.timers = 0  # taken so far, and yet to fire
        self.worked_at = 0.0  # when a node last sent more than the link layer's own messages
        self.failure: BaseException | None = None
        self._sockets = {address: _bound_socket() for address in addresses}
        self._machines: dict[int, Any] = {}
        schedule = conditions.failures.schedule(conditions.world, factory.seed)
        self._carrier = Carrier(
            conditions.links, schedule, Random(subseed(factory.seed, "links", min(self._sockets)))
        )

    def ports(self) -> dict[int, int]:
        return {address: own.getsockname()[1] for address, own in self._sockets.items()}

    def start(self, ports: dict[int, int], began: float) -> None:
        """A node is told the ports of its own peers, and takes datagrams from those alone."""
        self._loop, self._began, self._ports = asyncio.get_running_loop(), began, ports
        peers = neighbour_lists(self._factory.links)
        for address, own in self._sockets.items():
            self.record.received[address] = [0, 0]
            known = {(LOOPBACK, ports[peer]): peer for peer in peers[address]}
            self._loop.add_reader(own, self._step, address, self._read, known)
            self._step(address, self._boot)

    @property
    def now(self) -> float:
        return (time.monotonic() - self._began) / self._round_seconds

    def _boot(self, address: int) -> list[Effect]:
        machine = self._machines[address] = self._factory.boot(address, 0, self.now)
        return machine.start()

    def _read(self, address: int, known: dict[tuple[str, int], int]) -> Any:
        inbox, tally = list[Delivery](), self.record.received[address]
        while True:
            try:
                data, source = self._sockets[address].recvfrom(_LARGEST_DATAGRAM)
            except BlockingIOError:
                return self._machines[address].receive(inbox) if inbox else []
            try:
                inbox.append((known[source], self._factory.wire.decode(data)))
            except (KeyError, ValueError):
                self.record.rejected += 1
            else:
                tally[:] = tally[0] + 1, tally[1] + len(data)

    def _expire(self, address: int, token: Any) -> Any:
        return self._machines[address].expire(token)

    def _step(self, address: int, action: Callable[..., Sequence[Effect]], *arguments: Any) -> None:
        if self.failure:
            return
        self.steps += 1
        try:
            try:
                for effect in action(address, *arguments):
                    self._perform(address, effect)
            except (Exception, SystemExit) as error:
                blame(
                    error,
                    f"node {self._factory.conditions.world.label_at(address)!r}, at time {self.now:.3g}",
                )
        except BaseException as error:
            self.failure = error

    def _perform(self, address: int, effect: Effect) -> None:
        if type(effect) is Send:
            self._send(address, effect)
        elif type(effect) is Timer:
            self._step_after(effect.delay, address, self._expire, effect.token)
        elif type(effect) is Output:
            self.record.outputs[address] = self.now, effect.value
        elif type(effect) is Event:
            self.record.events.append((self.now, address, effect))

    def _send(self, address: int, send: Send) -> None:
        data, now, phase = self._factory.wire.encode(send.message), self.now, send.phase or send.message.phase
        self.record.log[phase].append((address, send.to, len(data), now, now))
        self.worked_at = self.worked_at if phase in LINK_PHASES else now
        for peer in send.to:
            times = self._carrier.carry(address, peer, len(data), now, urgent=type(send.message) in URGENT)
            for copy, due in enumerate(() if isinstance(times, str) else times):
                self.record.duplicated += copy
                if due > now:
                    self._step_after(due - now, address, self._transmit, peer, data)
                else:
                    self._transmit(address, peer, data)

    def _transmit(self, address: int, peer: int, data: bytes) -> list[Effect]:
        with suppress(BlockingIOError):  # a full buffer is a loss like any other
            self._sockets[address].sendto(data, (LOOPBACK, self._ports[peer]))
        return []

    def _step_after(self, delay: float, *step: Any) -> None:
        def fire() -> None:
            self.timers -= 1
            self._step(*step)

        self.timers += 1
        self._loop.call_later(delay * self._round_seconds, fire)


def _bound_socket() -> socket.socket:
    own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
    own.setblocking(False)
    own.bind((LOOPBACK, 0))
    return own
