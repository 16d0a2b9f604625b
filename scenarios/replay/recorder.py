"""Watching a run for what the page needs: everything among the shown nodes, and totals for the rest."""

from collections import defaultdict
from itertools import islice
from typing import Any

from protocol.addresses import AddressSet
from protocol.messages import Ring
from protocol.survey.decision import Verdict
from scenarios.replay.focus import MOST_MESSAGES
from sim.engine.faulty import Packet
from sim.engine.fleet import Fleet
from sim.engine.trace import unwrapped

_MOST_MEMBERS = 600_000  # listed in all rings together
MESSAGE_FIELDS = ("sender", "receiver", "sent", "ended", "fate", "phase", "kind", "bytes")


def moment(time: float) -> float:
    return round(time, 4)


class Recorder:
    """Nodes are known by their place among those shown."""

    def __init__(self, place_of: dict[int, int], bin_width: float, fleet: Fleet) -> None:
        self._place_of = place_of
        self._shown = AddressSet(place_of)
        self._bin_width = bin_width
        self._fleet = fleet
        self._listed = max(
            10, _MOST_MEMBERS // (len(place_of) * min(fleet.deployment.discovery.steps + 1, 100))
        )
        self._open: dict[int, list[Any]] = {}  # messages on their way, by serial number
        self._seen: dict[int, dict[Any, Any]] = defaultdict(dict)  # each node's state when last looked at
        self.messages: list[list[Any]] = []  # in the order of MESSAGE_FIELDS
        self.overflowed = False
        self.histories: list[list[list[Any]]] = [[] for _ in place_of]  # [time, what, details...]
        self.traffic: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(lambda: [0, 0]))
        self.end = 0.0

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        self.end = time
        if event != "send":
            if row := self._open.pop(packet.serial, None):
                row[3:5] = moment(time), cause or "delivered"
            return
        totals = self.traffic[packet.phase][int(time / self._bin_width)]
        totals[0] += 1
        totals[1] += packet.size
        if packet.sender in self._place_of and packet.receiver in self._place_of:
            if len(self.messages) == MOST_MESSAGES:
                self.overflowed = True
                return
            ends = self._place_of[packet.sender], self._place_of[packet.receiver]
            kind = type(unwrapped(packet.message)[-1]).__name__.lower()
            self._open[packet.serial] = row = [
                *ends,
                moment(time),
                None,
                "in flight",
                packet.phase,
                kind,
                packet.size,
            ]
            self.messages.append(row)

    def node(self, time: float, event: str, address: int) -> None:
        if address not in self._place_of:
            return
        history, seen = self.histories[self._place_of[address]], self._seen[address]
        if event != "step":
            history.append([moment(time), event])
            seen.clear()
            return
        node = self._fleet.nodes[address]
        for hops, ring in node.discovery.rings.items():
            if hops and seen.get(hops) is not ring:
                seen[hops] = ring
                history.append([moment(time), "ring", *self._describe(ring)])
        if node.tree.wave and seen.get("wave") != node.tree.wave:
            seen["wave"] = node.tree.wave
            history.append([moment(time), "parent", node.tree.parent])
        if node.survey.scored and "bit" not in seen:
            seen["bit"] = True
            history.append([moment(time), "bit"])

    def verdict(self, time: float, verdict: Verdict) -> None:
        self.end = max(self.end, time)

    def _describe(self, ring: Ring) -> list[Any]:
        members = [
            *islice(ring.reporters & self._shown, self._listed),
            *islice(ring.others & self._shown, self._listed),
        ]
        places = sorted(self._place_of[address] for address in members[: self._listed])
        return [ring.hops, len(ring.reporters) + len(ring.others), len(ring.reporters), places]
