"""What a link does to each message."""

import math
from random import Random

import numpy as np

from sim.errors import InputError
from sim.faults.distributions import distribution
from sim.faults.schedule import Schedule
from sim.seeds import subseed
from sim.settings import Settings
from sim.world import World

Link = tuple[int, int]


class Links:
    """Every direction of every link, each with its own queue and its own bursts of loss."""

    def __init__(self, world: World, settings: Settings, schedule: Schedule, seed: int) -> None:
        self._rng = Random(subseed(seed, "links"))
        self._latency = distribution(settings.latency, "--latency")
        self._by_edge = edge_latencies(world, settings)
        self._slowest = max(self._by_edge.values(), default=1)
        self._loss, self._burst = settings.loss, settings.burst
        self._duplicate, self._bandwidth = settings.duplicate, settings.bandwidth
        self._schedule = schedule if schedule.outages or schedule.partitions else None
        self._free_at: dict[Link, float] = {}
        self._last_look: dict[Link, tuple[float, bool]] = {}

    def carry(self, sender: int, receiver: int, size: int, now: float, *, urgent: bool) -> list[float] | str:
        """When each copy of a message arrives, or why none does. An `urgent` one passes the queue."""
        link, leaves = (sender, receiver), now
        if self._bandwidth:
            leaves = (now if urgent else max(now, self._free_at.get(link, now))) + size / self._bandwidth
            if not urgent:
                self._free_at[link] = leaves
        if self._schedule and self._schedule.blocks(sender, receiver, leaves):
            return "link down"
        if self._loss and self._is_lost(link, leaves):
            return "lost"
        if self._duplicate and self._rng.random() < self._duplicate:
            return [leaves + self._delay(link), leaves + self._delay(link)]
        return [leaves + self._delay(link)]

    def _delay(self, link: Link) -> float:
        if self._latency.attribute:
            return self._by_edge.get(
                (min(link), max(link)), self._slowest
            )  # uplinks and spurious edges have none
        return self._latency.draw(self._rng)

    def _is_lost(self, link: Link, time: float) -> bool:
        if not self._burst or self._loss == 1:
            return self._rng.random() < self._loss
        # Gilbert's two-state channel in continuous time, sampled only when it is used.
        then, was_bad = self._last_look.get(link, (-math.inf, False))
        memory = math.exp(-abs(time - then) / (self._burst * (1 - self._loss)))
        bad = self._rng.random() < self._loss + (was_bad - self._loss) * memory
        self._last_look[link] = time, bad
        return bad


def edge_latencies(world: World, settings: Settings) -> dict[Link, float]:
    """By the two addresses in order; empty unless the latency comes from an edge attribute."""
    name, values = distribution(settings.latency, "--latency").attribute, world.true.edge_values
    if name is None:
        return {}
    if values is None or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"--latency: every edge needs a {name!r} that is a number and not negative")
    low, high = np.sort(world.address[world.true.edges], axis=1).T.tolist()
    return dict(zip(zip(low, high, strict=True), values.tolist(), strict=True))
