"""Getting a message from its sender into the receivers' inboxes, over links or through a shared medium."""

from collections.abc import Callable, Sequence
from functools import partial
from random import Random

from protocol.machine import Delivery, Send
from sim.base.seeds import subseed
from sim.engines.event_queue import CALLBACK, DELIVERY, EventQueue
from sim.engines.ledger import Ledger
from sim.engines.node_factory import NodeFactory
from sim.engines.observer import Observer, Packet
from sim.links.carrier import Carrier
from sim.links.failures import FailureSchedule
from sim.links.medium import Medium, Transmission
from sim.links.times import Distribution

NO_LINK = "no link"  # why a message to a former neighbour is dropped


class Transport:
    """`send` is whichever of four methods suits the links. Each logs a transmission in the ledger as it begins.

    `_over_links` and `_over_medium` are the general ones. `_in_one_round` and `_over_identical_links` give the same
    results as `_over_links`, faster, on the simple links that most studies use.
    """

    def __init__(
        self,
        factory: NodeFactory,
        schedule: FailureSchedule,
        queue: EventQueue,
        ledger: Ledger,
        observers: Sequence[Observer],
    ) -> None:
        links = factory.conditions.links
        self.clock = factory.clock
        self.in_the_air = 0  # messages on the medium or in a changing link's queue, once for each receiver
        self._queue = queue
        self._ledger = ledger
        self._observers = observers
        self._size_of = factory.wire.size_of
        self._rng = Random(subseed(factory.seed, "links"))
        self._carrier = Carrier(links, schedule, self._rng)
        self._serial = 0  # of the last packet that the observers were shown
        self.medium: Medium | None = None
        self._changing = factory.topology if factory.topology.may_change else None
        self._queues_can_outlast_links = bool(self._changing and links.bandwidth)

        is_simple = links.are_iid and not (schedule.cuts_links or observers or self._changing)
        if links.mac:
            rng = Random(subseed(factory.seed, "medium"))
            self.medium = Medium(links.mac, factory.topology.peers, self, rng)
            self.send = self._over_medium
        elif not is_simple:
            self.send = self._over_links
        elif links.fixed_latency == 1 and not links.loss:
            self.send = self._in_one_round
        else:
            assert isinstance(links.latency, Distribution)
            assert not callable(links.loss)
            self._draw_latency = links.latency.draw
            self._loss = links.loss
            self.send = self._over_identical_links

    def _in_one_round(self, sender: int, send: Send) -> None:
        to, message, phase = send
        now = self.clock.now
        arrival = now + 1
        inboxes = self._queue.at(arrival).inboxes
        delivery = sender, message
        for receiver in to:
            inboxes[receiver].append(delivery)
        self._ledger.log[phase or message.phase].append((sender, to, self._size_of(message), now, arrival))

    def _over_identical_links(self, sender: int, send: Send) -> None:
        """Makes the same random draws as the carrier would, in the same order."""
        to, message, phase = send
        loss = self._loss
        draw_latency = self._draw_latency
        rng = self._rng
        add = self._queue.add
        delivery = sender, message
        size = self._size_of(message)
        latest = now = self.clock.now
        for receiver in to:
            if loss and (loss == 1 or rng.random() < loss):
                self._ledger.note_drop(receiver, size)
            else:
                arrival = now + draw_latency(rng)
                add(arrival, (DELIVERY, receiver, delivery))
                if arrival > latest:
                    latest = arrival
        self._ledger.log[phase or message.phase].append((sender, to, size, now, latest))

    def _over_links(self, sender: int, send: Send) -> None:
        to, message, phase = send
        phase = phase or message.phase
        size = self._size_of(message)
        latest = now = self.clock.now
        if self._changing:
            self._changing.check_were_peers(sender, to)
        for receiver in to:
            delivery = self._observed((sender, message), receiver, phase, size)
            if self._changing and not self._changing.is_peer(sender, receiver):
                self._drop(delivery, receiver, size, NO_LINK)
            elif self._queues_can_outlast_links:
                leaves = self._carrier.enqueue(sender, receiver, message, size, now)
                self.in_the_air += 1
                self.call_at(leaves, partial(self._leave_queue, delivery, receiver, phase, size))
            else:
                arrivals = self._carrier.carry(sender, receiver, message, size, now)
                latest = max(latest, self._deliver(delivery, receiver, size, arrivals))
        self._ledger.log[phase].append((sender, to, size, now, latest))

    def _leave_queue(self, delivery: Delivery, receiver: int, phase: str, size: int) -> None:
        self.in_the_air -= 1
        self._ledger.note_arrival(phase, self._transmit(delivery, receiver, size))

    def _transmit(self, delivery: Delivery, receiver: int, size: int) -> float:
        """For a message whose last byte leaves now."""
        sender, message = delivery
        if self._changing and not self._changing.is_peer(sender, receiver):
            return self._deliver(delivery, receiver, size, NO_LINK)
        arrivals = self._carrier.transmit(sender, receiver, message, self.clock.now)
        return self._deliver(delivery, receiver, size, arrivals)

    def _deliver(self, delivery: Delivery, receiver: int, size: int, arrivals: list[float] | str) -> float:
        """Takes the carrier's word on a message. Returns the time at which its last copy arrives."""
        if isinstance(arrivals, str):
            self._drop(delivery, receiver, size, arrivals)
            return self.clock.now
        if len(arrivals) > 1:
            self._ledger.note_duplicate(receiver, size)
        for time in arrivals:
            self._queue.add(time, (DELIVERY, receiver, delivery))
        return max(arrivals)

    def _observed(self, delivery: Delivery, receiver: int, phase: str, size: int) -> Delivery:
        """Tells any observers of a send, and returns the delivery as a `Packet` that they will know again."""
        if not self._observers:
            return delivery
        self._serial += 1
        packet = Packet(delivery)
        packet.serial = self._serial
        packet.receiver = receiver
        packet.phase = phase
        packet.size = size
        for observer in self._observers:
            observer.packet(self.clock.now, "send", packet)
        return packet

    def drop(self, delivery: Delivery, receiver: int, cause: str) -> None:
        _, message = delivery
        self._drop(delivery, receiver, self._size_of(message), cause)

    def _drop(self, delivery: Delivery, receiver: int, size: int, cause: str) -> None:
        self._ledger.note_drop(receiver, size)
        for observer in self._observers:
            assert isinstance(delivery, Packet)
            observer.packet(self.clock.now, "drop", delivery, cause)

    def _over_medium(self, sender: int, send: Send) -> None:
        assert self.medium
        to, message, phase = send
        if self._changing:
            self._changing.check_were_peers(sender, to)
        self.medium.send(Transmission(sender, to, self._size_of(message), message, phase or message.phase))

    # The rest is the `Engine` that the medium calls.

    def call_at(self, time: float, callback: Callable[[], None]) -> None:
        self._queue.add(time, (CALLBACK, 0, callback))

    def on_air(self, frame: Transmission, end: float) -> None:
        sender, to, size, phase = frame.sender, frame.to, frame.size, frame.phase
        delivery = sender, frame.message
        if self._observers:
            frame.deliveries = [self._observed(delivery, receiver, phase, size) for receiver in to]
        else:
            frame.deliveries = [delivery] * len(to)
        self._ledger.log[phase].append((sender, to, size, self.clock.now, end))
        self.in_the_air += len(to)

    def off_air(self, frame: Transmission) -> None:
        self.in_the_air -= len(frame.to)
        for receiver, delivery in zip(frame.to, frame.deliveries, strict=True):
            if receiver in frame.collided_at:
                self._drop(delivery, receiver, frame.size, "collision")
            elif self._changing and receiver not in frame.heard_by:
                self._drop(delivery, receiver, frame.size, NO_LINK)
            else:
                self._transmit(delivery, receiver, frame.size)
