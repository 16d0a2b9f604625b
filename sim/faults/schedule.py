"""When nodes start, crash and restart, and when links are cut."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np

from sim.errors import InputError, blaming
from sim.faults.distributions import distribution
from sim.seeds import stream, subseed
from sim.settings import Settings, flag
from sim.world import World

Span = tuple[float, float]  # from, and up to but not including


class Partition(NamedTuple):
    span: Span
    inside: frozenset[int]
    one_way: bool  # whether those inside still hear the rest


@dataclass(frozen=True)
class Schedule:
    """All by address."""

    starts: dict[int, float]  # of the nodes that start late
    downtimes: dict[int, list[Span]]
    outages: dict[tuple[int, int], list[Span]]  # for both directions of a link
    partitions: list[Partition]

    def blocks(self, sender: int, receiver: int, time: float) -> bool:
        for (start, end), inside, one_way in self.partitions:
            crosses = (sender in inside) != (receiver in inside)
            if crosses and start <= time < end and (sender in inside or not one_way):
                return True
        return any(start <= time < end for start, end in self.outages.get((sender, receiver), ()))


def schedule_for(world: World, settings: Settings, seed: int) -> Schedule:
    starts = stream(seed, "start times").uniform(
        0, settings.start_spread, world.true.size if settings.start_spread else 0
    )
    partitions = [
        Partition(
            (time, min((end for end in settings.repair if end > time), default=math.inf)),
            frozenset(nodes),
            one_way,
        )
        for name, one_way in (("partition", False), ("partition_one_way", True))
        for nodes, time in _events(world, settings, name)
    ]
    if settings.repair and not partitions:
        raise InputError("--repair ends partitions, but there is none")
    return Schedule(
        dict(enumerate(starts.tolist())),
        _downtimes(world, settings, seed),
        _outages(world, settings),
        partitions,
    )


def _downtimes(world: World, settings: Settings, seed: int) -> dict[int, list[Span]]:
    crashes, restarts = (_times_by_node(world, settings, name) for name in ("crash", "restart"))
    when, rng = distribution(settings.crash_time, "--crash-time"), Random(subseed(seed, "crash times"))
    if when.attribute:
        raise InputError("--crash-time cannot come from an edge attribute")
    for node in _victims(world, settings, seed):
        crashes[node].append(when.draw(rng))
    for node, times in restarts.items():
        if min(times) <= min(crashes.get(node, [math.inf])):
            raise InputError(
                f"--restart: node {world.label_at(node)!r} has not crashed by time {min(times):g}"
            )
    delay = settings.restart_after or math.inf
    return {
        node: _spans(times, restarts[node] + [time + delay for time in times])
        for node, times in crashes.items()
    }


def _victims(world: World, settings: Settings, seed: int) -> list[int]:
    order = stream(seed, "victims").permutation(world.true.size if settings.crash_fraction else 0)
    if settings.crash_by == "degree":
        order = order[np.argsort(-world.known.degrees[order], kind="stable")]
    victims: list[int] = world.address[
        order[order != world.sink][: round(settings.crash_fraction * world.true.size)]
    ].tolist()
    return victims


def _outages(world: World, settings: Settings) -> dict[tuple[int, int], list[Span]]:
    downs, ups = (_times_by_link(world, settings, name) for name in ("link_down", "link_up"))
    if ups.keys() - downs.keys():
        raise InputError("--link-up names a link that never goes down")
    return {link: _spans(times, ups[link]) for link, times in downs.items()}


def _times_by_node(world: World, settings: Settings, name: str) -> dict[int, list[float]]:
    times = defaultdict(list)
    for nodes, time in _events(world, settings, name):
        for node in nodes:
            times[node].append(time)
    return times


def _times_by_link(world: World, settings: Settings, name: str) -> dict[tuple[int, int], list[float]]:
    times = defaultdict(list)
    for nodes, time in _events(world, settings, name):
        if len(nodes) != 2 or not world.known.matrix[tuple(world.node_at[nodes])]:
            raise InputError(f"{flag(name)}: {','.join(map(world.label_at, nodes))} is not a link")
        times[nodes[0], nodes[1]].append(time)
        times[nodes[1], nodes[0]].append(time)
    return times


def _spans(downs: list[float], ups: list[float]) -> list[Span]:
    spans: list[Span] = []
    for start in sorted(downs):
        if not spans or start >= spans[-1][1]:
            spans.append((start, min((end for end in ups if end > start), default=math.inf)))
    return spans


def _events(world: World, settings: Settings, name: str) -> Iterator[tuple[list[int], float]]:
    """The addresses and the time in each `A,B@TIME` of a setting."""
    for text in getattr(settings, name):
        who, at, when = text.rpartition("@")
        with blaming(f"{flag(name)} {text}"):
            if not at or when[:1].isalpha():
                raise InputError("expected nodes, then @ and a time, as in 17@2.5")
        time = distribution(when, flag(name)).high
        yield [int(world.address[world.locate(label, flag(name))]) for label in _labels(world, who)], time


def _labels(world: World, text: str) -> list[str]:
    """Splits at commas, except those inside a label."""
    parts, labels = text.split(","), []
    while parts:
        lengths = range(min(len(parts), 10), 0, -1)
        length = next((n for n in lengths if ",".join(parts[:n]).strip() in world.whole.index), 1)
        labels.append(",".join(parts[:length]).strip())
        del parts[:length]
    return labels
