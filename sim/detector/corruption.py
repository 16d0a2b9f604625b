"""Hop counts that change in transit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from struct import pack
from typing import Any

from protocol.detector.discovery.messages import Gossip, Ring
from protocol.machine import Delivery, Effect, Machine


@dataclass(frozen=True, slots=True)
class Corruption:
    """With `probability`, a ring's hop count is off by `shift`.

    The draw is a hash of the link, the step and the hop count, so it is the same in every discovery mode,
    and for every retransmission.
    """

    probability: float
    shift: int
    seed: int

    def apply(self, sender: int, receiver: int, message: Any) -> Any:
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


class Corrupting:
    """A machine whose gossip is corrupted just before it arrives, after any reassembly."""

    def __init__(self, machine: Machine, address: int, corruption: Corruption) -> None:
        self._machine, self._address, self._corruption = machine, address, corruption

    def start(self) -> list[Effect]:
        return self._machine.start()

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        apply = self._corruption.apply
        return self._machine.receive(
            [(sender, apply(sender, self._address, message)) for sender, message in inbox]
        )

    def expire(self, token: Any) -> list[Effect]:
        return self._machine.expire(token)
