"""Running state machines as SimPy processes.

All that is due at one instant shares one SimPy timeout, and a node wakes once for its whole inbox. A Store
for each node and a process for each message would be many times slower.
"""

import gc
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import simpy

from protocol.decision import Verdict
from protocol.machine import Delivery, Effect, Machine, Send
from protocol.wire import encode
from sim.engine.ledger import Ledger
from sim.progress import Progress

LATENCY = 1
_WAKES_BETWEEN_REPORTS = 4096


class Simulation:
    """Runs `machines`, indexed by address, until nothing more can happen."""

    def __init__(self, machines: Sequence[Machine], ledger: Ledger, progress: Progress) -> None:
        self._env = simpy.Environment()
        self._machines = machines
        self._ledger = ledger
        self._progress = progress
        self._due: dict[float, defaultdict[int, list[Delivery]]] = {}
        self._asleep: dict[int, simpy.Event] = {}
        self._wakes = 0
        self.verdict: Verdict | None = None
        self.decided_at: float = 0

    def run(self) -> None:
        for address, machine in enumerate(self._machines):
            self._env.process(self._live(address, machine))
        self._env.run()
        self._ledger.settle()

    def _live(self, address: int, machine: Machine) -> Generator[simpy.Event, Any, None]:
        self._perform(address, machine.start())
        while True:
            self._asleep[address] = alarm = simpy.Event(self._env)
            self._perform(address, machine.receive((yield alarm)))

    def _perform(self, address: int, effects: list[Effect]) -> None:
        for effect in effects:
            if isinstance(effect, Send):
                self._send(address, effect)
            else:
                self.verdict, self.decided_at = effect, self._env.now
        self._wakes += 1
        if not self._wakes % _WAKES_BETWEEN_REPORTS:
            self._progress(f"round {self._env.now:,.0f}, messages sent", self._ledger.messages, None)

    def _send(self, sender: int, send: Send) -> None:
        to, message = send
        now = self._env.now
        self._ledger.charge(message.phase, sender, to, len(encode(message)), now, now + LATENCY)
        inboxes = self._inboxes_at(now + LATENCY)
        delivery = (sender, message)
        for receiver in to:
            inboxes[receiver].append(delivery)

    def _inboxes_at(self, time: float) -> defaultdict[int, list[Delivery]]:
        if time not in self._due:
            self._due[time] = defaultdict(list)
            self._env.timeout(time - self._env.now, time).callbacks.append(self._deliver)
        return self._due[time]

    def _deliver(self, timeout: simpy.Event) -> None:
        time: Any = timeout.value
        for address, inbox in self._due.pop(time).items():
            self._asleep[address].succeed(inbox)


@contextmanager
def collector_paused() -> Iterator[None]:
    """A run makes millions of objects and next to no cycles, so the garbage collector would only rescan them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
