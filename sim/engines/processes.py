"""The user's own SimPy processes, and what they may see and do."""

import inspect
import math
from collections.abc import Callable, Generator
from typing import Any

import simpy

from protocol.machine import ContractError
from sim.base.code import name_of
from sim.engines.event_queue import EventQueue
from sim.engines.ledger import Ledger
from sim.links.conditions import Conditions

ProcessSteps = Generator[simpy.Event, Any, None]

_MOST_IDLE_INSTANTS = 100_000  # a process may be waiting for what never comes, while another ticks


class Live:
    """The second argument of a user's process."""

    def __init__(self, ledger: Ledger, act: Callable[[str, object], None]) -> None:
        self._ledger = ledger
        self._act = act

    @property
    def messages(self) -> int:
        self._ledger.settle()
        return self._ledger.earlier_messages + self._ledger.messages

    @property
    def bytes(self) -> int:
        self._ledger.settle()
        return self._ledger.earlier_bytes + self._ledger.bytes

    def crash(self, label: object) -> None:
        self._act("crash", label)

    def restart(self, label: object) -> None:
        self._act("restart", label)


class Processes:
    """At any instant they go before the nodes, as scheduled crashes do."""

    def __init__(
        self,
        env: simpy.Environment,
        conditions: Conditions,
        queue: EventQueue,
        ledger: Ledger,
        fail: Callable[[BaseException, str], None],
    ) -> None:
        self._env = env
        self._conditions = conditions
        self._queue = queue
        self._fail = fail
        self._acted = env.event()
        live = Live(ledger, self._act)
        self._running = [(env.process(self._guarded(code, live)), code) for code in conditions.processes]

    def unfinished(self) -> list[str]:
        return [name_of(code) for process, code in self._running if process.is_alive]

    def take_turns(self) -> ProcessSteps:
        """Lets them run until the nodes next have something to do.

        If the nodes never will, each process gets one more turn. So one that samples for ever sees the final
        counts but does not keep the run going, and one that is waiting to restart a node does so.
        """
        env, limit = self._env, self._conditions.time_limit
        while True:
            self._acted = env.event()
            if (time := self._queue.next) < math.inf:
                yield env.timeout(max(0, min(time, limit) - env.now)) | self._acted
            else:
                yield from self._last_turns(limit)
            for _ in range(_MOST_IDLE_INSTANTS):
                if env.peek() > env.now:
                    break
                yield env.timeout(0)
            if not self._acted.triggered:
                return

    def _last_turns(self, limit: float) -> ProcessSteps:
        env = self._env
        awaited = [process.target for process, _ in self._running if process.is_alive]
        for _ in range(_MOST_IDLE_INSTANTS):
            over = env.peek() == math.inf or env.peek() > limit
            if over or self._acted.triggered or all(event.processed for event in awaited):
                return
            yield env.timeout(env.peek() - env.now)

    def _guarded(self, code: Callable[..., Any], live: Live) -> ProcessSteps:
        try:
            steps = code(self._env, live)
            if not inspect.isgenerator(steps):
                raise ContractError("a process must be a generator: it needs a `yield env.timeout(...)`")
            yield from steps
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, f"the process {name_of(code)}")

    def _act(self, word: str, label: object) -> None:
        conditions, world = self._conditions, self._conditions.world
        if word == "crash" and conditions.rules.timeout is None and conditions.recovery.reliable is None:
            raise ContractError("the nodes were not told to expect crashes: give reliable=True, or False")
        address = int(world.address[world.locate(str(label), f"live.{word}")])
        self._queue.schedule(self._env.now, address, word)
        if not self._acted.triggered:
            self._acted.succeed()
