"""When nodes start, crash and restart, and when links are cut. All is by address."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

import numpy as np

from sim.base.errors import InputError
from sim.base.seeds import stream, subseed
from sim.links.times import Distribution, constant
from sim.networks.world import World

Span = tuple[float, float]  # from, and up to but not including


class Partition(NamedTuple):
    span: Span
    inside: frozenset[int]
    one_way: bool  # whether those inside still hear the rest


class Churn:
    """Crashes as a Poisson process. Each strikes a random one of the `candidates` that is up."""

    def __init__(self, rate: float, downtime: float, candidates: list[int], rng: Random) -> None:
        self._rate, self._downtime, self._up, self._rng = rate, downtime, candidates, rng
        self._down: deque[tuple[float, int]] = deque()
        self.next = rng.expovariate(rate) if candidates else math.inf

    def draw_crash(self) -> list[tuple[float, int, str]]:
        """The crash that is due at `next`, and its restart."""
        time, up, down = self.next, self._up, self._down
        while down and down[0][0] <= time:
            up.append(down.popleft()[1])
        place = self._rng.randrange(len(up))
        up[place], up[-1] = up[-1], up[place]
        down.append((back := time + self._downtime, victim := up.pop()))
        self.next = (time if up else down[0][0]) + self._rng.expovariate(self._rate)
        return [(time, victim, "crash"), *([(back, victim, "restart")] if back < math.inf else [])]


@dataclass(frozen=True)
class FailureSchedule:
    """The failures of one run, with all that is random in them drawn."""

    starts: dict[int, float]  # of the nodes that start late
    downtimes: dict[int, list[Span]]
    outages: dict[tuple[int, int], list[Span]]  # for both directions of a link
    partitions: tuple[Partition, ...]
    churn: Churn | None

    def restarts(self, address: int, after: float) -> bool:
        return any(after < end < math.inf for _, end in self.downtimes.get(address, ()))

    @property
    def cuts_links(self) -> bool:
        return bool(self.outages or self.partitions)

    def blocks(self, sender: int, receiver: int, time: float) -> bool:
        for (start, end), inside, one_way in self.partitions:
            crosses = (sender in inside) != (receiver in inside)
            if crosses and start <= time < end and (sender in inside or not one_way):
                return True
        return any(start <= time < end for start, end in self.outages.get((sender, receiver), ()))


@dataclass(frozen=True)
class Failures:
    start_spread: float = 0
    crashes: dict[int, list[float]] = field(default_factory=dict)
    restarts: dict[int, list[float]] = field(default_factory=dict)
    fraction: float = 0  # of the nodes, which crash too
    by_degree: bool = False
    crash_time: Distribution = field(default_factory=lambda: constant(value=0))
    churn: float = 0
    restart_after: float = math.inf
    outages: dict[tuple[int, int], list[Span]] = field(default_factory=dict)
    partitions: tuple[Partition, ...] = ()

    @property
    def can_lose(self) -> bool:
        return bool(self.crashes or self.fraction or self.churn or self.outages or self.partitions)

    def schedule(self, world: World, seed: int) -> FailureSchedule:
        late = world.true.size if self.start_spread else 0
        starts = stream(seed, "start times").uniform(0, self.start_spread, late).tolist()
        downtimes, churn = self._downtimes(world, seed), None
        if self.churn:
            spared = {world.sink_address, *downtimes}
            candidates = [address for address in range(world.true.size) if address not in spared]
            churn = Churn(self.churn, self.restart_after, candidates, Random(subseed(seed, "churn")))
        return FailureSchedule(dict(enumerate(starts)), downtimes, self.outages, self.partitions, churn)

    def _downtimes(self, world: World, seed: int) -> dict[int, list[Span]]:
        crashes = defaultdict(list, {node: list(times) for node, times in self.crashes.items()})
        rng = Random(subseed(seed, "crash times"))
        for node in self._victims(world, seed):
            crashes[node].append(self.crash_time.draw(rng))
        for node, times in self.restarts.items():
            if min(times) <= min(crashes.get(node, [math.inf])):
                raise InputError(
                    f"--restart: node {world.label_at(node)!r} has not crashed by time {min(times):g}"
                )
        return {
            node: spans(times, self.restarts.get(node, []) + [time + self.restart_after for time in times])
            for node, times in crashes.items()
        }

    def _victims(self, world: World, seed: int) -> list[int]:
        order = stream(seed, "victims").permutation(world.true.size if self.fraction else 0)
        if self.by_degree:
            order = order[np.argsort(-world.known.degrees[order], kind="stable")]
        victims: list[int] = world.address[
            order[order != world.sink][: victims_among(world.true.size, self.fraction)]
        ].tolist()
        return victims


def victims_among(size: int, fraction: float) -> int:
    return min(size - 1, round(fraction * size))


def spans(downs: Iterable[float], ups: Iterable[float]) -> list[Span]:
    found: list[Span] = []
    for start in sorted(downs):
        if not found or start >= found[-1][1]:
            found.append((start, min((end for end in ups if end > start), default=math.inf)))
    return found
