"""The user's own SimPy processes, and what they may see and do."""

import inspect
import math
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import simpy

from protocol.machine import ContractError
from sim.base.code import name_of
from sim.engines.event_queue import EventQueue
from sim.engines.ledger import Ledger
from sim.engines.zeno import MAX_STEPS
from sim.links.conditions import Conditions
from sim.networks.contacts import LinkChange

ProcessSteps = Generator[simpy.Event, Any, None]

_UNEXPECTED = (
    "the nodes were not set up to expect {}, so they may wait for it for ever. "
    "Give --process-faults, or from Python process_faults=True"
)
# Bounds the loops that wait for the processes, since one may wait for ever while another goes on ticking.
_MAX_IDLE_INSTANTS = 100_000


class Live:
    """The second argument of a user's process, through which it reads the traffic and acts on the network."""

    def __init__(
        self, ledger: Ledger, act: Callable[[str, object], None], link: Callable[[object, object, bool], None]
    ) -> None:
        self._ledger = ledger
        self._act = act
        self._link = link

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

    def link(self, a: object, b: object, up: bool = True) -> None:
        """Adds the link between the nodes with these labels, or removes it. If that changes nothing, it is no error."""
        self._link(a, b, bool(up))


class Processes:
    """Runs the user's processes. At any instant they go before the nodes, as scheduled crashes do."""

    def __init__(
        self,
        env: simpy.Environment,
        conditions: Conditions,
        queue: EventQueue,
        change_link: Callable[[LinkChange], bool],
        ledger: Ledger,
        fail: Callable[[BaseException, str], None],
        note: Callable[[str], None],
    ) -> None:
        self._env = env
        self._conditions = conditions
        self._queue = queue
        self._fail = fail
        self._note = note
        self._change_link = change_link  # which says whether it will happen
        self._on_fault = conditions.processes.on_fault
        self._acted = env.event()  # triggered when a process acts on the network
        live = Live(ledger, self._act, self._link)
        self._running = [(env.process(self._guarded(code, live)), code) for code in conditions.processes.code]

    def notes_on_unfinished(self) -> list[str]:
        unfinished = [name_of(code) for process, code in self._running if process.is_alive]
        return [f"the process {name} was still waiting when the run ended" for name in unfinished]

    def run_until_next_event(self) -> ProcessSteps:
        """Lets the processes run until the nodes next have something to do.

        If the nodes never will, each process gets one more turn. So one that samples for ever sees the final
        counts but does not keep the run going, and one that is waiting to restart a node does so.
        """
        env = self._env
        limit = self._conditions.time_limit
        while True:
            self._acted = env.event()
            next_event = self._queue.next
            if next_event < math.inf:
                delay = max(0, min(next_event, limit) - env.now)
                yield env.timeout(delay) | self._acted
            else:
                yield from self._last_turns(limit)
            # Whatever else the processes do at this instant also goes before the nodes.
            for _ in range(_MAX_IDLE_INSTANTS):
                if env.peek() > env.now:
                    break
                yield env.timeout(0)
            if not self._acted.triggered:
                return

    def _last_turns(self, limit: float) -> ProcessSteps:
        """Advances time until each process has had the event that it now waits for, or one of them acts."""
        env = self._env
        awaited = [process.target for process, _ in self._running if process.is_alive]
        for _ in range(_MAX_IDLE_INSTANTS):
            next_time = env.peek()
            nothing_is_due = next_time == math.inf or next_time > limit
            if nothing_is_due or self._acted.triggered or all(event.processed for event in awaited):
                return
            yield env.timeout(next_time - env.now)

    def _guarded(self, code: Callable[..., object], live: Live) -> ProcessSteps:
        """Runs one process, and reports its failure at once. SimPy would only schedule the failure."""
        try:
            steps: Any = code(self._env, live)
            if not inspect.isgenerator(steps):
                raise ContractError("a process must be a generator: it needs a `yield env.timeout(...)`")
            yield from self._without_zeno(steps)
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, f"the process {name_of(code)}")

    def _without_zeno(self, steps: Generator[Any, Any, object]) -> ProcessSteps:
        """Like `yield from steps`, but raises if they go on for ever at one instant."""
        instant, count = self._env.now, 0
        resume = partial(steps.send, None)
        while count <= MAX_STEPS:
            try:
                event = resume()
            except StopIteration:
                return
            try:
                resume = partial(steps.send, (yield event))
            except Exception as error:  # an interrupt, or an event that failed
                resume = partial(steps.throw, error)
            count = count + 1 if self._env.now == instant else 0
            instant = self._env.now
        raise ContractError(
            f"it has taken {MAX_STEPS:,} steps while no time passed, so the run could never end"
        )

    def _act(self, transition: str, label: object) -> None:
        address = self._address_of(label, f"live.{transition}")
        if transition == "crash":
            self._check_expected(f"crashed node {self._conditions.world.label_at(address)!r}", "crashes")
        self._queue.schedule(self._env.now, address, transition)
        self._wake_dispatcher()

    def _link(self, a: object, b: object, up: bool) -> None:
        one, other = (self._address_of(label, "live.link") for label in (a, b))
        if one == other:
            raise ContractError(f"live.link needs two different nodes, but was given {str(a)!r} twice")
        self._check_expected(f"changed the link between {str(a)!r} and {str(b)!r}", "that")
        if self._change_link(LinkChange(self._env.now, one, other, up)):
            self._wake_dispatcher()

    def _address_of(self, label: object, purpose: str) -> int:
        world = self._conditions.world
        return int(world.address[world.locate(str(label), purpose)])

    def _check_expected(self, deed: str, kind: str) -> None:
        if self._on_fault == "allow":
            return
        problem = f"{deed}, but {_UNEXPECTED.format(kind)}"
        if self._on_fault == "stop":
            raise ContractError(f"it {problem}")
        self._note(f"a process {problem}")
        self._on_fault = "allow"  # one note is enough

    def _wake_dispatcher(self) -> None:
        if not self._acted.triggered:
            self._acted.succeed()
