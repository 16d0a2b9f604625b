"""The simulation with everything that perfect links do without: delays, losses, timers, crashes, a watcher."""

import math
from typing import NamedTuple, Protocol

from protocol.machine import Effect, Machine, Send, Timer
from protocol.messages import Ack, Message
from protocol.survey.decision import Verdict
from protocol.wire import size_of
from sim.engine.ledger import Ledger
from sim.engine.simulation import Boot, Inboxes, Life, Simulation
from sim.faults.links import Links
from sim.faults.schedule import Schedule
from sim.progress import Progress


class Packet(NamedTuple):
    """One message on one link."""

    serial: int
    sender: int
    receiver: int
    message: Message
    phase: str
    size: int


class _Alarm(NamedTuple):
    boot: int  # a timer dies with the incarnation that set it
    token: object


class Watcher(Protocol):
    """Is told of everything that happens, as it happens."""

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        """`event` is send, deliver or drop."""

    def node(self, time: float, event: str, address: int) -> None:
        """`event` is start, crash, restart, or step after the node has handled its inbox."""

    def verdict(self, time: float, verdict: Verdict) -> None: ...


class FaultySimulation(Simulation):
    """Besides packets, an inbox may hold alarms and the words start, crash and restart."""

    def __init__(
        self,
        boot: Boot,
        ledger: Ledger,
        progress: Progress,
        links: Links,
        schedule: Schedule,
        time_limit: float | None,
        watcher: Watcher | None,
    ) -> None:
        super().__init__(boot, ledger, progress)
        self._links = links
        self._schedule = schedule
        self._time_limit = math.inf if time_limit is None else time_limit
        self._watcher = watcher
        self._boots = [0] * ledger.size
        self._unopened: dict[int, list[Packet]] = {}  # at nodes that have yet to start
        self._serial = 0
        self.down: set[int] = set()
        self.out_of_time = False
        # Scheduled first, so that a node that crashes at some instant handles nothing of that instant.
        for address, spans in schedule.downtimes.items():
            for span in spans:
                for time, word in zip(span, ("crash", "restart"), strict=True):
                    if time < math.inf:
                        self._inboxes_at(time)[address].append(word)
        for address in range(ledger.size):
            self._unopened[address] = []
            self._inboxes_at(schedule.starts.get(address, 0))[address].append("start")

    def _run_events(self) -> None:
        if self._time_limit == math.inf:
            self._env.run()
        else:
            while self._env.peek() <= self._time_limit:  # `run(until)` would skip what is due exactly then
                self._env.step()
            self.out_of_time = self._env.peek() < math.inf
        pending = [inbox for inboxes in self._due.values() for inbox in inboxes.values()]
        self._ledger.in_flight = sum(
            type(item) is Packet for items in [*pending, *self._unopened.values()] for item in items
        )
        for address in self.down:
            self._ledger.note_deafness(address, begins=False)

    def _take_due(self, time: float) -> Inboxes:
        return self._due.pop(time)  # whether a packet is delivered depends on its receiver

    def _live(self, address: int) -> Life:
        machine: Machine | None = None
        while True:
            packets, alarms = [], []
            for item in (yield self._mail).pop(address):
                if type(item) is Packet:
                    packets.append(item)
                elif type(item) is _Alarm:
                    alarms.append(item)
                elif item == "start" or self.verdict is None:  # after the verdict, the run only drains
                    packets += self._unopened.pop(address, [])
                    machine = self._switch(address, item, machine)
            if machine is None:
                self._turn_away(address, packets)
                continue
            # Packets go first, so that a reply that is just in time beats its timeout.
            if packets:
                self._hand_over(address, machine, packets)
            for boot, token in alarms:
                if boot == self._boots[address]:
                    self._perform(address, machine.expire(token))
            if self._watcher:
                self._watcher.node(self.now, "step", address)

    def _switch(self, address: int, word: str, machine: Machine | None) -> Machine | None:
        if word == "start" and (machine or address in self.down):
            return machine
        if self._watcher:
            self._watcher.node(self.now, word, address)
        if word != "start":
            self._ledger.note_deafness(address, begins=word == "crash")
        if word == "crash":
            self.down.add(address)
            return None
        self.down.discard(address)
        self._boots[address] += word == "restart"
        machine = self._boot(address, self._boots[address])
        self._perform(address, machine.start())
        return machine

    def _hand_over(self, address: int, machine: Machine, packets: list[Packet]) -> None:
        self._ledger.delivered += len(packets)
        if self._watcher:
            for packet in packets:
                self._watcher.packet(self.now, "deliver", packet)
        self._perform(address, machine.receive([(packet.sender, packet.message) for packet in packets]))

    def _turn_away(self, address: int, packets: list[Packet]) -> None:
        if address in self._unopened:
            self._unopened[address] += packets
        else:
            for packet in packets:
                self._drop(packet, "receiver down")

    def _perform(self, address: int, effects: list[Effect]) -> None:
        for effect in effects:
            if isinstance(effect, Send):
                self._send(address, effect)
            elif isinstance(effect, Timer):
                alarm = _Alarm(self._boots[address], effect.token)
                self._inboxes_at(self.now + effect.delay)[address].append(alarm)
            else:
                self._decide(address, effect)

    def _send(self, sender: int, send: Send) -> None:
        to, message, phase = send
        phase, size, now = phase or message.phase, size_of(message), self.now
        latest, urgent = now, type(message) is Ack
        for receiver in to:
            self._serial += 1
            packet = Packet(self._serial, sender, receiver, message, phase, size)
            if self._watcher:
                self._watcher.packet(now, "send", packet)
            arrivals = self._links.carry(sender, receiver, size, now, urgent=urgent)
            if isinstance(arrivals, str):
                self._drop(packet, arrivals)
                continue
            if len(arrivals) > 1:
                self._ledger.note_duplicate(receiver, size)
            for time in arrivals:
                self._inboxes_at(time)[receiver].append(packet)
                latest = time if time > latest else latest
        self._ledger.log[phase].append((sender, to, size, now, latest))

    def _drop(self, packet: Packet, cause: str) -> None:
        self._ledger.note_drop(packet.receiver, packet.size)
        if self._watcher:
            self._watcher.packet(self.now, "drop", packet, cause)

    def _decide(self, sink: int, verdict: Verdict) -> None:
        super()._decide(sink, verdict)
        if self._watcher:
            self._watcher.node(self.now, "step", sink)  # its own bit comes before its verdict
            self._watcher.verdict(self.now, verdict)
