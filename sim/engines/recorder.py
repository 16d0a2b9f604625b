"""Watching a run for what the replay page needs: everything among the shown nodes, and totals for the rest."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from protocol.machine import Event
from sim.base.output import plain
from sim.engines.observer import Observer, Packet
from sim.engines.trace import kind_of
from sim.links.failures import FailureSchedule
from sim.networks.world import World

MOST_MESSAGES = 300_000
_MESSAGE_FIELDS = ("sender", "receiver", "sent", "ended", "fate", "phase", "kind", "bytes")
_MOST_MARKS = 5000
_TIME_BINS = 120
_LONGEST_OUTPUT = 200


def rounded(time: float) -> float:
    return round(time, 4)


class Recorder(Observer):
    """Nodes are known by their place among those `shown`."""

    def __init__(self, world: World, shown: list[int]) -> None:
        self.shown = shown
        self._place_of = {address: place for place, address in enumerate(world.address[shown].tolist())}
        self._open: dict[int, list[Any]] = {}  # messages on their way, by serial number
        self._messages: list[list[Any]] = []  # in the order of _MESSAGE_FIELDS
        self._overflowed = False
        self._histories: list[list[list[Any]]] = [[] for _ in shown]  # [time, what, details...]
        self._traffic: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(lambda: [0, 0]))
        self._marks: list[tuple[float, str, str]] = []  # on the timeline, for the whole network
        self._labels = world.labels_by_address
        self._outputs = 0
        self._end = 0.0

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        self._end = time
        if event != "send":
            if row := self._open.pop(packet.serial, None):
                row[3:5] = rounded(time), cause or "delivered"
            return
        totals = self._traffic[packet.phase][int(time)]
        totals[0] += 1
        totals[1] += packet.size
        ends = self._place_of.get(packet[0]), self._place_of.get(packet.receiver)
        if None in ends:
            return
        if len(self._messages) == MOST_MESSAGES:
            self._overflowed = True
            return
        row = [*ends, rounded(time), None, "in flight", packet.phase, kind_of(packet[1]), packet.size]
        self._open[packet.serial] = row
        self._messages.append(row)

    def node(self, time: float, event: str, address: int) -> None:
        if event != "step":
            self._note(time, address, event)
        if event in ("crash", "restart"):
            self._marks.append(
                (
                    rounded(time),
                    event,
                    f"{self._labels[address]} {'crashes' if event == 'crash' else 'restarts'}",
                )
            )

    def event(self, time: float, address: int, event: Event) -> None:
        if event.name == "wave" and event.details:
            self._marks.append(
                (rounded(time), "wave", "a {route} for {missing:,} missing".format(**event.details))
            )

    def output(self, time: float, address: int, value: Any) -> None:
        if address not in self._place_of:
            return
        history, shown = self._histories[self._place_of[address]], plain(value)
        self._outputs += 1
        if self._outputs > MOST_MESSAGES and history[-1][1] == "output":
            history.pop()  # only the latest is kept from here on
        if not isinstance(shown, int | float):
            shown = (shown if isinstance(shown, str) else json.dumps(shown, ensure_ascii=False))[
                :_LONGEST_OUTPUT
            ]
        self._note(time, address, "output", shown)

    def data(self, rounds: float, phases: Iterable[str], schedule: FailureSchedule) -> dict[str, Any]:
        end = max(self._end, rounds)
        width = 2 ** max(0, math.ceil(math.log2(max(rounds, 1) / _TIME_BINS)))
        binned = {phase: _rebinned(self._traffic[phase], width) for phase in phases if phase in self._traffic}
        return {
            "histories": self._histories,
            "messages": {
                name: [row[place] for row in self._messages] for place, name in enumerate(_MESSAGE_FIELDS)
            },
            "marks": sorted(mark for mark in [*self._marks, *self._cuts(schedule)] if mark[0] <= end)[
                :_MOST_MARKS
            ],
            "overflowed": self._overflowed,
            "traffic": {"width": width, "phases": binned},
            "decided": rounded(rounds),
            "end": rounded(end),
        }

    def _cuts(self, schedule: FailureSchedule) -> Iterator[tuple[float, str, str]]:
        cuts = [(part.span, f"a partition of {len(part.inside):,}") for part in schedule.partitions]
        for (first, second), spans in schedule.outages.items():
            cuts += [
                (span, f"an outage of {self._labels[first]},{self._labels[second]}")
                for span in spans
                if first < second
            ]
        for (start, end), words in cuts:
            yield from ((start, "partition", f"{words} begins"), (end, "repair", f"{words} ends"))

    def _note(self, time: float, address: int, *event: Any) -> None:
        if address in self._place_of:
            self._end = max(self._end, time)
            self._histories[self._place_of[address]].append([rounded(time), *event])


def _rebinned(by_round: dict[int, list[int]], width: int) -> dict[int, list[int]]:
    bins: dict[int, list[int]] = defaultdict(lambda: [0, 0])
    for time, (messages, size) in by_round.items():
        bins[time // width][0] += messages
        bins[time // width][1] += size
    return bins
