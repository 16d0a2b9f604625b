"""Hop counts that change in transit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from struct import pack

from protocol.machine import Delivery, Effect
from protocol.messages import Gossip, Message, Ring
from protocol.node import Node


@dataclass(frozen=True, slots=True)
class Corruption:
    """With `probability`, a ring's hop count is off by `shift`.

    The draw is a hash of the link, the step and the hop count, so it is the same in every discovery mode,
    and for every retransmission.
    """

    probability: float
    shift: int
    seed: int

    def apply(self, sender: int, receiver: int, message: Message) -> Message:
        if not isinstance(message, Gossip):
            return message
        rings = tuple([self._shifted((sender, receiver, message.step), ring) for ring in message.rings])
        return message if rings == message.rings else replace(message, rings=rings)

    def _shifted(self, where: tuple[int, int, int], ring: Ring) -> Ring:
        draw = (
            int.from_bytes(blake2b(pack("<5Q", self.seed, *where, ring.hops), digest_size=6).digest()) / 2**48
        )
        hops = ring.hops + (self.shift if draw < self.probability / 2 else -self.shift)
        return replace(ring, hops=hops) if draw < self.probability and hops >= 0 else ring


class MisinformedNode(Node):
    """A node whose gossip is corrupted just before it arrives, after any reassembly."""

    corruption: Corruption

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        return super().receive(
            [(sender, self.corruption.apply(sender, self.address, message)) for sender, message in inbox]
        )
