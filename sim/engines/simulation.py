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
from sim.engines.event_queue import Alarm, Calendar, Cue
from sim.engines.node_factory import Fleet
from sim.engines.observer import Watcher
from sim.engines.outcome import Goal, Outcome, has_stalled, with_slack
from sim.engines.processes import Life, Processes
from sim.engines.transport import Post
from sim.links.failures import Churn

BELLS_AT_ONCE = 16  # which keeps SimPy's queue short
WAKES_IN_A_BATCH = 4096  # between updates of the accounts and of the progress line


class Simulation(Outcome):
    """Runs a machine at each address until nothing more can happen, or time is up.

    If there is a `goal`, reaching it ends the failures, and the run then only drains.
    """

    def __init__(
        self,
        fleet: Fleet,
        progress: Progress,
        watchers: Sequence[Watcher] = (),
        goal: Goal | None = None,
        calendar: Calendar | None = None,
    ) -> None:
        conditions = fleet.conditions
        super().__init__(fleet)
        self.now: float = 0
        self._reached = False
        self._fleet, self._progress, self._watchers, self._goal = fleet, progress, watchers, goal
        self._env, self._calendar = simpy.Environment(), calendar or Calendar()
        self._post = Post(fleet, self.schedule, self._calendar, self.ledger, watchers)
        self._bells: list[Any] = [None] * self.ledger.size
        self._boots = [0] * self.ledger.size
        self._cues: dict[int, list[Cue]] | None = None  # of the present instant
        self._unopened: dict[int, list[Delivery]] = {}  # at nodes that have yet to start
        self._over, self._pause = False, math.inf
        self._lives: list[Life] = []
        self._failure: tuple[BaseException, str] | None = None
        if self._post.medium:
            self.ledger.contention = self._post.medium.contention
        self._processes = Processes(self._env, conditions, self._calendar, self.ledger, self._fail)

    def run(self) -> None:
        self.run_until(math.inf)
        self.notes = [
            f"the process {name} was still waiting when the run ended"
            for name in self._processes.unfinished()
        ]
        # SimPy's objects refer to each other. This frees the machines without waiting for the garbage collector.
        for life in self._lives:
            life.close()
        for bell in filter(None, self._bells):
            bell.callbacks = None
        del self._fleet, self._processes, self._watchers, self._bells, self._lives
        del self._post.send, self._post.medium

    def run_until(self, time: float) -> None:
        """Handles all that is due by then, and settles the accounts. It can be called again."""
        self._pause, self._over = time, False
        if time < math.inf:
            self._calendar.at(time)
        if not self._lives:
            start_at_once = self._plan_failures()
            self._lives = [
                self._live(address, start_at_once=start_at_once) for address in range(self.ledger.size)
            ]
            for life in [*self._lives, self._ring_bells()]:
                self._env.process(life)
        try:
            step = self._env.step
            while not self._over:  # `env.run` would finish the round before it raised a node's error
                step()
        except Exception as error:
            self._fail(error.__cause__ or error, "a process")
        if self._failure:
            blame(*self._failure)
        self._close_accounts()

    def tell(self, address: int, token: Any) -> None:
        """Has a node's `expire` called now, if it is up, as its own clock or sensor would."""
        self._calendar.cue(self.now, address, Alarm(None, token))

    def _plan_failures(self) -> bool:
        """Says whether the nodes can start without waiting for their cue, as nothing comes before it."""
        for address, spans in self.schedule.downtimes.items():
            for span in spans:
                for time, word in zip(span, ("crash", "restart"), strict=True):
                    if time < math.inf:
                        self._calendar.cue(time, address, word)
        if self._calendar.next > 0 and not (self.schedule.starts or self._fleet.conditions.processes):
            return True
        for address in range(self.ledger.size):
            self._unopened[address] = []
            self._calendar.cue(self.schedule.starts.get(address, 0), address, "start")
        return False

    def _ring_bells(self) -> Life:
        env, calendar, bells, conditions = self._env, self._calendar, self._bells, self._fleet.conditions
        churn, wakes = self.schedule.churn, 0
        limit, deadline = (
            with_slack(conditions.time_limit),
            with_slack(self._goal.deadline if self._goal else math.inf),
        )
        try:
            while True:
                if churn and not self._reached:
                    self._churn(churn)
                if self._reached and self._has_drained():
                    calendar.clear()
                if conditions.processes:
                    yield from self._processes.take_turns()
                if calendar.next > limit or (calendar.next > deadline and not self._reached):
                    break
                self.now, inboxes, self._cues = calendar.pop()
                self._post.now = self.now
                if self.now > env.now:
                    yield simpy.Timeout(env, self.now - env.now)
                for errand in calendar.errands.pop(self.now, ()) if calendar.errands else ():
                    errand()
                left = len(inboxes)
                for address, inbox in inboxes.items():
                    bell, left, wakes = bells[address].succeed(inbox), left - 1, wakes + 1
                    if not left % BELLS_AT_ONCE:
                        yield bell  # its node has waited longer, and so goes first
                        if wakes >= WAKES_IN_A_BATCH:
                            wakes = 0
                            self._keep_house()
                if self.now >= self._pause and calendar.next > self.now:
                    self._over = True
                    yield env.timeout(0)
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, "")
        self._over, self.out_of_time = True, calendar.next < math.inf

    def _keep_house(self) -> None:
        self.ledger.settle()
        self._progress(f"round {self.now:,.0f}, messages sent", self.ledger.messages, None)
        ends = [account.end for phase, account in self.ledger.phases.items() if phase not in LINK_PHASES]
        if self._goal and has_stalled(
            self._fleet.conditions, self.now, max(ends, default=0), self.ledger.largest_message
        ):
            self._over = True

    def _churn(self, churn: Churn) -> None:
        """Crashes are drawn only as their time comes, since they have no end."""
        doomed = (
            self._goal
            and self._goal.decider in self.down
            and not self.schedule.restarts(self._goal.decider, self.now)
        )
        while churn.next <= self._calendar.next and churn.next < math.inf and not doomed:
            for time, address, word in churn.strike():
                self._calendar.cue(time, address, word)

    def _has_drained(self) -> bool:
        """Whether all that is left are timers too far off to be retransmissions."""
        rules, calendar = self._fleet.conditions.rules, self._calendar
        far = calendar.next - self.now > MOST_BACK_OFF * (rules.timeout or 0) * 1.01 and not rules.bandwidth
        return (
            far
            and not calendar.errands
            and not any(any(inboxes.values()) for inboxes in calendar.inboxes.values())
        )

    def _live(self, address: int, *, start_at_once: bool) -> Life:
        try:
            machine = self._switch(address, "start", None) if start_at_once else None
            while True:
                self._bells[address] = simpy.Event(self._env)
                inbox = yield self._bells[address]
                if self._cues or machine is None or self._watchers:
                    machine = self._wake(address, machine, inbox)
                else:
                    self.ledger.delivered += len(inbox)
                    self._perform(address, machine.receive(inbox))
                del inbox
        except GeneratorExit:
            raise
        except BaseException as error:
            self._fail(error, f"node {self._fleet.conditions.world.label_at(address)!r}")

    def _fail(self, error: BaseException, who: str) -> None:
        if not self._over:
            self._over, self._failure = True, (error, who and f"{who}, at time {self._env.now:g}")

    def _wake(self, address: int, machine: Machine | None, inbox: list[Delivery]) -> Machine | None:
        cues = self._cues.get(address, ()) if self._cues else ()
        # Crashes first, so that a node that crashes at some instant handles nothing of that instant.
        for word in sorted((cue for cue in cues if isinstance(cue, str)), key="start".__eq__):
            if word == "start" or not self._reached:
                inbox = self._unopened.pop(address, []) + inbox
                machine = self._switch(address, word, machine)
        if machine is None:
            self._turn_away(address, inbox)
            return None
        if inbox:  # before the timers, so that a reply that is just in time beats its timeout
            self.ledger.delivered += len(inbox)
            for watcher in self._watchers:
                for packet in inbox:
                    watcher.packet(self.now, "deliver", packet)  # type: ignore[arg-type]
            self._perform(address, machine.receive(inbox))
        for cue in cues:
            if type(cue) is Alarm and cue.boot in (self._boots[address], None):
                self._perform(address, machine.expire(cue.token))
        for watcher in self._watchers:
            watcher.node(self.now, "step", address)
        return machine

    def _switch(self, address: int, word: str, machine: Machine | None) -> Machine | None:
        if (word == "restart") != (address in self.down) or (word == "start" and machine):
            return machine
        for watcher in self._watchers:
            watcher.node(self.now, word, address)
        if word != "start":
            self.ledger.note_deafness(address, self.now, begins=word == "crash")
        if word == "crash":
            self.down.add(address)
            self.crashed.add(address)
            if self._post.medium:
                self._post.medium.silence(address)
            return None
        self.down.discard(address)
        self._boots[address] += word == "restart"
        machine = self._fleet.boot(address, self._boots[address], self.now)
        self._perform(address, machine.start())
        return machine

    def _turn_away(self, address: int, inbox: list[Delivery]) -> None:
        if address in self._unopened:
            self._unopened[address] += inbox
        else:
            for delivery in inbox:
                self._post.drop(delivery, address, "receiver down")

    def _perform(self, address: int, effects: list[Effect]) -> None:
        now = self.now
        for effect in effects:
            if type(effect) is Send:
                self._post.send(address, effect)
            elif type(effect) is Timer:
                self._calendar.cue(now + effect.delay, address, Alarm(self._boots[address], effect.token))
            elif type(effect) is Output:
                self.outputs[address] = now, effect.value
                for watcher in self._watchers:
                    watcher.output(now, address, effect.value)
                self._reached |= self._goal is not None and address == self._goal.decider
            elif type(effect) is Event and not self._reached:
                self.events.append((now, address, effect))
                for watcher in self._watchers:
                    watcher.event(now, address, effect)

    def _close_accounts(self) -> None:
        pending = [inbox for inboxes in self._calendar.inboxes.values() for inbox in inboxes.values()]
        self.ledger.in_flight = sum(map(len, [*pending, *self._unopened.values()])) + self._post.in_the_air
        self.ledger.settle()
