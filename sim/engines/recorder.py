"""Recording what the replay page needs: everything among the shown nodes, and totals for the rest."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

from protocol.machine import Event
from sim.base.output import plain
from sim.engines.observer import Observer, Packet
from sim.engines.trace import kind_of
from sim.links.failures import FailureSchedule
from sim.networks.world import World

MAX_MESSAGES = 300_000
_MAX_MARKS = 5000
_TIME_BINS = 120  # at most, in the chart of traffic
_LONGEST_OUTPUT = 200  # characters


@dataclass(slots=True)
class _Message:
    """A message between two shown nodes. The page reads these fields by name."""

    sender: int
    receiver: int
    sent: float
    ended: float | None
    fate: str  # "in flight", "delivered", or why it was dropped
    phase: str
    kind: str
    bytes: int


@dataclass(slots=True)
class _Traffic:
    messages: int = 0
    bytes: int = 0


class _Mark(NamedTuple):
    """A point on the timeline of the whole network."""

    time: float
    kind: str
    text: str


def rounded(time: float) -> float:
    return round(time, 4)


class Recorder(Observer):
    """Nodes are known by their place among those `shown`."""

    def __init__(self, world: World, shown: list[int]) -> None:
        self.shown = shown
        self._place_of = {address: place for place, address in enumerate(world.address[shown].tolist())}
        self._labels = world.labels_by_address
        self._messages: list[_Message] = []
        self._in_flight: dict[int, _Message] = {}  # by serial number
        self._overflowed = False  # whether messages were left out, beyond `MAX_MESSAGES`
        self._histories: list[list[list[object]]] = [[] for _ in shown]  # rows of [time, what, details...]
        # Of all nodes, by phase and round.
        self._traffic: dict[str, dict[int, _Traffic]] = defaultdict(lambda: defaultdict(_Traffic))
        self._marks: list[_Mark] = []
        self._outputs = 0  # how many the shown nodes have given
        self._end = 0.0  # the time of the last thing recorded

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        self._end = time
        if event != "send":
            if row := self._in_flight.pop(packet.serial, None):
                row.ended = rounded(time)
                row.fate = cause or "delivered"
            return
        traffic = self._traffic[packet.phase][int(time)]
        traffic.messages += 1
        traffic.bytes += packet.size
        address, message = packet
        sender = self._place_of.get(address)
        receiver = self._place_of.get(packet.receiver)
        if sender is None or receiver is None:
            return
        if len(self._messages) == MAX_MESSAGES:
            self._overflowed = True
            return
        row = _Message(
            sender, receiver, rounded(time), None, "in flight", packet.phase, kind_of(message), packet.size
        )
        self._in_flight[packet.serial] = row
        self._messages.append(row)

    def node(self, time: float, event: str, address: int) -> None:
        if event != "step":
            self._note(time, address, event)
        if event in ("crash", "restart"):
            verb = "crashes" if event == "crash" else "restarts"
            self._marks.append(_Mark(rounded(time), event, f"{self._labels[address]} {verb}"))

    def event(self, time: float, address: int, event: Event) -> None:
        if event.name == "wave" and event.details:
            text = "a {route} for {missing:,} missing".format(**event.details)
            self._marks.append(_Mark(rounded(time), "wave", text))

    def output(self, time: float, address: int, value: object) -> None:
        if address not in self._place_of:
            return
        history = self._histories[self._place_of[address]]
        self._outputs += 1
        if self._outputs > MAX_MESSAGES and history[-1][1] == "output":
            history.pop()  # only the latest is kept from here on
        self._note(time, address, "output", _abridged(value))

    def data(self, rounds: float, phases: Iterable[str], schedule: FailureSchedule) -> dict[str, object]:
        end = max(self._end, rounds)
        narrowest = max(rounds, 1) / _TIME_BINS
        width = 2 ** max(0, math.ceil(math.log2(narrowest)))  # of a bin, in rounds
        binned = {phase: _rebinned(self._traffic[phase], width) for phase in phases if phase in self._traffic}
        columns = {
            field.name: [getattr(row, field.name) for row in self._messages] for field in fields(_Message)
        }
        marks = sorted(mark for mark in [*self._marks, *self._cuts(schedule)] if mark.time <= end)
        return {
            "histories": self._histories,
            "messages": columns,
            "marks": marks[:_MAX_MARKS],
            "overflowed": self._overflowed,
            "traffic": {"width": width, "phases": binned},
            "decided": rounded(rounds),
            "end": rounded(end),
        }

    def _cuts(self, schedule: FailureSchedule) -> Iterator[_Mark]:
        cuts = [(part.span, f"a partition of {len(part.inside):,}") for part in schedule.partitions]
        for (first, second), spans in schedule.outages.items():
            if first < second:  # each is listed in both directions
                text = f"an outage of {self._labels[first]},{self._labels[second]}"
                cuts += [(span, text) for span in spans]
        for (start, end), text in cuts:
            yield _Mark(start, "partition", f"{text} begins")
            yield _Mark(end, "repair", f"{text} ends")

    def _note(self, time: float, address: int, *event: object) -> None:
        if address in self._place_of:
            self._end = max(self._end, time)
            self._histories[self._place_of[address]].append([rounded(time), *event])


def _abridged(output: object) -> float | str:
    """A number as it is, and anything else as a short text."""
    value = plain(output)
    if isinstance(value, int | float):
        return value
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text[:_LONGEST_OUTPUT]


def _rebinned(by_round: dict[int, _Traffic], width: int) -> dict[int, list[int]]:
    """The messages and the bytes in each bin of `width` rounds."""
    bins: dict[int, _Traffic] = defaultdict(_Traffic)
    for time, traffic in by_round.items():
        total = bins[time // width]
        total.messages += traffic.messages
        total.bytes += traffic.bytes
    return {number: [total.messages, total.bytes] for number, total in bins.items()}
