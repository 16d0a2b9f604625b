"""Getting a message from its sender into the receivers' inboxes, over links or through a shared medium."""

from collections.abc import Callable, Sequence
from random import Random
from typing import Any

from protocol.link.messages import URGENT
from protocol.machine import Delivery, Send
from sim.base.seeds import subseed
from sim.engines.event_queue import EventQueue
from sim.engines.ledger import Ledger
from sim.engines.node_factory import NodeFactory, neighbour_lists
from sim.engines.observer import Observer, Packet
from sim.links.carrier import Carrier
from sim.links.failures import FailureSchedule
from sim.links.medium import Medium, Transmission


class Transport:
    """Each transmission enters the accounts as it begins."""

    def __init__(
        self,
        factory: NodeFactory,
        schedule: FailureSchedule,
        queue: EventQueue,
        ledger: Ledger,
        observers: Sequence[Observer],
    ) -> None:
        links = factory.conditions.links
        self.now: float = 0
        self.in_the_air = 0
        self._queue, self._ledger, self._observers, self._size_of = (
            queue,
            ledger,
            observers,
            factory.wire.size_of,
        )
        self._links, self._rng = links, Random(subseed(factory.seed, "links"))
        self._carrier = Carrier(links, schedule, self._rng)
        self._serial = 0
        rng = Random(subseed(factory.seed, "medium"))
        self.medium = Medium(links.mac, neighbour_lists(factory.links), self, rng) if links.mac else None
        self.send = self._over_medium if self.medium else self._over_links
        # Most studies use such links, so they have quicker ways.
        if links.are_alike and not schedule.cuts_links and not observers:
            perfect = links.fixed_latency == 1 and not links.loss
            self.send = self._in_one_round if perfect else self._over_identical_links

    def _in_one_round(self, sender: int, send: Send) -> None:
        to, message, phase = send
        inboxes, delivery = self._queue.at(arrival := self.now + 1), (sender, message)
        for receiver in to:
            inboxes[receiver].append(delivery)
        self._ledger.log[phase or message.phase].append(
            (sender, to, self._size_of(message), self.now, arrival)
        )

    def _over_identical_links(self, sender: int, send: Send) -> None:
        """Draws just what the carrier would."""
        to, message, phase = send
        links: Any = self._links
        loss, draw, rng, deliver = links.loss, links.latency.draw, self._rng, self._queue.deliver
        delivery, size = (sender, message), self._size_of(message)
        latest = now = self.now
        for receiver in to:
            if loss and (loss == 1 or rng.random() < loss):
                self._ledger.note_drop(receiver, size)
            else:
                deliver(time := now + draw(rng), receiver, delivery)
                if time > latest:
                    latest = time
        self._ledger.log[phase or message.phase].append((sender, to, size, now, latest))

    def _over_links(self, sender: int, send: Send) -> None:
        to, message, phase = send
        phase, size = phase or message.phase, self._size_of(message)
        latest = self.now
        for receiver in to:
            delivery = self._observed((sender, message), receiver, phase, size)
            latest = max(latest, self._carry(delivery, receiver, size))
        self._ledger.log[phase].append((sender, to, size, self.now, latest))

    def _carry(self, delivery: Delivery, receiver: int, size: int) -> float:
        """Returns when the last copy arrives."""
        sender, message = delivery
        arrivals = self._carrier.carry(sender, receiver, size, self.now, urgent=type(message) in URGENT)
        if isinstance(arrivals, str):
            self.drop(delivery, receiver, arrivals)
            return self.now
        if len(arrivals) > 1:
            self._ledger.note_duplicate(receiver, size)
        for time in arrivals:
            self._queue.deliver(time, receiver, delivery)
        return max(arrivals)

    def _observed(self, delivery: Delivery, receiver: int, phase: str, size: int) -> Delivery:
        if not self._observers:
            return delivery
        packet, self._serial = Packet(delivery), self._serial + 1
        packet.serial, packet.receiver, packet.phase, packet.size = self._serial, receiver, phase, size
        for observer in self._observers:
            observer.packet(self.now, "send", packet)
        return packet

    def drop(self, delivery: Any, receiver: int, cause: str) -> None:
        self._ledger.note_drop(receiver, self._size_of(delivery[1]))
        for observer in self._observers:
            observer.packet(self.now, "drop", delivery, cause)

    def _over_medium(self, sender: int, send: Send) -> None:
        assert self.medium
        self.medium.send(Transmission(sender, send.to, self._size_of(send.message), send))

    def call_at(self, time: float, callback: Callable[[], None]) -> None:
        self._queue.at(time)
        self._queue.callbacks.setdefault(time, []).append(callback)

    def on_air(self, frame: Transmission, end: float) -> None:
        (to, message, phase), sender, size = frame.load, frame.sender, frame.size
        phase = phase or message.phase
        frame.load = [self._observed((sender, message), receiver, phase, size) for receiver in to]
        self._ledger.log[phase].append((sender, to, size, self.now, end))
        self.in_the_air += len(to)

    def off_air(self, frame: Transmission) -> None:
        self.in_the_air -= len(frame.to)
        for receiver, delivery in zip(frame.to, frame.load, strict=True):
            if receiver in frame.collided_at:
                self.drop(delivery, receiver, "collision")
            else:
                self._carry(delivery, receiver, frame.size)
