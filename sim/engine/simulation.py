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

from protocol.machine import Machine, Send
from protocol.survey.decision import Verdict
from protocol.wire import size_of
from sim.engine.ledger import Ledger
from sim.progress import Progress

Boot = Callable[[int, int], Machine]  # makes the machine for an address and a boot count
Inboxes = defaultdict[int, list[Any]]  # by address
Life = Generator[simpy.Event, Any, None]

_WAKES_IN_A_BATCH = 4096  # between updates of the accounts and of the progress line


class Simulation:
    """Runs a machine at each address until nothing more can happen. Every message takes one round."""

    def __init__(self, boot: Boot, ledger: Ledger, progress: Progress) -> None:
        self._env = simpy.Environment()
        self._boot = boot
        self._ledger = ledger
        self._progress = progress
        self._due: dict[float, Inboxes] = {}
        self._mail = self._env.event()  # every process sleeps on this; see `_wake`
        self._wakes = 0
        self.now: float = 0
        self.verdict: Verdict | None = None
        self.decided_at: float = 0

    def run(self) -> None:
        for address in range(self._ledger.size):
            self._env.process(self._live(address))
        self._run_events()
        self._ledger.settle()
        self._mail.callbacks.clear()  # frees the sleeping processes without the garbage collector

    def _run_events(self) -> None:
        self._env.run()

    def _live(self, address: int) -> Life:
        machine = self._boot(address, 0)
        effects = machine.start()
        while True:
            for effect in effects:
                if type(effect) is not Send:
                    assert isinstance(effect, Verdict)  # nothing is timed on perfect links
                    self._decide(address, effect)
                    continue
                to, message, phase = effect
                now, arrival, delivery = self.now, self.now + 1, (address, message)
                self._ledger.log[phase or message.phase].append((address, to, size_of(message), now, arrival))
                inboxes = self._due.get(arrival) or self._inboxes_at(arrival)
                for receiver in to:
                    inboxes[receiver].append(delivery)
            effects = machine.receive((yield self._mail).pop(address))

    def _decide(self, sink: int, verdict: Verdict) -> None:
        self.verdict, self.decided_at = verdict, self.now

    def _inboxes_at(self, time: float) -> Inboxes:
        inboxes = self._due.get(time)
        if inboxes is None:
            inboxes = self._due[time] = defaultdict(list)
            timeout = simpy.Timeout(self._env, max(0, time - self._env.now), inboxes)
            timeout.callbacks.append(partial(self._wake, time))
        return inboxes

    def _wake(self, time: float, timeout: simpy.Event) -> None:
        """Resumes each process that has mail with this timeout, as if that were the event it had yielded.

        Processes first fall asleep in the order of their addresses, so that is the order of the callbacks.
        """
        self.now = time
        addresses, resume = list(self._take_due(time)), self._mail.callbacks
        for start in range(0, len(addresses), _WAKES_IN_A_BATCH):
            batch = addresses[start : start + _WAKES_IN_A_BATCH]
            for address in batch:
                resume[address](timeout)
            del resume[self._ledger.size :]  # each added itself again as it fell asleep
            self._wakes += len(batch)
            if self._wakes >= _WAKES_IN_A_BATCH:
                self._wakes = 0
                self._ledger.settle()
                self._progress(f"round {time:,.0f}, messages sent", self._ledger.messages, None)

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
