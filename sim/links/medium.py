"""A shared radio channel, with the unslotted CSMA-CA of IEEE 802.15.4. A round is a millisecond.

The rules:

1. A node sends its frames one at a time. Before each it waits a random number of back-off periods, and listens.
2. If a neighbour was sending meanwhile, it doubles the range and tries again, and in the end abandons the frame.
3. Otherwise it turns its radio round, and sends for a time in proportion to the bytes.
4. A frame is lost at a receiver if another of that one's neighbours sends at any time during it, or if it sends itself.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import Any, Protocol

from sim.base.errors import InputError
from sim.base.specs import bind

PAYLOAD = 116  # a frame's 127 bytes, less a header with short addresses and the checksum
# In symbols, of which there are two to a byte.
_BACK_OFF, _LISTENING, _TURNAROUND, _SHORT_GAP, _LONG_GAP = 20, 8, 12, 12, 40
_LONGEST_SHORT_FRAME = 24  # bytes, with all headers


@dataclass(frozen=True)
class Mac:
    min_be: int
    max_be: int
    backoffs: int
    sense: bool
    rate: float  # kilobits a second
    overhead: int  # bytes of preamble, header and checksum

    def __post_init__(self) -> None:
        if not (self.min_be <= self.max_be <= 20 and self.backoffs <= 1000 and 1e-3 <= self.rate <= 1e9):
            raise InputError(
                "it needs min_be <= max_be <= 20, backoffs <= 1000, and a rate from 0.001 to 1e9"
            )

    def airtime(self, size: float) -> float:
        return 8 * (size + self.overhead) / self.rate


def csma(
    *,
    min_be: int = 3,
    max_be: int = 5,
    backoffs: int = 4,
    sense: int = 1,
    rate: float = 250,
    overhead: int = 17,
) -> Mac:
    return Mac(min_be, max_be, backoffs, bool(sense), rate, overhead)


def aloha(*, rate: float = 250, overhead: int = 17) -> Mac:
    return Mac(0, 0, 0, False, rate, overhead)


def mac_spec(spec: str) -> Mac:
    return bind(spec, {"csma": csma, "aloha": aloha}, "medium")()


@dataclass(slots=True, eq=False)
class Transmission:
    sender: int
    to: Sequence[int]
    size: int
    load: Any  # the engine's
    collided_at: set[int] = field(default_factory=set)  # the nodes at which it collided


class Engine(Protocol):
    """What the medium needs of an engine."""

    now: float

    def call_at(self, time: float, callback: Callable[[], None]) -> None: ...

    def on_air(self, frame: Transmission, end: float) -> None: ...

    def off_air(self, frame: Transmission) -> None: ...


@dataclass
class Contention:
    collisions: int = 0  # frames lost to an overlap, counted at each receiver that they were meant for
    backoffs: int = 0  # times that a node found the channel busy
    abandoned: int = 0


class Medium:
    def __init__(self, mac: Mac, neighbours: Sequence[Sequence[int]], engine: Engine, rng: Random) -> None:
        self.contention = Contention()
        self._mac, self._neighbours, self._engine, self._rng = mac, neighbours, engine, rng
        self._symbol = 4 / mac.rate
        self._queues: dict[int, deque[Transmission]] = {}  # of the nodes that are busy sending
        self._heard: list[list[Transmission]] = [
            [] for _ in neighbours
        ]  # on the air at each node, its own too
        self._quiet_since = [-1e300] * len(neighbours)

    def send(self, frame: Transmission) -> None:
        if (queue := self._queues.get(frame.sender)) is None:
            self._queues[frame.sender] = deque([frame])
            self._next(frame.sender)
        else:
            queue.append(frame)

    def silence(self, address: int) -> None:
        """A node has crashed. A frame that is already on the air goes on."""
        self._queues.get(address, deque()).clear()

    def _next(self, address: int) -> None:
        if queue := self._queues[address]:
            self._back_off(queue[0], 0)
        else:
            del self._queues[address]

    def _back_off(self, frame: Transmission, tries: int) -> None:
        mac, engine = self._mac, self._engine
        wait = self._rng.getrandbits(min(mac.min_be + tries, mac.max_be)) * _BACK_OFF
        then = partial(self._listen, frame, tries) if mac.sense else partial(self._begin, frame)
        engine.call_at(engine.now + (wait + _LISTENING * mac.sense) * self._symbol, then)

    def _listen(self, frame: Transmission, tries: int) -> None:
        engine, sender = self._engine, frame.sender
        if not self._heard[sender] and self._quiet_since[sender] <= engine.now - _LISTENING * self._symbol:
            engine.call_at(engine.now + _TURNAROUND * self._symbol, partial(self._begin, frame))
            return
        self.contention.backoffs += 1
        if tries < self._mac.backoffs:
            self._back_off(frame, tries + 1)
        else:
            self.contention.abandoned += self._take(frame)
            self._next(sender)

    def _take(self, frame: Transmission) -> bool:
        """False if its sender has crashed since it was queued."""
        queue = self._queues[frame.sender]
        return bool(queue) and queue[0] is frame and queue.popleft() is frame

    def _begin(self, frame: Transmission) -> None:
        if not self._take(frame):
            self._next(frame.sender)
            return
        for node in (frame.sender, *self._neighbours[frame.sender]):
            heard = self._heard[node]
            heard.append(frame)
            for other in heard if len(heard) > 1 else ():
                other.collided_at.add(node)
        end = self._engine.now + self._mac.airtime(frame.size)
        self._engine.on_air(frame, end)
        self._engine.call_at(end, partial(self._end, frame))

    def _end(self, frame: Transmission) -> None:
        engine = self._engine
        for node in (frame.sender, *self._neighbours[frame.sender]):
            self._heard[node].remove(frame)
            self._quiet_since[node] = engine.now
        self.contention.collisions += len(frame.collided_at.intersection(frame.to))
        engine.off_air(frame)
        gap = _SHORT_GAP if frame.size + self._mac.overhead <= _LONGEST_SHORT_FRAME else _LONG_GAP
        engine.call_at(engine.now + gap * self._symbol, partial(self._next, frame.sender))
