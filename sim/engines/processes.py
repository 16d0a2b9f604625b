"""The user's own SimPy processes, and what they may see and do."""

import inspect
import math
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import simpy

from protocol.machine import ContractError
from sim.base.code import USERS_ERRORS, name_of
from sim.engines.event_queue import EXTERNAL, EventQueue
from sim.engines.ledger import Ledger
from sim.engines.zeno import MAX_STEPS, max_work
from sim.links.conditions import Conditions
from sim.networks.contacts import LinkChange

ProcessSteps = Generator[simpy.Event, Any, None]

_UNEXPECTED = (
    "the nodes were not set up to expect {}, so they may wait for it for ever. "
    "Give --process-faults, or from Python process_faults=True"
)
_ENDLESS = "it has taken {:,} steps while no time passed, so the run could never end"
# Bounds the wait for the processes' last steps, since one may wait for ever while another goes on ticking.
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
        self._report_failure = fail
        self._note = note
        self._change_link = change_link  # which says whether it will happen
        self._on_fault = conditions.processes.on_fault
        self._has_acted = False  # whether a process has given the nodes something to do
        self._has_failed = False
        self._max_steps = max_work(conditions.world.true.size, len(conditions.world.known.edges))
        live = Live(ledger, self._act, self._link)
        self._running = [(env.process(self._guarded(code, live)), code) for code in conditions.processes.code]

    def notes_on_unfinished(self) -> list[str]:
        unfinished = [name_of(code) for process, code in self._running if process.is_alive]
        return [f"the process {name} was still waiting when the run ended" for name in unfinished]

    def run_until_next_event(self) -> None:
        """Lets the processes run until the nodes next have something to do.

        If the nodes never will, each process takes one more step. So one that samples for ever sees the final
        counts but does not keep the run going, and one that is waiting to restart a node does so.
        """
        limit = self._conditions.time_limit
        self._has_acted = False
        if self._queue.next < math.inf:
            self._run_until(min(self._queue.next, limit))
        else:
            self._last_steps(limit)

    def _last_steps(self, limit: float) -> None:
        """Advances time until each process has had the event that it now waits for, or one of them acts."""
        awaited = [process.target for process, _ in self._running if process.is_alive]
        self._run_until(self._env.now)
        for _ in range(_MAX_IDLE_INSTANTS):
            next_time = self._env.peek()
            nothing_is_due = next_time == math.inf or next_time > limit
            all_have_had_it = all(event.processed for event in awaited)
            if nothing_is_due or all_have_had_it or self._has_acted or self._has_failed:
                return
            self._run_until(next_time)

    def _run_until(self, time: float) -> None:
        """Runs the processes up to and including that time, or to the end of the instant at which one acts."""
        env = self._env
        steps = 0  # at this instant, with those of any processes that the user's own have started
        while env.peek() <= time and not self._has_failed:
            steps = steps + 1 if env.peek() == env.now else 0
            try:
                if steps > self._max_steps:
                    raise ContractError(_ENDLESS.format(self._max_steps))
                env.step()
            except USERS_ERRORS as error:
                self._fail(error.__cause__ or error, "a process")
            if self._has_acted:
                time = env.now

    def _fail(self, error: BaseException, who: str) -> None:
        self._has_failed = True
        self._report_failure(error, who)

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
        raise ContractError(_ENDLESS.format(MAX_STEPS))

    def _act(self, transition: str, label: object) -> None:
        address = self._address_of(label, f"live.{transition}")
        if transition == "crash":
            self._check_expected(f"crashed node {self._conditions.world.label_at(address)!r}", "crashes")
        self._queue.add(self._env.now, (EXTERNAL, address, transition))
        self._has_acted = True

    def _link(self, a: object, b: object, up: bool) -> None:
        one, other = (self._address_of(label, "live.link") for label in (a, b))
        if one == other:
            raise ContractError(f"live.link needs two different nodes, but was given {str(a)!r} twice")
        self._check_expected(f"changed the link between {str(a)!r} and {str(b)!r}", "that")
        if self._change_link(LinkChange(self._env.now, one, other, up)):
            self._has_acted = True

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
