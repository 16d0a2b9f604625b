"""Running state machines, each as a SimPy process.

A node's process sleeps on a wake-up event of its own. One more process, the dispatcher, waits for the next instant
at which anything is due, and triggers each node's event with that node's whole inbox. A Store for each node and a
process for each message would be many times slower.

Within one instant the order is fixed. The user's processes go first, then the changes of links, the medium's callbacks,
and the nodes. A node takes its crashes and restarts, its start, the news of its links, its inbox, and last its timers.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, NoReturn

import simpy

from protocol.link.messages import PHASES as LINK_PHASES
from protocol.link.paced import LINK_TOKENS
from protocol.link.rules import MAX_BACKOFF
from protocol.machine import Cancel, Delivery, Effect, Event, Machine, Output, Send, Timer
from sim.base.code import blame
from sim.base.errors import CodeError
from sim.base.progress import Progress
from sim.engines.event_queue import EventQueue, Expiry, LocalEvent, Notice
from sim.engines.message_engine import Goal, MessageEngine, has_stalled, with_slack
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer
from sim.engines.processes import Processes, ProcessSteps
from sim.engines.properties import Properties
from sim.engines.timers import Handle
from sim.engines.transport import Transport
from sim.links.changes import ChangeQueue
from sim.links.failures import Churn
from sim.networks.contacts import LinkChange

WAKE_UPS_AT_ONCE = 16  # which keeps SimPy's queue short
WAKE_UPS_PER_CHECKPOINT = 4096  # between updates of the ledger and of the progress line
DRAIN_MARGIN = 1.01  # on the longest wait for an acknowledgement, since times round


class _Failure(NamedTuple):
    error: BaseException
    time: float
    where: str  # in words; empty if no code of the user's was running
    address: int | None


class Simulation(MessageEngine):
    """Runs a machine at each address until nothing more can happen, or time is up.

    If there is a `goal`, reaching it ends the failures and the changes of links, and the run then only drains.
    If there are `properties`, a violation ends the run.
    """

    def __init__(
        self,
        factory: NodeFactory,
        progress: Progress,
        observers: Sequence[Observer] = (),
        goal: Goal | None = None,
        queue: EventQueue | None = None,
        properties: Properties | None = None,
    ) -> None:
        conditions = factory.conditions
        super().__init__(factory)
        self.now: float = 0
        self._factory = factory
        self._progress = progress
        self._properties = properties
        self._observers = [*observers, properties] if properties else observers
        self._goal = goal
        self._goal_reached = False
        self._over = False  # whether `run_until` should return
        self._pause_at = math.inf  # the time that it was given
        self._failure: _Failure | None = None  # the first

        self._env = simpy.Environment()
        self._queue = queue or EventQueue()
        self._local_events: dict[int, list[LocalEvent]] | None = None  # of the present instant
        self._transport = Transport(factory, self.schedule, self._queue, self.ledger, observers)
        if self._transport.medium:
            self.ledger.contention = self._transport.medium.contention
        self._changes = (
            ChangeQueue(conditions.changes, conditions.world) if self.topology.may_change else None
        )
        self._processes = Processes(
            self._env,
            conditions,
            self._queue,
            self._request_link_change,
            self.ledger,
            self._fail,
            self.notes.append,
        )

        # By address.
        self._node_processes: list[ProcessSteps] = []
        self._wake_ups = [simpy.Event(self._env)] * self.ledger.size  # each node puts its own here
        self._boots = [0] * self.ledger.size
        self._before_start: dict[int, list[Delivery]] = {}  # what waits at nodes that have yet to start

    def run(self) -> None:
        self.run_until(math.inf)
        self.notes += self._processes.notes_on_unfinished()
        # SimPy's objects refer to each other. This frees the machines without waiting for the garbage collector.
        for process in self._node_processes:
            process.close()
        for wake_up in self._wake_ups:
            if wake_up.callbacks:
                wake_up.callbacks.clear()
        del self._factory, self._processes, self._observers, self._wake_ups, self._node_processes
        del self._transport.send, self._transport.medium

    def run_until(self, time: float) -> None:
        """Handles all that is due by then, and settles the ledger. It can be called again."""
        self._pause_at = time
        self._over = False
        if time < math.inf:
            self._queue.at(time)  # so that the clock gets there, even if nothing is due
        if not self._node_processes:
            self._start_processes()
        try:
            step = self._env.step
            while not self._over:  # `env.run` would finish the round before it raised a node's error
                step()
        except Exception as error:
            self._fail(error.__cause__ or error, "a process")
        if self._failure:
            self._raise(self._failure)
        self._settle_ledger()

    def _raise(self, failure: _Failure) -> NoReturn:
        """First tells the observers, and settles the ledger, so that the run so far can be shown."""
        try:
            blame(failure.error, failure.where)
        except Exception as error:
            if failure.where and not isinstance(error, MemoryError):
                text = str(error) if isinstance(error, CodeError) else f"{failure.where}: {error!r}"
                for observer in self._observers:
                    observer.failure(failure.time, failure.address, text)
                self._settle_ledger()
            raise

    def inject(self, address: int, token: object) -> None:
        """Has a node's `expire` called now, if it is up, as its own clock or sensor would."""
        self._queue.schedule(self.now, address, Expiry(None, token))

    def _start_processes(self) -> None:
        self._schedule_downtimes()
        # If nothing can come before the nodes start, their starts need not go through the queue.
        others_may_act = self._factory.conditions.processes.code or self._changes
        start_at_once = self._queue.next > 0 and not self.schedule.starts and not others_may_act
        if not start_at_once:
            self._schedule_starts()
        self._node_processes = [
            self._node_process(address, start_at_once=start_at_once) for address in range(self.ledger.size)
        ]
        for process in [*self._node_processes, self._dispatch()]:
            self._env.process(process)

    def _schedule_downtimes(self) -> None:
        for address, spans in self.schedule.downtimes.items():
            for crash, restart in spans:
                if crash < math.inf:
                    self._queue.schedule(crash, address, "crash")
                if restart < math.inf:
                    self._queue.schedule(restart, address, "restart")

    def _schedule_starts(self) -> None:
        for address in range(self.ledger.size):
            self._before_start[address] = []
            self._queue.schedule(self.schedule.starts.get(address, 0), address, "start")

    def _dispatch(self) -> ProcessSteps:
        """The dispatcher. Each pass of its loop handles one instant."""
        env = self._env
        queue = self._queue
        wake_ups = self._wake_ups
        conditions = self._factory.conditions
        clock = self._factory.clock
        properties = self._properties
        churn = self.schedule.churn
        changes = self._changes
        limit = with_slack(conditions.time_limit)
        deadline = with_slack(self._goal.deadline if self._goal else math.inf)
        wakes = 0  # since the last checkpoint
        try:
            while True:
                if properties and queue.next > self.now and self._violates(properties.check_always, self.now):
                    break
                if churn and not self._goal_reached:
                    self._schedule_churn(churn)
                if changes and self._links_go_on_changing():
                    self._await_link_change(changes, limit)
                if self._goal_reached and self._has_drained():
                    queue.clear()
                if conditions.processes.code:
                    yield from self._processes.run_until_next_event()
                if queue.next > limit or (queue.next > deadline and not self._goal_reached):
                    break

                if changes and self._links_go_on_changing():
                    for change in changes.pop_until(queue.next):
                        self._change_link(change)
                self.now, inboxes, self._local_events = queue.pop()
                self._transport.now = clock.now = self.now
                if self.now > env.now:
                    yield simpy.Timeout(env, self.now - env.now)
                if queue.callbacks:
                    try:
                        for callback in queue.callbacks.pop(self.now, ()):
                            callback()
                    except Exception as error:  # as from a user's model of loss
                        self._fail(error, "the shared medium")
                        return

                left = len(inboxes)
                for address, inbox in inboxes.items():
                    wake_up = wake_ups[address].succeed(inbox)
                    left -= 1
                    wakes += 1
                    if left % WAKE_UPS_AT_ONCE == 0:  # as it is after the last node
                        # The node has waited on this event for longer, so it and those before it run first.
                        yield wake_up
                        if wakes >= WAKE_UPS_PER_CHECKPOINT:
                            wakes = 0
                            self._checkpoint()

                if self.now >= self._pause_at and queue.next > self.now:
                    self._over = True
                    yield env.timeout(0)  # the next `run_until` resumes here
            if properties and not properties.violation and not self._failure:
                clock.now = conditions.time_limit if queue.next < math.inf else self.now
                self._violates(properties.check_eventually, clock.now)
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, "")
        self._over = True
        self.out_of_time = queue.next < math.inf

    def _violates(self, check: Callable[[float], None], time: float) -> bool:
        """Runs one of the properties' checks. True if that ends the run."""
        assert self._properties
        try:
            check(time)
        except Exception as error:
            self._fail(error, "a property")
            return True
        if violation := self._properties.violation:
            for observer in self._observers:
                observer.violated(violation.time, violation.message)
        return violation is not None

    def _checkpoint(self) -> None:
        """Settles the ledger, shows the progress, and ends a run that has stalled."""
        ledger = self.ledger
        ledger.settle()
        self._progress(f"round {self.now:,.0f}, messages sent", ledger.messages, None)
        ends = [account.end for phase, account in ledger.phases.items() if phase not in LINK_PHASES]
        worked_at = max(ends, default=0)
        if self._goal and has_stalled(self._factory.conditions, self.now, worked_at, ledger.largest_message):
            self._over = True

    def _schedule_churn(self, churn: Churn) -> None:
        """Crashes are drawn only as their time comes, since they have no end."""
        if self._goal_is_out_of_reach():
            return
        while churn.next <= self._queue.next and churn.next < math.inf:
            for time, address, transition in churn.draw_crash():
                self._queue.schedule(time, address, transition)

    def _goal_is_out_of_reach(self) -> bool:
        """Faults without end would then keep the run going for ever."""
        goal = self._goal
        return bool(goal and goal.decider in self.down and not self.schedule.restarts(goal.decider, self.now))

    def _links_go_on_changing(self) -> bool:
        return not (self._goal_reached or self._goal_is_out_of_reach())

    def _request_link_change(self, change: LinkChange) -> bool:
        """For a user's process. False if it comes too late, so that it cannot keep the run going."""
        assert self._changes
        if not self._links_go_on_changing():
            return False
        self._changes.add(change)
        self._queue.at(change.time)
        return True

    def _await_link_change(self, changes: ChangeQueue, limit: float) -> None:
        """Puts the instant of the next change in the queue, if nothing comes sooner."""
        if self._goal and self._queue.next == math.inf:
            return  # the nodes have stalled
        time = changes.next_by(min(self._queue.next, limit))
        if time < self._queue.next:
            self._queue.at(time)

    def _change_link(self, change: LinkChange) -> None:
        _, one, other, up = change
        notice = self.topology.notice_of(one, other, up=up)
        if notice is None:
            return
        if self._factory.conditions.links.is_broadcast and not notice.has_uplink:
            self.ledger.note_link_change(one, other, up=up)
        self.topology.apply(one, other, notice)
        self.link_changes.append(change)
        for observer in self._observers:
            observer.link(change)
        for address, peer in ((one, other), (other, one)):
            if (
                address not in self.down and address not in self._before_start
            ):  # the others see it as they boot
                self._queue.schedule(self._queue.next, address, Notice(self._boots[address], (peer, notice)))

    def _has_drained(self) -> bool:
        """Whether all that is left are timers too far off to be retransmissions."""
        rules = self._factory.conditions.rules
        if rules.bandwidth:  # a retransmission also waits for the link's queue, which has no bound
            return False
        queue = self._queue
        longest_wait = MAX_BACKOFF * (rules.timeout or 0) * DRAIN_MARGIN
        next_is_far_off = queue.next - self.now > longest_wait
        if not next_is_far_off or queue.callbacks:
            return False
        return not any(any(inboxes.values()) for inboxes in queue.inboxes.values())

    def _node_process(self, address: int, *, start_at_once: bool) -> ProcessSteps:
        """One node, through all its incarnations. `machine` is None before it starts and while it is down."""
        try:
            machine = self._apply_transition(address, "start", None) if start_at_once else None
            while True:
                self._wake_ups[address] = simpy.Event(self._env)
                inbox = yield self._wake_ups[address]
                if self._local_events or machine is None or self._observers:
                    machine = self._wake(address, machine, inbox)
                else:  # what `_wake` comes to in the usual case
                    self.ledger.delivered += len(inbox)
                    self._perform(address, machine.receive(inbox))
                del inbox  # or its messages would stay in memory while the node sleeps
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail_at_node(error, address)

    def _fail(self, error: BaseException, who: str, address: int | None = None) -> None:
        """Ends the run, and keeps its first error for `run_until` to raise. `who` is empty for the dispatcher."""
        if self._over:
            return
        self._over = True
        where = f"{who}, at time {self._env.now:g}" if who else ""
        self._failure = _Failure(error, max(self.now, self._env.now), where, address)

    def _fail_at_node(self, error: BaseException, address: int) -> None:
        self._fail(error, f"node {self._factory.conditions.world.label_at(address)!r}", address)

    def _wake(self, address: int, machine: Machine | None, inbox: list[Delivery]) -> Machine | None:
        """Handles all that is due at a node at this instant, and returns the machine that it has afterwards."""
        local_events = self._local_events.get(address, ()) if self._local_events else ()
        # Crashes first, so that a node that crashes at some instant handles nothing of that instant.
        transitions = [local_event for local_event in local_events if isinstance(local_event, str)]
        transitions.sort(key=_is_start)
        for transition in transitions:
            if transition == "start" or not self._goal_reached:
                machine = self._apply_transition(address, transition, machine)
                if machine is not None or address in self.down:  # so it is no longer waiting to start
                    inbox = self._before_start.pop(address, []) + inbox
        if machine is None:
            self._hold_or_drop(address, inbox)
            return None
        if self._changes:
            boot = self._boots[address]
            notices = [
                event.delivery for event in local_events if type(event) is Notice and event.boot == boot
            ]
            if notices:
                self._perform(address, machine.receive(notices))
        if inbox:  # before the timers, so that a reply that is just in time beats its timeout
            self.ledger.delivered += len(inbox)
            for observer in self._observers:
                for packet in inbox:  # with observers, every delivery is a `Packet`
                    observer.packet(self.now, "deliver", packet)  # type: ignore[arg-type]
            self._perform(address, machine.receive(inbox))
        for local_event in local_events:
            if type(local_event) is Expiry and local_event.boot in (self._boots[address], None):
                self._expire(address, machine, local_event.token)
        for observer in self._observers:
            observer.node(self.now, "step", address)
        return machine

    def _expire(self, address: int, machine: Machine, token: object) -> None:
        if type(token) is Handle and token.is_cancelled:  # at this very instant, so it had left the queue
            return
        if self._observers and type(token) not in LINK_TOKENS:
            for observer in self._observers:
                observer.timer(self.now, "timer", address, token)
        self._perform(address, machine.expire(token))

    def _apply_transition(self, address: int, transition: str, machine: Machine | None) -> Machine | None:
        """Returns the machine that the node has afterwards. A transition that does not fit its state is ignored."""
        is_down = address in self.down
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
        self.ledger.note_downtime(address, self.now, begins=True)
        self.down.add(address)
        self.crashed.add(address)
        if self._transport.medium:
            self._transport.medium.silence(address)

    def _restart(self, address: int) -> Machine:
        self._announce(address, "restart")
        self.ledger.note_downtime(address, self.now, begins=False)
        self.down.remove(address)
        self._boots[address] += 1
        return self._boot(address)

    def _boot(self, address: int) -> Machine:
        machine = self._factory.boot(address, self._boots[address])
        self._perform(address, machine.start())
        for observer in self._observers:
            observer.booted(self.now, address)
        return machine

    def _announce(self, address: int, transition: str) -> None:
        for observer in self._observers:
            observer.node(self.now, transition, address)

    def _hold_or_drop(self, address: int, inbox: list[Delivery]) -> None:
        """Messages wait for a node that has yet to start, but not for one that is down."""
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
            elif type(effect) is Cancel:
                handle = effect.token
                self._queue.cancel(handle.due, address, Expiry(self._boots[address], handle))
                for observer in self._observers:
                    observer.timer(now, "cancel", address, handle)
            elif type(effect) is Output:
                self.outputs[address] = now, effect.value
                for observer in self._observers:
                    observer.output(now, address, effect.value)
                if self._goal and address == self._goal.decider:
                    self._goal_reached = True
            elif type(effect) is Event and not self._goal_reached:
                self.events.append((now, address, effect))
                for observer in self._observers:
                    observer.event(now, address, effect)

    def _settle_ledger(self) -> None:
        queued = sum(len(inbox) for inboxes in self._queue.inboxes.values() for inbox in inboxes.values())
        held = sum(len(inbox) for inbox in self._before_start.values())
        self.ledger.in_flight = queued + held + self._transport.in_the_air
        self.ledger.settle()


def _is_start(transition: str) -> bool:
    return transition == "start"
