"""What happened in one run, as far as a search needs it: when to aim the next fault, and whether a run repeats."""

import math
from collections import Counter, defaultdict
from hashlib import blake2b
from random import Random
from typing import NamedTuple

from protocol.link.messages import payload_of
from sim.base.errors import InputError
from sim.base.output import plain
from sim.engines.observer import Observer, Packet
from sim.engines.timers import Handle

_KEPT_OF_A_KIND = 100
_RACE_LATENCIES = 3


class Step(NamedTuple):
    """Nodes go by address."""

    time: float
    node: int
    peer: int | None = None  # the receiver, if the step sent a message


class Activity(Observer):
    """Keeps a uniform sample of the steps of each kind, such as sending a vote, up to the time `until`."""

    def __init__(self, until: float, rng: Random) -> None:
        self.steps: defaultdict[str, list[Step]] = defaultdict(list)  # by kind
        self.end = 0.0  # the time of the last step
        self.timer_delays: dict[int, float] = {}  # one for each power of two
        self._until = until
        self._rng = rng
        self._counts = Counter[str]()
        self._sent_at: dict[int, float] = {}  # by serial number
        self._last_received: dict[tuple[int, str], tuple[int, Step]] = {}  # with its sender, by node and kind
        self._total_latency = 0.0
        self._arrivals = 0

    @property
    def latency(self) -> float:
        """The mean, or 1 if there is none to go by."""
        return self._total_latency / self._arrivals if self._total_latency else 1

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        sender, message = packet
        if event == "send":
            self._sent_at[packet.serial] = time
        elif (sent := self._sent_at.pop(packet.serial, None)) is not None and event == "deliver":
            self._total_latency += time - sent
            self._arrivals += 1
        payload = payload_of(message)
        if payload is not None and event != "drop":
            step = Step(time, sender, packet.receiver) if event == "send" else Step(time, packet.receiver)
            self._sample(f"{event} {type(payload).__name__}", step)

            if event == "deliver":
                self._note_race(type(payload).__name__, sender, step)

    def _note_race(self, message_kind: str, sender: int, step: Step) -> None:
        """A step is of a further kind if a like message from another peer soon follows, since the two may be rivals."""
        key = step.node, message_kind
        earlier_sender, earlier = self._last_received.get(key, (sender, step))
        self._last_received[key] = sender, step
        if earlier_sender != sender and 0 < step.time - earlier.time < _RACE_LATENCIES * self.latency:
            self._sample(f"race {message_kind}", earlier)

    def booted(self, time: float, address: int) -> None:
        self._sample("boot", Step(time, address))

    def timer(self, time: float, event: str, address: int, token: object) -> None:
        if type(token) is Handle and token.delay:
            self.timer_delays.setdefault(math.frexp(token.delay)[1], token.delay)
        if event == "timer":
            self._sample("timer", Step(time, address))

    def output(self, time: float, address: int, value: object) -> None:
        self._sample("output", Step(time, address))

    def _sample(self, kind: str, step: Step) -> None:
        self.end = max(self.end, step.time)
        if step.time > self._until:
            return
        self._counts[kind] += 1
        kept = self.steps[kind]
        if len(kept) < _KEPT_OF_A_KIND:
            kept.append(step)
        elif (place := self._rng.randrange(self._counts[kind])) < _KEPT_OF_A_KIND:  # reservoir sampling
            kept[place] = step


class Digest(Observer):
    """A hash of all that the machines do. Two runs of one case must have the same."""

    def __init__(self) -> None:
        self._hash = blake2b()

    @property
    def value(self) -> bytes:
        return self._hash.digest()

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        sender, message = packet
        if event == "send":
            self._add(time, sender, packet.receiver, payload_of(message))

    def timer(self, time: float, event: str, address: int, token: object) -> None:
        self._add(time, event, address, token.token if type(token) is Handle else None)

    def output(self, time: float, address: int, value: object) -> None:
        self._add(time, address, value)

    def _add(self, *values: object) -> None:
        self._hash.update(ascii(plain(values)).encode())


class StepLimit(Observer):
    """Ends a run that has no time limit, and shows no sign of ending."""

    def __init__(self, steps: int) -> None:
        self._left = steps

    def node(self, time: float, event: str, address: int) -> None:
        self._left -= 1
        if self._left < 0:
            raise EndlessError(
                f"the run without faults is still going at time {time:,.0f}: give --time-limit"
            )


class EndlessError(InputError):
    pass
