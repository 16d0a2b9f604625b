"""The same simulation, quicker, where latency is random but has a floor.

Each message then has an instant of its own, and waking a node for each is most of the work. But within a window shorter
than the least latency, nodes cannot affect each other. So a node wakes once in a window, and handles its messages one
by one, in order. Their effects are then carried out in order of time, so all draws and results are as before.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any

import simpy

from protocol.link.rules import MOST_BACK_OFF
from protocol.machine import Effect
from sim.base.progress import Progress
from sim.engines.event_queue import EventQueue
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer
from sim.engines.outcome import Goal
from sim.engines.processes import ProcessSteps
from sim.engines.simulation import WAKE_UPS_AT_ONCE, WAKES_IN_A_BATCH, Simulation
from sim.links.conditions import Conditions
from sim.links.times import Distribution

Due = tuple[float, int, Any]  # a time, a number that breaks ties, and a delivery or an alarm


def window_for(conditions: Conditions) -> float:
    """0 if anything could happen sooner than the next window, or needs nodes to wake in order of time.

    The machines must set no timer for less than a quarter of the timeout.
    """
    latency, failures = conditions.links.latency, conditions.failures
    interrupted = (
        failures.crashes
        or failures.fraction
        or failures.churn
        or failures.start_spread
        or conditions.processes
    )
    timed = (
        conditions.deadline is not None
        or conditions.time_limit < math.inf
        or conditions.routing.aggregation != "tree"
    )
    if interrupted or timed or not isinstance(latency, Distribution):
        return 0
    width = 0.999 * min(latency.low, (conditions.rules.timeout or math.inf) / 4)
    return width if width > latency.high / 1000 else 0


class Windows(EventQueue):
    def __init__(self, width: float) -> None:
        super().__init__()
        self.width = width
        self.due: dict[float, defaultdict[int, list[Due]]] = {}  # by the window's number, and by address
        self._serial = count().__next__

    def deliver(self, time: float, address: int, delivery: Any) -> None:
        window = self.due.get(number := time // self.width)
        if window is None:
            window = self.due[number] = defaultdict(list)
            heappush(self._times, number)
        window[address].append((time, self._serial(), delivery))

    schedule = deliver  # type: ignore[assignment]

    def pop_window(self) -> tuple[float, dict[int, list[Due]]]:
        number = heappop(self._times)
        return number * self.width, self.due.pop(number)


class Windowed(Simulation):
    def __init__(
        self, factory: NodeFactory, progress: Progress, observers: Sequence[Observer], goal: Goal
    ) -> None:
        self._windows = Windows(window_for(factory.conditions))
        super().__init__(factory, progress, observers, goal, self._windows)
        self._deferred: list[tuple[float, int, int, int, list[Effect]]] = []
        self._latest = 0.0  # the time of the last thing that any node has handled

    def _dispatch(self) -> ProcessSteps:
        env, wake_ups, transport, wakes = self._env, self._wake_ups, self._transport, 0
        try:
            while self._windows.due and not (self._goal_reached and self._has_drained()):
                start, window = self._windows.pop_window()
                yield simpy.Timeout(env, max(0, start - env.now))
                left, wakes = len(window), wakes + len(window)
                for address, due in window.items():
                    wake_up, left = wake_ups[address].succeed(due), left - 1
                    if not left % WAKE_UPS_AT_ONCE:
                        yield wake_up
                self._deferred.sort()
                for time, _, _, address, effects in self._deferred:
                    self.now = transport.now = time
                    self._perform(address, effects)
                self._deferred.clear()
                if wakes >= WAKES_IN_A_BATCH:
                    wakes = 0
                    self._checkpoint()
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, "")
        self._over = True

    def _has_drained(self) -> bool:
        rules, windows = self._factory.conditions.rules, self._windows
        far = self._latest + MOST_BACK_OFF * (rules.timeout or 0) * 1.01
        if rules.bandwidth or (windows.next + 1) * windows.width <= far:
            return False
        rest = (due for window in windows.due.values() for dues in window.values() for due in dues)
        return all(time > far and type(what) is not tuple for time, _, what in rest)

    def _node_process(self, address: int, *, start_at_once: bool) -> ProcessSteps:
        try:
            machine, note, ledger = (
                self._apply_transition(address, "start", None),
                self._deferred.append,
                self.ledger,
            )
            assert machine
            while True:
                self._wake_ups[address] = simpy.Event(self._env)
                dues = yield self._wake_ups[address]
                dues.sort()
                now, turn, expiries = -1.0, 0, 0
                for time, serial, what in dues:
                    if (
                        time != now
                    ):  # at one instant, nodes take turns in the order in which they first had something due
                        now, turn = time, serial
                    if type(what) is tuple:
                        effects = machine.receive([what])
                    else:
                        effects, expiries = machine.expire(what.token), expiries + 1
                    if effects:
                        note((time, turn, serial, address, effects))
                ledger.delivered += len(dues) - expiries
                if now > self._latest:
                    self._latest = now
                del dues
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, f"node {self._factory.conditions.world.label_at(address)!r}")
