"""The event loop, which runs the detector and users' machines alike.

It takes the earliest instant from the queue, and has SimPy wake each node that has something due then.

Within one instant the order is fixed. The user's processes go first, then the changes of links, the medium's callbacks,
and the nodes. `nodes.py` gives the order within a node.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, NoReturn

import simpy

from protocol.link.messages import PHASES as LINK_PHASES
from protocol.link.rules import MAX_BACKOFF
from sim.base.code import USERS_ERRORS, blame
from sim.base.errors import CodeError
from sim.base.progress import Progress
from sim.engines.event_queue import CALLBACK, DELIVERY, EXPIRY, EXTERNAL, EventQueue, bucket_width
from sim.engines.lookahead import Lookahead
from sim.engines.message_engine import Goal, MessageEngine, has_stalled, with_slack
from sim.engines.node_factory import NodeFactory
from sim.engines.nodes import Nodes
from sim.engines.observer import Observer
from sim.engines.processes import Processes
from sim.engines.properties import Properties
from sim.engines.relinking import Relinking
from sim.engines.transport import Transport
from sim.links.failures import Churn
from sim.networks.contacts import LinkChange

_WAKE_UPS_PER_CHECKPOINT = 4096  # between updates of the ledger and of the progress line
_DRAIN_MARGIN = 1.01  # on the longest wait for an acknowledgement, since times round


class _Failure(NamedTuple):
    error: BaseException
    time: float
    where: str  # in words
    address: int | None


class Simulation(MessageEngine):
    """Runs a machine at each address until nothing more can happen, or time is up.

    If there is a `goal`, reaching it ends the failures and the changes of links, and the run then only drains.
    If there are `properties`, a violation ends the run. For `window`, see `lookahead.py`.
    """

    def __init__(
        self,
        factory: NodeFactory,
        progress: Progress,
        observers: Sequence[Observer] = (),
        goal: Goal | None = None,
        properties: Properties | None = None,
        window: float = 0,
    ) -> None:
        super().__init__(factory)
        self._conditions = conditions = factory.conditions
        self._clock = factory.clock
        self._progress = progress
        self._properties = properties
        self._observers = [*observers, properties] if properties else observers
        self._goal = goal
        self._limit = with_slack(conditions.time_limit)
        self._deadline = min(self._limit, with_slack(goal.deadline)) if goal else self._limit
        self._until_checkpoint = _WAKE_UPS_PER_CHECKPOINT
        self._failure: _Failure | None = None  # the first

        self._env = env = simpy.Environment()
        self._queue = queue = EventQueue(window or bucket_width(conditions))
        self._transport = transport = Transport(factory, self.schedule, queue, self.ledger, observers)
        if transport.medium:
            self.ledger.contention = transport.medium.contention
        self._nodes = Nodes(self, factory, queue, transport, self._observers, goal, self._fail_at_node)
        self._pop = Lookahead(queue, self._nodes, self._clock).pop if window else queue.pop
        self._relinking: Relinking | None = None
        if self.topology.may_change:
            self._relinking = Relinking(factory, queue, self.ledger, self._observers, self.link_changes)
        self._processes = Processes(
            env, conditions, queue, self._request_link_change, self.ledger, self._fail, self.notes.append
        )

    @property
    def now(self) -> float:
        return self._clock.now

    def run(self) -> None:
        self.run_until(math.inf)
        self.notes += self._processes.notes_on_unfinished()
        # These refer to each other, and would keep the machines in memory until the garbage collector came.
        self._nodes.close()
        del self._nodes, self._processes, self._observers, self._relinking, self._pop
        del self._transport.send, self._transport.medium

    def run_until(self, time: float) -> None:
        """Handles all that is due by then, and settles the ledger. It can be called again."""
        if time < math.inf:
            self._queue.at(time)  # so that the clock gets there, even if nothing is due
        if not self._nodes.wake_ups:
            self._start_nodes()
        self._dispatch(pause_at=time)
        if self._failure:
            self._raise(self._failure)
        self._settle_ledger()

    def inject(self, address: int, token: object) -> None:
        """Has a node's `expire` called now, if it is up, as its own clock or sensor would."""
        self._queue.add(self.now, (EXPIRY, address, (None, token)))

    def _start_nodes(self) -> None:
        for address, spans in self.schedule.downtimes.items():
            for crash, restart in spans:
                if crash < math.inf:
                    self._queue.add(crash, (EXTERNAL, address, "crash"))
                if restart < math.inf:
                    self._queue.add(restart, (EXTERNAL, address, "restart"))
        # If nothing can come before the nodes start, their starts need not go through the queue.
        others_may_act = self._conditions.processes.code or self._relinking
        start_at_once = not (self._queue.holds(0) or self.schedule.starts or others_may_act)
        for address in range(self.ledger.size):
            start = None if start_at_once else self.schedule.starts.get(address, 0)
            process = self._nodes.add(self._env, start)
        self._step_until(process.target)

    def _step_until(self, event: simpy.Event) -> None:
        """Steps SimPy until it has processed the event. `env.run` would go on after a node's error."""
        try:
            while event.triggered and not (event.processed or self._failure):  # a node renews its wake-up
                self._env.step()
        except USERS_ERRORS as error:  # of a process that one of the user's has started
            self._fail(error.__cause__ or error, "a process")

    def _dispatch(self, pause_at: float) -> None:
        """Each pass of the loop handles one instant. It runs for nearly every message, so it makes few calls."""
        env, clock, queue, nodes = self._env, self._clock, self._queue, self._nodes
        pop, wake_ups = self._pop, nodes.wake_ups
        has_users_processes = bool(self._conditions.processes.code)
        needs_preparing = bool(
            has_users_processes or self._properties or self.schedule.churn or self._relinking
        )
        limit = self._deadline
        is_stalled = False
        while not self._failure:
            if needs_preparing or nodes.goal_reached:
                limit = self._limit if nodes.goal_reached else self._deadline
                if not self._prepare_instant(limit):
                    break
            instant = pop(limit)
            if instant is None:
                break
            now, callbacks, wakes = instant
            clock.now = now

            try:
                for callback in callbacks:
                    callback()
            except USERS_ERRORS as error:  # as from a user's model of loss
                self._fail(error, "the shared medium")
                return

            for address, turns in wakes:
                wake_up = wake_ups[address]
                wake_up.after(now - env.now, turns)
                if has_users_processes:
                    self._step_until(wake_up)
                else:  # so this is the only event that SimPy has
                    env.step()
                if self._failure:
                    return
                self._until_checkpoint -= 1
                if not self._until_checkpoint and not self._checkpoint():
                    is_stalled = True  # the instant is finished first, or its messages would go uncounted

            if is_stalled or (now >= pause_at and queue.next > now):
                return
        self._finish()

    def _prepare_instant(self, limit: float) -> bool:
        """Does all that comes between two instants, and may add an earlier one to the queue. False to end the run."""
        queue, properties, relinking = self._queue, self._properties, self._relinking
        if properties and queue.next > self.now and self._violates(properties.check_always, self.now):
            return False
        if self.schedule.churn and self._faults_go_on():
            self._schedule_churn(self.schedule.churn)
        if relinking and self._faults_go_on():
            nodes_have_stalled = self._goal and queue.next == math.inf
            if not nodes_have_stalled:
                relinking.schedule_next(self._limit)
        if self._nodes.goal_reached and self._has_drained():
            queue.clear()
        if self._conditions.processes.code:
            self._processes.run_until_next_event()
        if relinking and self._faults_go_on() and queue.next <= limit and not self._failure:
            for address, notice in relinking.apply_until(queue.next):
                self._nodes.notify(queue.next, address, notice)
        return not self._failure

    def _finish(self) -> None:
        self.out_of_time = not self._failure and self._queue.next < math.inf
        properties = self._properties
        if properties and not properties.violation and not self._failure:
            if self.out_of_time:
                self._clock.now = self._conditions.time_limit
            self._violates(properties.check_eventually, self.now)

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

    def _checkpoint(self) -> bool:
        """Settles the ledger and shows the progress. False if the run has stalled, and so should end."""
        self._until_checkpoint = _WAKE_UPS_PER_CHECKPOINT
        ledger = self.ledger
        ledger.settle()
        self._progress(f"round {self.now:,.0f}, messages sent", ledger.messages, None)
        ends = [account.end for phase, account in ledger.phases.items() if phase not in LINK_PHASES]
        worked_at = max(ends, default=0)
        return not (self._goal and has_stalled(self._conditions, self.now, worked_at, ledger.largest_message))

    def _faults_go_on(self) -> bool:
        """Churn and changes of links have no end, so they stop once the goal is reached or out of reach."""
        if self._goal is None:
            return True
        decider = self._goal.decider
        is_out_of_reach = decider in self.down and not self.schedule.restarts(decider, self.now)
        return not (self._nodes.goal_reached or is_out_of_reach)

    def _schedule_churn(self, churn: Churn) -> None:
        """Crashes are drawn only as their time comes."""
        while churn.next <= self._queue.next and churn.next < math.inf:
            for time, address, transition in churn.draw_crash():
                self._queue.add(time, (EXTERNAL, address, transition))

    def _request_link_change(self, change: LinkChange) -> bool:
        """For a user's process. False if it comes too late, so that it cannot keep the run going."""
        assert self._relinking
        if not self._faults_go_on():
            return False
        self._relinking.add(change)
        return True

    def _has_drained(self) -> bool:
        """Whether all that is left are timers too far off to be retransmissions."""
        rules = self._conditions.rules
        if rules.bandwidth:  # a retransmission also waits for the link's queue, which has no bound
            return False
        longest_wait = MAX_BACKOFF * (rules.timeout or 0) * _DRAIN_MARGIN
        next_is_far_off = self._queue.next - self.now > longest_wait
        return (
            next_is_far_off
            and not any(self._queue.pending(DELIVERY))
            and not any(self._queue.pending(CALLBACK))
        )

    def _settle_ledger(self) -> None:
        queued = sum(self._queue.pending(DELIVERY))
        self.ledger.in_flight = queued + self._nodes.held + self._transport.in_the_air
        self.ledger.settle()

    def _fail(self, error: BaseException, who: str, address: int | None = None) -> None:
        """Ends the run, and keeps its first error for `run_until` to raise."""
        if not self._failure:
            time = max(self.now, self._env.now)
            self._failure = _Failure(error, time, f"{who}, at time {time:g}", address)

    def _fail_at_node(self, error: BaseException, address: int) -> None:
        self._fail(error, f"node {self._conditions.world.label_at(address)!r}", address)

    def _raise(self, failure: _Failure) -> NoReturn:
        """First tells the observers, and settles the ledger, so that the run so far can be shown."""
        try:
            blame(failure.error, failure.where)
        except Exception as error:
            if not isinstance(error, MemoryError):
                text = str(error) if isinstance(error, CodeError) else f"{failure.where}: {error!r}"
                for observer in self._observers:
                    observer.failure(failure.time, failure.address, text)
                self._settle_ledger()
            raise
