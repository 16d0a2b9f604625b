"""Running state machines as SimPy processes, on perfect links.

All that is due at one instant shares one SimPy timeout, and a node wakes once for its whole inbox. A Store
for each node and a process for each message would be many times slower.
"""

import gc
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any

import simpy

from protocol.decision import Verdict
from protocol.machine import Effect, Machine, Send, Timer
from protocol.wire import encode
from sim.engine.ledger import Ledger
from sim.progress import Progress

Boot = Callable[[int, int], Machine]  # makes the machine for an address and a boot count
Life = Generator[simpy.Event, Any, None]

_WAKES_BETWEEN_REPORTS = 4096


class Simulation:
    """Runs a machine at each address until nothing more can happen. Every message takes one round."""

    def __init__(self, boot: Boot, ledger: Ledger, progress: Progress) -> None:
        self._env = simpy.Environment()
        self._boot = boot
        self._ledger = ledger
        self._progress = progress
        self._due: dict[float, defaultdict[int, list[Any]]] = {}
        self._asleep: list[simpy.Event] = [self._env.event()] * ledger.size
        self._wakes = 0
        self.now: float = 0
        self.verdict: Verdict | None = None
        self.decided_at: float = 0

    def run(self) -> None:
        for address in range(self._ledger.size):
            self._env.process(self._live(address))
        self._run_events()
        self._ledger.settle()

    def _run_events(self) -> None:
        self._env.run()

    def _live(self, address: int) -> Life:
        machine = self._boot(address, 0)
        self._perform(address, machine.start())
        while True:
            self._asleep[address] = alarm = simpy.Event(self._env)
            inbox = yield alarm
            self._ledger.delivered += len(inbox)
            self._perform(address, machine.receive(inbox))

    def _perform(self, address: int, effects: list[Effect]) -> None:
        for effect in effects:
            if isinstance(effect, Send):
                self._send(address, effect)
            elif isinstance(effect, Timer):
                self._set_timer(address, effect)
            else:
                self._decide(address, effect)
        self._wakes += 1
        if not self._wakes % _WAKES_BETWEEN_REPORTS:
            self._progress(f"round {self.now:,.0f}, messages sent", self._ledger.messages, None)

    def _send(self, sender: int, send: Send) -> None:
        to, message, phase = send
        self._ledger.charge(phase or message.phase, sender, to, len(encode(message)), self.now, self.now + 1)
        inboxes = self._inboxes_at(self.now + 1)
        delivery = (sender, message)
        for receiver in to:
            inboxes[receiver].append(delivery)

    def _decide(self, sink: int, verdict: Verdict) -> None:
        self.verdict, self.decided_at = verdict, self.now

    def _set_timer(self, address: int, timer: Timer) -> None:
        raise RuntimeError("nothing is timed on perfect links")

    def _inboxes_at(self, time: float) -> defaultdict[int, list[Any]]:
        inboxes = self._due.get(time)
        if inboxes is None:
            inboxes = self._due[time] = defaultdict(list)
            self._env.timeout(max(0, time - self._env.now), time).callbacks.append(self._deliver)
        return inboxes

    def _deliver(self, timeout: Any) -> None:
        self.now = timeout.value
        for address, inbox in self._due.pop(self.now).items():
            alarm: Any = self._asleep[address]
            if alarm.triggered:  # two instants that differ only by rounding
                alarm.value.extend(inbox)
            else:
                alarm.succeed(inbox)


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
