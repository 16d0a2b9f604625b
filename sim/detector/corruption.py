"""Hop counts that change in transit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from struct import pack

from protocol.detector.discovery.messages import Gossip, Ring
from protocol.detector.monitor.messages import Refresh
from protocol.machine import Delivery, Effect, Machine, tell_gave_up

_DRAW_BYTES = 6
_POSSIBLE_DRAWS = 256**_DRAW_BYTES


@dataclass(frozen=True, slots=True)
class Corruption:
    """With `probability`, a ring's hop count is off by `shift`.

    The draw is a hash of the link, the step and the hop count, so it is the same in every discovery mode,
    and for every retransmission.
    """

    probability: float
    shift: int
    seed: int

    def apply(self, sender: int, receiver: int, message: object) -> object:
        if isinstance(message, Refresh):
            return replace(message, body=self._corrupted(message.body, sender, receiver))
        return self._corrupted(message, sender, receiver) if isinstance(message, Gossip) else message

    def _corrupted(self, message: Gossip, sender: int, receiver: int) -> Gossip:
        rings = tuple([self._shifted(ring, sender, receiver, message.step) for ring in message.rings])
        return message if rings == message.rings else replace(message, rings=rings)

    def _shifted(self, ring: Ring, sender: int, receiver: int, step: int) -> Ring:
        key = pack("<5Q", self.seed, sender, receiver, step, ring.hops)
        draw = int.from_bytes(blake2b(key, digest_size=_DRAW_BYTES).digest()) / _POSSIBLE_DRAWS
        if draw >= self.probability:
            return ring
        hops = ring.hops + self.shift if draw < self.probability / 2 else ring.hops - self.shift
        return replace(ring, hops=hops) if hops >= 0 else ring


class Corrupting:
    """A machine whose gossip is corrupted just before it arrives, after any reassembly."""

    def __init__(self, machine: Machine, address: int, corruption: Corruption) -> None:
        self._machine = machine
        self._address = address
        self._corruption = corruption

    def start(self) -> list[Effect]:
        return self._machine.start()

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        apply = self._corruption.apply
        corrupted = [(sender, apply(sender, self._address, message)) for sender, message in inbox]
        return self._machine.receive(corrupted)

    def expire(self, token: object) -> list[Effect]:
        return self._machine.expire(token)

    def gave_up(self, peer: int) -> list[Effect]:
        return tell_gave_up(self._machine, peer)
