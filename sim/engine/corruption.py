"""Hop counts that change in transit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from struct import pack

from protocol.machine import Delivery, Effect, Machine
from protocol.messages import Gossip, Message, Ring


@dataclass(frozen=True, slots=True)
class Corrupted:
    """A machine whose incoming rings have, with `probability`, a hop count that is off by `shift`.

    The draw is a hash of the link, the step and the hop count, so it is the same in every discovery mode.
    """

    inner: Machine
    address: int
    probability: float
    shift: int
    seed: int

    def start(self) -> list[Effect]:
        return self.inner.start()

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        return self.inner.receive([(sender, self._corrupt(sender, message)) for sender, message in inbox])

    def _corrupt(self, sender: int, message: Message) -> Message:
        if not isinstance(message, Gossip):
            return message
        rings = tuple([self._shifted(sender, message.step, ring) for ring in message.rings])
        return message if rings == message.rings else replace(message, rings=rings)

    def _shifted(self, sender: int, step: int, ring: Ring) -> Ring:
        key = pack("<5Q", self.seed, sender, self.address, step, ring.hops)
        draw = int.from_bytes(blake2b(key, digest_size=6).digest()) / 2**48
        hops = ring.hops + (self.shift if draw < self.probability / 2 else -self.shift)
        return replace(ring, hops=hops) if draw < self.probability and hops >= 0 else ring
