"""Running state machines, each as a SimPy process.

A node sleeps on an event of its own, its bell. One more process waits for the next instant at which
anything is due, and rings each bell with that node's whole inbox. A Store for each node and a process for each
message would be many times slower.
"""

import math
from collections.abc import Sequence
from typing import Any

import simpy

from protocol.link.messages import PHASES as LINK_PHASES
from protocol.link.rules import MOST_BACK_OFF
from protocol.machine import Delivery, Effect, Event, Machine, Output, Send, Timer
from sim.base.code import blame
from sim.base.progress import Progress
from sim.engines.event_queue import EventQueue, Expiry, LocalEvent
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer
from sim.engines.outcome import Goal, Outcome, has_stalled, with_slack
from sim.engines.processes import Processes, ProcessSteps
from sim.engines.transport import Transport
from sim.links.failures import Churn

WAKE_UPS_AT_ONCE = 16  # which keeps SimPy's queue short
WAKES_IN_A_BATCH = 4096  # between updates of the accounts and of the progress line


class Simulation(Outcome):
    """Runs a machine at each address until nothing more can happen, or time is up.

    If there is a `goal`, reaching it ends the failures, and the run then only drains.
    """

    def __init__(
        self,
        factory: NodeFactory,
        progress: Progress,
        observers: Sequence[Observer] = (),
        goal: Goal | None = None,
        queue: EventQueue | None = None,
    ) -> None:
        conditions = factory.conditions
        super().__init__(factory)
        self.now: float = 0
        self._goal_reached = False
        self._factory, self._progress, self._observers, self._goal = factory, progress, observers, goal
        self._env, self._queue = simpy.Environment(), queue or EventQueue()
        self._transport = Transport(factory, self.schedule, self._queue, self.ledger, observers)
        self._wake_ups: list[Any] = [None] * self.ledger.size
        self._boots = [0] * self.ledger.size
        self._local_events: dict[int, list[LocalEvent]] | None = None  # of the present instant
        self._before_start: dict[int, list[Delivery]] = {}  # at nodes that have yet to start
        self._over, self._pause_at = False, math.inf
        self._node_processes: list[ProcessSteps] = []
        self._failure: tuple[BaseException, str] | None = None
        if self._transport.medium:
            self.ledger.contention = self._transport.medium.contention
        self._processes = Processes(self._env, conditions, self._queue, self.ledger, self._fail)

    def run(self) -> None:
        self.run_until(math.inf)
        self.notes = [
            f"the process {name} was still waiting when the run ended"
            for name in self._processes.unfinished()
        ]
        # SimPy's objects refer to each other. This frees the machines without waiting for the garbage collector.
        for process in self._node_processes:
            process.close()
        for wake_up in filter(None, self._wake_ups):
            wake_up.callbacks = None
        del self._factory, self._processes, self._observers, self._wake_ups, self._node_processes
        del self._transport.send, self._transport.medium

    def run_until(self, time: float) -> None:
        """Handles all that is due by then, and settles the accounts. It can be called again."""
        self._pause_at, self._over = time, False
        if time < math.inf:
            self._queue.at(time)
        if not self._node_processes:
            start_at_once = self._schedule_transitions()
            self._node_processes = [
                self._node_process(address, start_at_once=start_at_once)
                for address in range(self.ledger.size)
            ]
            for process in [*self._node_processes, self._dispatch()]:
                self._env.process(process)
        try:
            step = self._env.step
            while not self._over:  # `env.run` would finish the round before it raised a node's error
                step()
        except Exception as error:
            self._fail(error.__cause__ or error, "a process")
        if self._failure:
            blame(*self._failure)
        self._settle_ledger()

    def tell(self, address: int, token: Any) -> None:
        """Has a node's `expire` called now, if it is up, as its own clock or sensor would."""
        self._queue.schedule(self.now, address, Expiry(None, token))

    def _schedule_transitions(self) -> bool:
        """Says whether the nodes can start without waiting for their cue, as nothing comes before it."""
        for address, spans in self.schedule.downtimes.items():
            for span in spans:
                for time, transition in zip(span, ("crash", "restart"), strict=True):
                    if time < math.inf:
                        self._queue.schedule(time, address, transition)
        if self._queue.next > 0 and not (self.schedule.starts or self._factory.conditions.processes):
            return True
        for address in range(self.ledger.size):
            self._before_start[address] = []
            self._queue.schedule(self.schedule.starts.get(address, 0), address, "start")
        return False

    def _dispatch(self) -> ProcessSteps:
        env, queue, wake_ups, conditions = self._env, self._queue, self._wake_ups, self._factory.conditions
        churn, wakes = self.schedule.churn, 0
        limit, deadline = (
            with_slack(conditions.time_limit),
            with_slack(self._goal.deadline if self._goal else math.inf),
        )
        try:
            while True:
                if churn and not self._goal_reached:
                    self._schedule_churn(churn)
                if self._goal_reached and self._has_drained():
                    queue.clear()
                if conditions.processes:
                    yield from self._processes.take_turns()
                if queue.next > limit or (queue.next > deadline and not self._goal_reached):
                    break
                self.now, inboxes, self._local_events = queue.pop()
                self._transport.now = self.now
                if self.now > env.now:
                    yield simpy.Timeout(env, self.now - env.now)
                for callback in queue.callbacks.pop(self.now, ()) if queue.callbacks else ():
                    callback()
                left = len(inboxes)
                for address, inbox in inboxes.items():
                    wake_up, left, wakes = wake_ups[address].succeed(inbox), left - 1, wakes + 1
                    if not left % WAKE_UPS_AT_ONCE:
                        yield wake_up  # its node has waited longer, and so goes first
                        if wakes >= WAKES_IN_A_BATCH:
                            wakes = 0
                            self._checkpoint()
                if self.now >= self._pause_at and queue.next > self.now:
                    self._over = True
                    yield env.timeout(0)
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, "")
        self._over, self.out_of_time = True, queue.next < math.inf

    def _checkpoint(self) -> None:
        self.ledger.settle()
        self._progress(f"round {self.now:,.0f}, messages sent", self.ledger.messages, None)
        ends = [account.end for phase, account in self.ledger.phases.items() if phase not in LINK_PHASES]
        if self._goal and has_stalled(
            self._factory.conditions, self.now, max(ends, default=0), self.ledger.largest_message
        ):
            self._over = True

    def _schedule_churn(self, churn: Churn) -> None:
        """Crashes are drawn only as their time comes, since they have no end."""
        decider_is_gone = (
            self._goal
            and self._goal.decider in self.down
            and not self.schedule.restarts(self._goal.decider, self.now)
        )
        while churn.next <= self._queue.next and churn.next < math.inf and not decider_is_gone:
            for time, address, transition in churn.draw_crash():
                self._queue.schedule(time, address, transition)

    def _has_drained(self) -> bool:
        """Whether all that is left are timers too far off to be retransmissions."""
        rules, queue = self._factory.conditions.rules, self._queue
        far = queue.next - self.now > MOST_BACK_OFF * (rules.timeout or 0) * 1.01 and not rules.bandwidth
        return (
            far
            and not queue.callbacks
            and not any(any(inboxes.values()) for inboxes in queue.inboxes.values())
        )

    def _node_process(self, address: int, *, start_at_once: bool) -> ProcessSteps:
        try:
            machine = self._apply_transition(address, "start", None) if start_at_once else None
            while True:
                self._wake_ups[address] = simpy.Event(self._env)
                inbox = yield self._wake_ups[address]
                if self._local_events or machine is None or self._observers:
                    machine = self._wake(address, machine, inbox)
                else:
                    self.ledger.delivered += len(inbox)
                    self._perform(address, machine.receive(inbox))
                del inbox
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, f"node {self._factory.conditions.world.label_at(address)!r}")

    def _fail(self, error: BaseException, who: str) -> None:
        if not self._over:
            self._over, self._failure = True, (error, who and f"{who}, at time {self._env.now:g}")

    def _wake(self, address: int, machine: Machine | None, inbox: list[Delivery]) -> Machine | None:
        local_events = self._local_events.get(address, ()) if self._local_events else ()
        # Crashes first, so that a node that crashes at some instant handles nothing of that instant.
        for transition in sorted(
            (local_event for local_event in local_events if isinstance(local_event, str)), key="start".__eq__
        ):
            if transition == "start" or not self._goal_reached:
                inbox = self._before_start.pop(address, []) + inbox
                machine = self._apply_transition(address, transition, machine)
        if machine is None:
            self._hold_or_drop(address, inbox)
            return None
        if inbox:  # before the timers, so that a reply that is just in time beats its timeout
            self.ledger.delivered += len(inbox)
            for observer in self._observers:
                for packet in inbox:
                    observer.packet(self.now, "deliver", packet)  # type: ignore[arg-type]
            self._perform(address, machine.receive(inbox))
        for local_event in local_events:
            if type(local_event) is Expiry and local_event.boot in (self._boots[address], None):
                self._perform(address, machine.expire(local_event.token))
        for observer in self._observers:
            observer.node(self.now, "step", address)
        return machine

    def _apply_transition(self, address: int, transition: str, machine: Machine | None) -> Machine | None:
        if (transition == "restart") != (address in self.down) or (transition == "start" and machine):
            return machine
        for observer in self._observers:
            observer.node(self.now, transition, address)
        if transition != "start":
            self.ledger.note_downtime(address, self.now, begins=transition == "crash")
        if transition == "crash":
            self.down.add(address)
            self.crashed.add(address)
            if self._transport.medium:
                self._transport.medium.silence(address)
            return None
        self.down.discard(address)
        self._boots[address] += transition == "restart"
        machine = self._factory.boot(address, self._boots[address], self.now)
        self._perform(address, machine.start())
        return machine

    def _hold_or_drop(self, address: int, inbox: list[Delivery]) -> None:
        if address in self._before_start:
            self._before_start[address] += inbox
        else:
            for delivery in inbox:
                self._transport.drop(delivery, address, "receiver down")

    def _perform(self, address: int, effects: list[Effect]) -> None:
        now = self.now
        for effect in effects:
            if type(effect) is Send:
                self._transport.send(address, effect)
            elif type(effect) is Timer:
                self._queue.schedule(now + effect.delay, address, Expiry(self._boots[address], effect.token))
            elif type(effect) is Output:
                self.outputs[address] = now, effect.value
                for observer in self._observers:
                    observer.output(now, address, effect.value)
                self._goal_reached |= self._goal is not None and address == self._goal.decider
            elif type(effect) is Event and not self._goal_reached:
                self.events.append((now, address, effect))
                for observer in self._observers:
                    observer.event(now, address, effect)

    def _settle_ledger(self) -> None:
        pending = [inbox for inboxes in self._queue.inboxes.values() for inbox in inboxes.values()]
        self.ledger.in_flight = (
            sum(map(len, [*pending, *self._before_start.values()])) + self._transport.in_the_air
        )
        self.ledger.settle()
