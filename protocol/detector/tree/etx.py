"""Parent selection by expected transmissions (ETX), as in the Collection Tree Protocol. It wraps a detector.

States. A node first *measures* its links, and holds back all invitations meanwhile. It is then *ready*.

Messages. A `Beacon` is sent once and not acknowledged.

1. A node sends a series of beacons, and counts those that it hears from each neighbour.
2. The last few carry those counts, so that each end knows both directions. A link's ETX is one over the product of the
   two shares. If no count comes back, the link is taken to be as good outward as it is inward.
3. An invitation to a new wave is held back for a time in proportion to its link's ETX. So the first to get through has
   come by the path with the least ETX in all, unless retransmissions on the way outweighed the difference.

Invariant. Every message but the beacons reaches the detector. To the tree this is only more latency, so its guarantees
hold as before.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from protocol.declaring import Message, built_in
from protocol.detector.tree.messages import DOWN_TREE, NO_WAVE, Invitation
from protocol.link.messages import PeerBack, PeerLost
from protocol.machine import Delivery, Effect, LinkChanged, Machine, Me, Send, Timer, tell_gave_up

_PLAIN_BEACONS = 20
_ALL_BEACONS = 28  # the rest carry counts of the plain ones
WORST = 25  # the highest ETX that a link is given
_TIMEOUTS_PER_TRANSMISSION = 2  # for which an invitation is held back


@built_in(27, "beacon")
class Beacon(Message):
    heard: tuple[tuple[int, int], ...]  # neighbours, and how many plain beacons the sender has had from each
    is_best_effort = True


class _NextBeacon(NamedTuple):
    sent: int  # so far


class _Release(NamedTuple):
    delivery: Delivery


class EtxParentSelection:
    def __init__(self, machine: Machine, me: Me) -> None:
        self._machine = machine
        self._me = me
        self._neighbours = me.neighbours
        self._timeout: float = me.deployment.link.timeout
        self._heard_from = Counter[int]()  # beacons, by neighbour
        self._heard_by: dict[int, int] = {}  # how many of this node's plain beacons each neighbour has heard
        self._counts_to_tell: tuple[tuple[int, int], ...] = ()
        self._held: list[Delivery] = []  # invitations
        self._wave = NO_WAVE  # the latest that the detector has been told of
        self._ready = me.boot > 0  # after a restart the beacons are over, and all links look alike

    def start(self) -> list[Effect]:
        effects = self._machine.start()
        return effects if self._ready else [*effects, self._beacon_timer(sent=0)]

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        timers: list[Effect] = []
        passed: list[Delivery] = []
        for delivery in inbox:
            sender, message = delivery
            if type(message) is Beacon:
                self._count(sender, message)
            elif self._offers_parent(message):
                self._held.append(delivery)
                if self._ready:
                    timers.append(self._release_timer(delivery))
            else:
                if type(message) is LinkChanged:
                    self._neighbours = message.applied_to(self._neighbours, sender)
                # A notice must not overtake what that peer said before.
                if type(message) in (PeerBack, PeerLost):
                    passed += [held for held in self._held if held[0] == sender]
                passed.append(delivery)
        return timers + self._pass_on(passed)

    def expire(self, token: Any) -> list[Effect]:
        if type(token) is _Release:
            return self._pass_on([token.delivery]) if token.delivery in self._held else []
        if type(token) is _NextBeacon:
            return self._next_beacon(token.sent)
        return self._machine.expire(token)

    def gave_up(self, peer: int) -> list[Effect]:
        return tell_gave_up(self._machine, peer)

    def etx(self, peer: int) -> float:
        if not self._heard_from or peer not in self._neighbours:
            return 1
        inward = min(1, self._heard_from[peer] / _ALL_BEACONS)
        outward = min(1, self._heard_by[peer] / _PLAIN_BEACONS) if peer in self._heard_by else inward
        return 1 / max(inward * outward, 1 / WORST)

    def _count(self, sender: int, beacon: Beacon) -> None:
        self._heard_from[sender] += 1
        if beacon.heard:
            self._heard_by[sender] = dict(beacon.heard).get(self._me.address, 0)

    def _offers_parent(self, message: object) -> bool:
        if not isinstance(message, Invitation) or self._me.is_sink:
            return False
        return message.route != DOWN_TREE and message.wave_id > self._wave

    def _next_beacon(self, sent: int) -> list[Effect]:
        if sent == _PLAIN_BEACONS:
            self._counts_to_tell = tuple(sorted(self._heard_from.items()))
        if sent == _ALL_BEACONS:
            self._ready = True
            return [self._release_timer(delivery) for delivery in self._held]
        timer = self._beacon_timer(sent + 1)
        if not self._neighbours:
            return [timer]
        return [Send(self._neighbours, Beacon(self._counts_to_tell)), timer]

    def _beacon_timer(self, sent: int) -> Timer:
        """The delay is random, so that neighbours do not all send together."""
        return Timer(self._timeout * (0.25 + self._me.rng.random() / 2), _NextBeacon(sent))

    def _release_timer(self, delivery: Delivery) -> Timer:
        return Timer(self.etx(delivery[0]) * _TIMEOUTS_PER_TRANSMISSION * self._timeout, _Release(delivery))

    def _pass_on(self, deliveries: list[Delivery]) -> list[Effect]:
        """Once the detector has joined a wave, the other invitations to it are only replies, and need not wait."""
        for _, message in deliveries:
            if isinstance(message, Invitation):
                self._wave = max(self._wave, message.wave_id)
        rest = [held for held in self._held if held not in deliveries]
        self._held = [held for held in rest if held[1].wave_id > self._wave]
        replies = [held for held in rest if held[1].wave_id <= self._wave]
        inbox = deliveries + replies
        return self._machine.receive(inbox) if inbox else []
