"""Running state machines as SimPy processes, on perfect links.

All that is due at one instant shares one SimPy timeout, and a node wakes once for its whole inbox. A Store
for each node and a process for each message would be many times slower.
"""

import gc
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import simpy

from protocol.decision import Verdict
from protocol.machine import Effect, Machine, Send, Timer
from protocol.wire import encode
from sim.engine.ledger import Ledger
from sim.progress import Progress

Boot = Callable[[int, int], Machine]  # makes the machine for an address and a boot count
Inboxes = defaultdict[int, list[Any]]  # by address
Life = Generator[simpy.Event, Any, None]

_WAKES_BETWEEN_REPORTS = 4096


class Simulation:
    """Runs a machine at each address until nothing more can happen. Every message takes one round."""

    def __init__(self, boot: Boot, ledger: Ledger, progress: Progress) -> None:
        self._env = simpy.Environment()
        self._boot = boot
        self._ledger = ledger
        self._progress = progress
        self._due: dict[float, Inboxes] = {}
        self._asleep = [self._env.event() for _ in range(ledger.size)]  # what each process yields
        self._wakes = 0
        self.now: float = 0
        self.verdict: Verdict | None = None
        self.decided_at: float = 0

    def run(self) -> None:
        for address in range(self._ledger.size):
            self._env.process(self._live(address))
        self._run_events()
        self._ledger.settle()
        for alarm in self._asleep:
            alarm.callbacks.clear()  # frees the sleeping processes without the garbage collector

    def _run_events(self) -> None:
        self._env.run()

    def _live(self, address: int) -> Life:
        machine, alarm = self._boot(address, 0), self._asleep[address]
        self._perform(address, machine.start())
        while True:
            if effects := machine.receive((yield alarm).pop(address)):
                self._perform(address, effects)

    def _perform(self, address: int, effects: list[Effect]) -> None:
        for effect in effects:
            if type(effect) is Send:
                self._send(address, effect)
            elif isinstance(effect, Timer):
                self._set_timer(address, effect)
            elif isinstance(effect, Verdict):
                self._decide(address, effect)

    def _send(self, sender: int, send: Send) -> None:
        to, message, phase = send
        arrives = self.now + 1
        self._ledger.charge(phase or message.phase, sender, to, len(encode(message)), self.now, arrives)
        inboxes = self._due.get(arrives) or self._inboxes_at(arrives)
        delivery = (sender, message)
        for receiver in to:
            inboxes[receiver].append(delivery)

    def _decide(self, sink: int, verdict: Verdict) -> None:
        self.verdict, self.decided_at = verdict, self.now

    def _set_timer(self, address: int, timer: Timer) -> None:
        raise RuntimeError("nothing is timed on perfect links")

    def _inboxes_at(self, time: float) -> Inboxes:
        inboxes = self._due.get(time)
        if inboxes is None:
            inboxes = self._due[time] = defaultdict(list)
            timeout = simpy.Timeout(self._env, max(0, time - self._env.now), inboxes)
            timeout.callbacks.append(partial(self._wake, time))
        return inboxes

    def _wake(self, time: float, timeout: simpy.Event) -> None:
        """Resumes each process that has mail with this timeout, as if that were the event it had yielded."""
        self.now = time
        for address in list(self._take_due(time)):
            self._asleep[address].callbacks.pop()(timeout)
            self._wakes += 1
            if not self._wakes % _WAKES_BETWEEN_REPORTS:
                self._progress(f"round {time:,.0f}, messages delivered", self._ledger.delivered, None)

    def _take_due(self, time: float) -> Inboxes:
        inboxes = self._due.pop(time)
        self._ledger.delivered += sum(map(len, inboxes.values()))
        return inboxes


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
