"""A tree that avoids bad links, by expected transmissions (ETX), as in the Collection Tree Protocol.

The rules:

1. A node sends a series of beacons, which are never repeated, and counts those that it hears from each neighbour.
2. The last few carry those counts, so that each end knows both directions. A link's ETX is one over the product of the
   two shares. If no count comes back, the link is taken to be as bad both ways, at best.
3. An invitation to a new wave is held back for a time in proportion to its link's ETX. So the first to get through has
   come by the path with the least ETX in all, unless retransmissions on the way outweighed the difference.

To the tree this is only more latency, so its guarantees hold as before.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from protocol.declaring import Message, built_in
from protocol.detector.tree.messages import DOWN_TREE, Invitation
from protocol.link.messages import PeerBack, PeerLost
from protocol.machine import Delivery, Effect, Machine, Me, Send, Timer

BEACONS, _TELLING = 20, 8
WORST = 25  # transmissions
TIMEOUTS_FOR_EACH = 2


@built_in(27, "beacon")
class Beacon(Message):
    heard: tuple[tuple[int, int], ...]  # neighbours, and how many beacons the sender has had from each
    is_best_effort = True


class _Next(NamedTuple):
    sent: int


class _Release(NamedTuple):
    delivery: Delivery


class EtxParentSelection:
    """Wraps a detector."""

    def __init__(self, machine: Machine, me: Me) -> None:
        self._machine, self._me, self._timeout = machine, me, me.deployment.link.timeout
        self._heard, self._counted, self._told = Counter[int](), dict[int, int](), dict[int, int]()
        self._held: list[Delivery] = []
        self._turn = 0  # the latest that the detector has been told of
        self._ready = me.boot > 0  # after a restart the beacons are over, and all links look alike

    def start(self) -> list[Effect]:
        return [*self._machine.start(), *([] if self._ready else [self._wait(0)])]

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        timers: list[Effect] = []
        passed: list[Delivery] = []
        for delivery in inbox:
            sender, message = delivery
            if type(message) is Beacon:
                self._heard[sender] += 1
                if message.heard:
                    self._told[sender] = dict(message.heard).get(self._me.address, 0)
            elif (
                isinstance(message, Invitation)
                and message.route != DOWN_TREE
                and message.turn > self._turn
                and not self._me.is_sink
            ):
                self._held.append(delivery)
                timers += [self._hold(delivery)] if self._ready else []
            else:
                if type(message) in (
                    PeerBack,
                    PeerLost,
                ):  # which must not overtake what that peer said before
                    passed += [held for held in self._held if held[0] == sender]
                passed.append(delivery)
        return [*timers, *self._pass(passed)]

    def expire(self, token: Any) -> list[Effect]:
        if type(token) is _Release:
            return self._pass([token.delivery]) if token.delivery in self._held else []
        if type(token) is not _Next:
            return self._machine.expire(token)
        if token.sent == BEACONS:
            self._counted = dict(self._heard)
        if token.sent == BEACONS + _TELLING:
            self._ready = True
            return list(map(self._hold, self._held))
        beacon = Beacon(tuple(sorted(self._counted.items())))
        return [
            *([Send(self._me.neighbours, beacon)] if self._me.neighbours else []),
            self._wait(token.sent + 1),
        ]

    def etx(self, peer: int) -> float:
        if not self._heard or peer not in self._me.neighbours:
            return 1
        inward = min(1, self._heard[peer] / (BEACONS + _TELLING))
        outward = min(1, self._told[peer] / BEACONS) if peer in self._told else inward
        return 1 / max(inward * outward, 1 / WORST)

    def _wait(self, sent: int) -> Timer:
        return Timer(self._timeout * (0.25 + self._me.rng.random() / 2), _Next(sent))

    def _hold(self, delivery: Delivery) -> Timer:
        return Timer(self.etx(delivery[0]) * TIMEOUTS_FOR_EACH * self._timeout, _Release(delivery))

    def _pass(self, deliveries: list[Delivery]) -> list[Effect]:
        """Once the detector has joined a wave, the other invitations to it are only replies, and need not wait."""
        self._turn = max(
            [self._turn, *(message.turn for _, message in deliveries if isinstance(message, Invitation))]
        )
        rest = [held for held in self._held if held not in deliveries]
        self._held = [held for held in rest if held[1].turn > self._turn]
        deliveries += [held for held in rest if held[1].turn <= self._turn]
        return self._machine.receive(deliveries) if deliveries else []
