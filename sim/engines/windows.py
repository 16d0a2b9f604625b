"""The same simulation, quicker, where latency is random but has a floor.

Each message then has an instant of its own, and waking a node for each is most of the work. But within a window shorter
than the least latency, nodes cannot affect each other. So a node wakes once in a window, and handles its messages one
by one, in order. Their effects are then carried out in order of time, so all draws and results are `Simulation`'s.
This is conservative discrete-event simulation, with the least latency as its lookahead.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count

import simpy

from protocol.link.rules import MAX_BACKOFF
from protocol.machine import Delivery, Effect
from sim.base.progress import Progress
from sim.engines.event_queue import EventQueue, Expiry, LocalEvent
from sim.engines.message_engine import Goal
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer
from sim.engines.processes import ProcessSteps
from sim.engines.simulation import DRAIN_MARGIN, WAKE_UPS_AT_ONCE, WAKE_UPS_PER_CHECKPOINT, Simulation
from sim.links.conditions import Conditions
from sim.links.times import Distribution

_WIDTH_MARGIN = 0.999  # keeps a window strictly shorter than the lookahead, though times round
_TIMERS_IN_A_TIMEOUT = 4  # the shortest timer that a machine may set is the timeout over this
_MAX_WINDOWS_IN_A_LATENCY = 1000  # narrower ones would hold too little to pay

# These are plain tuples because one is made for every message, and they are sorted by their leading fields.
# (time, serial number, a delivery or a timer's expiry)
Due = tuple[float, int, Delivery | LocalEvent]
# (time, the node's rank at that instant, the serial number of what it handled, its address, its effects)
_Deferred = tuple[float, int, int, int, list[Effect]]


def window_for(conditions: Conditions) -> float:
    """A window's width, or 0 if anything could happen sooner than the next, or needs nodes to wake in order of time.

    The machines must set no timer for less than a quarter of the timeout.
    """
    latency = conditions.links.latency
    failures = conditions.failures
    interrupted = (
        failures.crashes
        or failures.fraction
        or failures.churn
        or failures.start_spread
        or conditions.processes.code
        or conditions.changes
    )
    timed = conditions.deadline is not None or conditions.time_limit < math.inf
    shares_instants = conditions.links.fifo  # a message that waits for another arrives with it
    shares_instants |= "latency" in conditions.links.until  # after which it is fixed
    if interrupted or timed or shares_instants or not isinstance(latency, Distribution):
        return 0
    shortest_timer = (conditions.rules.timeout or math.inf) / _TIMERS_IN_A_TIMEOUT
    width = _WIDTH_MARGIN * min(latency.low, shortest_timer)
    return width if width > latency.high / _MAX_WINDOWS_IN_A_LATENCY else 0


class Windows(EventQueue):
    """A queue that groups events by window. Its heap, and so `next`, holds the windows' numbers and not times."""

    def __init__(self, width: float) -> None:
        super().__init__()
        self.width = width
        self.due: dict[float, defaultdict[int, list[Due]]] = {}  # by the window's number, and by address
        self._next_serial = count().__next__

    def deliver(self, time: float, address: int, delivery: Delivery | LocalEvent) -> None:
        number = time // self.width
        window = self.due.get(number)
        if window is None:
            window = self.due[number] = defaultdict(list)
            heappush(self._times, number)
        window[address].append((time, self._next_serial(), delivery))

    schedule = deliver  # type: ignore[assignment]

    def pop_window(self) -> tuple[float, dict[int, list[Due]]]:
        """Removes the earliest window, and returns its start and what is due in it."""
        number = heappop(self._times)
        return number * self.width, self.due.pop(number)


class Windowed(Simulation):
    def __init__(
        self, factory: NodeFactory, progress: Progress, observers: Sequence[Observer], goal: Goal
    ) -> None:
        self._windows = Windows(window_for(factory.conditions))
        super().__init__(factory, progress, observers, goal, self._windows)
        self._deferred: list[_Deferred] = []  # the effects of this window, until all its nodes have run
        self._latest = 0.0  # the time of the last thing that any node has handled

    def _dispatch(self) -> ProcessSteps:
        """The dispatcher. Each pass of its loop handles one window."""
        env = self._env
        wake_ups = self._wake_ups
        transport = self._transport
        wakes = 0  # since the last checkpoint
        try:
            while self._windows.due:
                if self._goal_reached and self._has_drained():
                    break
                start, window = self._windows.pop_window()
                yield simpy.Timeout(env, max(0, start - env.now))

                left = len(window)
                wakes += left
                for address, dues in window.items():
                    wake_up = wake_ups[address].succeed(dues)
                    left -= 1
                    if left % WAKE_UPS_AT_ONCE == 0:
                        yield wake_up

                self._deferred.sort()
                for time, _rank, _serial, address, effects in self._deferred:
                    self.now = transport.now = time
                    self._perform(address, effects)
                self._deferred.clear()

                if wakes >= WAKE_UPS_PER_CHECKPOINT:
                    wakes = 0
                    self._checkpoint()
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, "")
        self._over = True

    def _has_drained(self) -> bool:
        rules = self._factory.conditions.rules
        windows = self._windows
        far_off = self._latest + MAX_BACKOFF * (rules.timeout or 0) * DRAIN_MARGIN
        next_window_ends = (windows.next + 1) * windows.width
        if rules.bandwidth or next_window_ends <= far_off:
            return False
        rest = (due for window in windows.due.values() for dues in window.values() for due in dues)
        return all(time > far_off and type(event) is Expiry for time, _, event in rest)

    def _node_process(self, address: int, *, start_at_once: bool) -> ProcessSteps:
        """`window_for` has ruled out late starts and crashes, so the node has one machine throughout."""
        try:
            machine = self._apply_transition(address, "start", None)
            assert machine
            defer = self._deferred.append
            ledger = self.ledger
            while True:
                self._wake_ups[address] = simpy.Event(self._env)
                dues = yield self._wake_ups[address]
                dues.sort()
                now = -1.0  # before any time
                rank = 0
                expiries = 0
                for time, serial, event in dues:
                    if time != now:
                        now = time
                        # At one instant, `Simulation` wakes nodes in the order in which they first had something due.
                        rank = serial
                    if type(event) is Expiry:
                        effects = machine.expire(event.token)
                        expiries += 1
                    else:
                        effects = machine.receive([event])
                    if effects:
                        defer((time, rank, serial, address, effects))
                ledger.delivered += len(dues) - expiries
                if now > self._latest:
                    self._latest = now
                del dues  # or its messages would stay in memory while the node sleeps
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail_at_node(error, address)
