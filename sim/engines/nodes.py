"""The nodes of a simulation, each a SimPy process that runs its machine and carries out the effects.

A node's process sleeps on a wake-up event of its own, whose value is the node's turns. A turn is all that is due
there at one instant, and only `lookahead.py` gives a node several at once. A Store for each node and a process for each
message would be many times slower.

In a turn, a node takes its crashes and restarts, its start, the news of its links, its inbox, and last its timers.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import simpy
from simpy.events import NORMAL, PENDING

from protocol.link.paced import LINK_TOKENS
from protocol.machine import Cancel, Delivery, Effect, Event, Machine, Output, Send, Timer
from sim.base.code import USERS_ERRORS
from sim.engines.event_queue import EXPIRY, EXTERNAL, EventQueue, External, Notice, Turn
from sim.engines.message_engine import Goal, MessageEngine
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer
from sim.engines.processes import ProcessSteps
from sim.engines.timers import Handle
from sim.engines.transport import Transport

_NOTHING: list[Any] = []


class WakeUp(simpy.Event):
    """A `Timeout` whose delay is given after a process has begun to wait for it, and which can be used again.

    So one SimPy event both advances the clock and resumes the node.
    """

    __slots__ = ("_value", "callbacks", "env")
    _ok = True  # SimPy's own kinds of event set this and `_value` likewise

    def after(self, delay: float, turns: Iterable[Turn]) -> None:
        self._value = turns
        self.env.schedule(self, NORMAL, delay)

    def renew(self) -> None:
        """Makes it an event that has yet to be triggered."""
        self._value = PENDING
        self.callbacks = []


class Nodes:
    """All by address. What the nodes do is entered in `run`, and an error at one of them is passed to `fail`."""

    def __init__(
        self,
        run: MessageEngine,
        factory: NodeFactory,
        queue: EventQueue,
        transport: Transport,
        observers: Sequence[Observer],
        goal: Goal | None,
        fail: Callable[[BaseException, int], None],
    ) -> None:
        self.goal_reached = False
        self.wake_ups: list[WakeUp] = []  # the event on which each node sleeps
        self.on_effects = self._perform  # what is done with those of `receive` and `expire`
        self._run = run
        self._factory = factory
        self._clock = factory.clock
        self._queue = queue
        self._transport = transport
        self._observers = observers
        self._decider = goal.decider if goal else None
        self._fail = fail
        self._processes: list[ProcessSteps] = []
        self._boots = [0] * run.ledger.size
        self._before_start: dict[int, list[Delivery]] = {}  # what waits at nodes that have yet to start

    @property
    def held(self) -> int:
        """How many messages wait for nodes to start."""
        return sum(map(len, self._before_start.values()))

    def add(self, env: simpy.Environment, start: float | None) -> simpy.Process:
        """Adds the next node. It starts at that time, or if there is none, as soon as SimPy runs its process."""
        address = len(self._processes)
        if start is not None:
            self._before_start[address] = []
            self._queue.add(start, (EXTERNAL, address, "start"))
        self.wake_ups.append(WakeUp(env))
        self._processes.append(self._process(address, start_at_once=start is None))
        return env.process(self._processes[address])

    def notify(self, time: float, address: int, notice: Delivery) -> None:
        """Tells a node of a link's change. One that is not running sees its links when it boots."""
        if address not in self._run.down and address not in self._before_start:
            self._queue.add(time, (EXTERNAL, address, Notice(self._boots[address], notice)))

    def perform_late(self, address: int, effects: list[Effect]) -> None:
        """Carries out a node's effects outside its process."""
        try:
            self._perform(address, effects)
        except USERS_ERRORS as error:  # as from a user's model of loss
            self._fail(error, address)

    def close(self) -> None:
        """SimPy's objects refer to each other. This frees the machines without waiting for the garbage collector."""
        del self.on_effects
        for process in self._processes:
            process.close()
        for wake_up in self.wake_ups:
            if wake_up.callbacks:
                wake_up.callbacks.clear()

    def _process(self, address: int, *, start_at_once: bool) -> ProcessSteps:
        """One node, through all its incarnations. `machine` is None before it starts and while it is down."""
        ledger, observers, wake_up = self._run.ledger, self._observers, self.wake_ups[address]
        try:
            machine = self._apply_transition(address, "start", None) if start_at_once else None
            while True:
                for inbox, expiries, externals in (yield wake_up):
                    if externals:
                        machine, inbox = self._take_externals(address, machine, inbox, externals)
                    if machine is None:
                        self._hold_or_drop(address, inbox)
                        continue
                    if inbox:  # before the timers, so that a reply that is just in time beats its timeout
                        ledger.delivered += len(inbox)
                        if observers:
                            self._show_delivered(inbox)
                        if effects := machine.receive(inbox):
                            self.on_effects(address, effects)
                    for boot, token in expiries:
                        if boot is None or boot == self._boots[address]:
                            self._expire(address, machine, token)
                    if observers:
                        self._announce(address, "step")
                wake_up.renew()
                inbox = expiries = effects = _NOTHING  # or they would stay in memory while the node sleeps
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, address)

    def _take_externals(
        self, address: int, machine: Machine | None, inbox: list[Delivery], externals: Sequence[External]
    ) -> tuple[Machine | None, list[Delivery]]:
        """Returns the machine and the inbox that the node has afterwards."""
        transitions = [external for external in externals if isinstance(external, str)]
        # Crashes first, so that a node that crashes at some instant handles nothing of that instant.
        transitions.sort(key=lambda transition: transition == "start")
        for transition in transitions:
            if transition == "start" or not self.goal_reached:
                machine = self._apply_transition(address, transition, machine)
                if machine is not None or address in self._run.down:  # so it is no longer waiting to start
                    inbox = self._before_start.pop(address, []) + inbox
        boot = self._boots[address]
        notices = [notice.delivery for notice in externals if type(notice) is Notice and notice.boot == boot]
        if notices and machine is not None:
            self._perform(address, machine.receive(notices))
        return machine, inbox

    def _show_delivered(self, inbox: list[Delivery]) -> None:
        for observer in self._observers:
            for packet in inbox:  # with observers, every delivery is a `Packet`
                observer.packet(self._clock.now, "deliver", packet)  # type: ignore[arg-type]

    def _expire(self, address: int, machine: Machine, token: object) -> None:
        if type(token) is Handle and token.is_cancelled:  # at this very instant, so it had left the queue
            return
        if self._observers and type(token) not in LINK_TOKENS:
            for observer in self._observers:
                observer.timer(self._clock.now, "timer", address, token)
        if effects := machine.expire(token):
            self.on_effects(address, effects)

    def _apply_transition(self, address: int, transition: str, machine: Machine | None) -> Machine | None:
        """Returns the machine that the node has afterwards. A transition that does not fit its state is ignored."""
        is_down = address in self._run.down
        if transition == "crash" and not is_down:
            self._crash(address)
            return None
        if transition == "restart" and is_down:
            return self._restart(address)
        if transition == "start" and not is_down and machine is None:
            self._announce(address, "start")
            return self._boot(address)
        return machine

    def _crash(self, address: int) -> None:
        self._announce(address, "crash")
        self._run.ledger.note_downtime(address, self._clock.now, begins=True)
        self._run.down.add(address)
        self._run.crashed.add(address)
        if self._transport.medium:
            self._transport.medium.silence(address)

    def _restart(self, address: int) -> Machine:
        self._announce(address, "restart")
        self._run.ledger.note_downtime(address, self._clock.now, begins=False)
        self._run.down.remove(address)
        self._boots[address] += 1
        return self._boot(address)

    def _boot(self, address: int) -> Machine:
        machine = self._factory.boot(address, self._boots[address])
        self._perform(address, machine.start())
        for observer in self._observers:
            observer.booted(self._clock.now, address)
        return machine

    def _announce(self, address: int, event: str) -> None:
        for observer in self._observers:
            observer.node(self._clock.now, event, address)

    def _hold_or_drop(self, address: int, inbox: list[Delivery]) -> None:
        """Messages wait for a node that has yet to start, but not for one that is down."""
        if address in self._before_start:
            self._before_start[address] += inbox
        else:
            for delivery in inbox:
                self._transport.drop(delivery, address, "receiver down")

    def _perform(self, address: int, effects: list[Effect]) -> None:
        now = self._clock.now
        for effect in effects:
            if type(effect) is Send:
                self._transport.send(address, effect)
            elif type(effect) is Timer:
                delay, token = effect
                self._queue.add(now + delay, (EXPIRY, address, (self._boots[address], token)))
            elif type(effect) is Cancel:
                handle = effect.token
                self._queue.cancel(handle.due, address, (self._boots[address], handle))
                for observer in self._observers:
                    observer.timer(now, "cancel", address, handle)
            elif type(effect) is Output:
                self._run.outputs[address] = now, effect.value
                for observer in self._observers:
                    observer.output(now, address, effect.value)
                if address == self._decider:
                    self.goal_reached = True
            elif type(effect) is Event and not self.goal_reached:
                self._run.events.append((now, address, effect))
                for observer in self._observers:
                    observer.event(now, address, effect)
