"""What the trace and the replay page add for the detector: tables, parents, bits and the verdict."""

from collections import defaultdict
from dataclasses import asdict
from itertools import islice
from typing import Any

from pyroaring import BitMap

from protocol.declaring import Message
from protocol.detector.decision.contract import Verdict
from protocol.detector.discovery.messages import Gossip, Ring
from protocol.detector.tree.messages import Nack
from sim.detector.deploy import Deployed
from sim.detector.records import rule_of
from sim.engines.recorder import Recorder
from sim.engines.trace import TraceOptions, Tracer

_TRACED_FIELDS = ("wave", "step", "last", "disturbed", "nodes", "reporters", "hotspots", "outcome")
_MAX_MEMBERS = 600_000  # listed in all rings together


class DetectorTracer(Tracer):
    def __init__(self, options: TraceOptions, deployed: Deployed) -> None:
        super().__init__(options, deployed.world, deployed.deployment.scope.sizes)
        self._deployed = deployed
        self._shown: set[tuple[int, int]] = set()  # the incarnations whose bit has been written

    def content(self, layer: Any) -> dict[str, Any]:
        """Its plain fields. Sets of addresses are left out, or given by size."""
        names = _TRACED_FIELDS if isinstance(layer, Message) else ()
        content = {
            name: value for name in names if isinstance(value := getattr(layer, name, None), int | str)
        }
        if type(layer) is Nack:
            return {"wave": layer.wave_id.number}
        if isinstance(layer, Gossip):
            return content | {
                "rings": [[ring.hops, len(ring.reporters), len(ring.others)] for ring in layer.rings]
            }
        return content | super().content(layer)

    def node(self, time: float, event: str, address: int) -> None:
        super().node(time, event, address)
        node = self._deployed.nodes.get(address)
        if event != "step" or not node or not node.scored or (address, node.boot) in self._shown:
            return
        self._shown.add((address, node.boot))
        reading, test = node.reading, self._deployed.deployment.test
        hotspot: int | None = 0
        if reading:  # if the sink chooses the rule, the node cannot know its own bit
            hotspot = None if test.chooses_rule else int(test.rule.holds_for(reading))
        score = {"score": reading.score} if reading and reading.score is not None else {}
        self.write_for_node(
            time, "bit", address, hotspot=hotspot, reporters_near=reading and reading.near, **score
        )

    def output(self, time: float, address: int, value: Any) -> None:
        if type(value) is not Verdict:
            return
        if value.nodes:
            self.node(time, "step", address)  # the sink's own bit comes before its verdict
        deployment = self._deployed.deployment
        counts = {"hotspots": value.hotspots, "reporters": value.reporters, "nodes_counted": value.nodes}
        rest = {name: getattr(value, name) for name in ("threshold", "p_value", "complete", "reason")}
        rule = asdict(rule_of(deployment.scope, value.rule))
        self.write(time, "verdict", {"verdict": value.outcome, **counts, **rest, "rule": rule})


class DetectorRecorder(Recorder):
    def __init__(self, shown: list[int], deployed: Deployed) -> None:
        super().__init__(deployed.world, shown)
        self._nodes = deployed.nodes
        self._named = (
            {} if deployed.deployment.numbered else dict(self._place_of)
        )  # places, by name in gossip
        self._members = BitMap(self._named)
        rings = min(deployed.deployment.discovery.steps + 1, 100)
        self._listed = max(10, _MAX_MEMBERS // (len(shown) * rings))
        self._seen: dict[int, dict[Any, Any]] = defaultdict(dict)  # each node's state when last looked at

    def node(self, time: float, event: str, address: int) -> None:
        super().node(time, event, address)
        if event != "step" or address not in self._place_of:
            self._seen.pop(address, None)
            return
        node, seen = self._nodes[address], self._seen[address]
        if node.discovery.table.rings and (name := node.discovery.table.name) not in self._named:
            self._named[name] = self._place_of[address]
            self._members.add(name)
        for hops, ring in node.discovery.table.rings.items():
            if hops and seen.get(hops) is not ring:
                seen[hops] = ring
                self._note(time, address, "ring", *self._describe(ring))
        status = node.aggregation.status()
        if status.has_joined and seen.get("parent", -1) != status.parent:
            seen["parent"] = parent = status.parent
            where = (None, None) if parent is None else (self._place_of.get(parent), self._labels[parent])
            self._note(time, address, "parent", *where)
        if node.scored and "bit" not in seen:
            seen["bit"] = True
            self._note(time, address, "bit")

    def output(self, time: float, address: int, value: Any) -> None:
        """The page takes the verdict from the result."""

    def _describe(self, ring: Ring) -> list[Any]:
        members = [
            *islice(ring.reporters & self._members, self._listed),
            *islice(ring.others & self._members, self._listed),
        ]
        places = sorted(self._named[name] for name in members[: self._listed])
        return [ring.hops, len(ring.reporters) + len(ring.others), len(ring.reporters), places]
