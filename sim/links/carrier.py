"""What a link does to each message."""

from dataclasses import dataclass
from random import Random

from sim.links.failures import FailureSchedule
from sim.links.medium import Mac
from sim.links.models import Model, always, drawn, in_bursts
from sim.links.times import Distribution, constant

_ONE_ROUND = constant()


@dataclass(frozen=True)
class Links:
    """The defaults are perfect links."""

    latency: Distribution | Model = _ONE_ROUND
    loss: float | Model = 0
    burst: float = 0
    duplicate: float = 0
    mtu: int | None = None
    bandwidth: float | None = None
    mac: Mac | None = None  # if set, the medium takes the time, and the latency is 0

    @property
    def are_alike(self) -> bool:
        """Whether each message is lost or delayed by draws that depend on nothing."""
        simple = isinstance(self.latency, Distribution) and not callable(self.loss)
        return simple and not (self.burst or self.duplicate or self.bandwidth or self.mac)

    @property
    def fixed_latency(self) -> float | None:
        """The latency, if it is the same for every message."""
        latency = self.latency
        return latency.high if isinstance(latency, Distribution) and latency.fixed else None


class Carrier:
    """Every direction of every link, each with its own queue."""

    def __init__(self, links: Links, schedule: FailureSchedule, rng: Random) -> None:
        self._rng = rng
        self._delay = drawn(links.latency, rng) if isinstance(links.latency, Distribution) else links.latency
        loss = links.loss if callable(links.loss) else always(links.loss)
        self._loss = (in_bursts(loss, links.burst, rng) if links.burst else loss) if links.loss else None
        self._duplicate, self._bandwidth = links.duplicate, links.bandwidth
        self._schedule = schedule if schedule.cuts_links else None
        self._free_at: dict[tuple[int, int], float] = {}

    def carry(self, sender: int, receiver: int, size: int, now: float, *, urgent: bool) -> list[float] | str:
        """When each copy of a message arrives, or why none does. An `urgent` one passes the queue."""
        leaves = now
        if self._bandwidth:
            link = sender, receiver
            leaves = (now if urgent else max(now, self._free_at.get(link, now))) + size / self._bandwidth
            if not urgent:
                self._free_at[link] = leaves
        if self._schedule and self._schedule.blocks(sender, receiver, leaves):
            return "link down"
        chance = self._loss and self._loss(sender, receiver, leaves)
        if chance and (chance == 1 or self._rng.random() < chance):
            return "lost"
        if self._duplicate and self._rng.random() < self._duplicate:
            return [leaves + self._delay(sender, receiver, leaves) for _ in range(2)]
        return [leaves + self._delay(sender, receiver, leaves)]
