"""What the trace and the replay page add for the detector: tables, parents, hotspot bits and the verdict."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field
from itertools import islice

from pyroaring import BitMap

from protocol.declaring import Message
from protocol.detector.components import Reading
from protocol.detector.decision.contract import Verdict
from protocol.detector.discovery.messages import Gossip, Ring
from protocol.detector.tree.messages import Nack
from sim.detector.deploy import Deployed
from sim.detector.records import rule_of
from sim.engines.recorder import Recorder
from sim.engines.trace import TraceOptions, Tracer, layer_content

_TRACED_FIELDS = ("wave", "step", "last", "disturbed", "nodes", "reporters", "hotspots", "outcome")
# The page lists about `_MAX_MEMBERS` members in all, shared evenly among the rings of the nodes that it shows.
_MAX_MEMBERS = 600_000
_MAX_RINGS_EXPECTED = 100  # of one node
_MIN_MEMBERS_PER_RING = 10
_NO_PARENT_YET = -1  # not None, which is the sink's parent


def _layer_content(layer: object) -> dict[str, object]:
    """The layer's plain fields. Sets of addresses are left out, or given by their size."""
    if type(layer) is Nack:
        return {"wave": layer.wave_id.number}
    content: dict[str, object] = {}
    if isinstance(layer, Message):
        for name in _TRACED_FIELDS:
            value = getattr(layer, name, None)
            if isinstance(value, int | str):
                content[name] = value
    if isinstance(layer, Gossip):
        content["rings"] = [[ring.hops, len(ring.reporters), len(ring.others)] for ring in layer.rings]
        return content
    return content | layer_content(layer)


class DetectorTracer(Tracer):
    content = staticmethod(_layer_content)

    def __init__(self, options: TraceOptions, deployed: Deployed) -> None:
        super().__init__(options, deployed.world, deployed.deployment.scope.sizes)
        self._deployed = deployed
        self._bits_written: set[tuple[int, int]] = set()  # the address and boot of each such incarnation

    def node(self, time: float, event: str, address: int) -> None:
        super().node(time, event, address)
        node = self._deployed.nodes.get(address)
        if event == "step" and node and node.has_bit and (address, node.boot) not in self._bits_written:
            self._bits_written.add((address, node.boot))
            self.write_for_node(time, "bit", address, **self._describe_bit(node.reading))

    def output(self, time: float, address: int, value: object) -> None:
        if type(value) is not Verdict:
            return
        if value.nodes:
            self.node(time, "step", address)  # the sink's own bit comes before its verdict
        line = {
            "verdict": value.outcome,
            "hotspots": value.hotspots,
            "reporters": value.reporters,
            "nodes_counted": value.nodes,
            "threshold": value.threshold,
            "p_value": value.p_value,
            "complete": self._deployed.vouched_for(value).complete,
            "reason": value.reason,
            "rule": asdict(rule_of(self._deployed.deployment.scope, value.rule)),
        }
        self.write(time, "verdict", line)

    def _describe_bit(self, reading: Reading | None) -> dict[str, object]:
        if reading is None:  # the node does not report
            return {"hotspot": 0, "reporters_near": None}
        test = self._deployed.deployment.test
        # If the sink chooses the rule, the node cannot know its own bit.
        hotspot = None if test.chooses_rule else int(test.rule.holds_for(reading))
        description: dict[str, object] = {"hotspot": hotspot, "reporters_near": reading.near}
        if reading.score is not None:
            description["score"] = reading.score
        return description


@dataclass(slots=True)
class _Recorded:
    """What has been recorded of a node's present incarnation, so that only changes are added."""

    rings: dict[int, Ring] = field(default_factory=dict)  # by hops
    parent: int | None = _NO_PARENT_YET
    has_bit: bool = False


class DetectorRecorder(Recorder):
    content = staticmethod(_layer_content)

    def __init__(self, shown: list[int], deployed: Deployed) -> None:
        super().__init__(deployed.world, shown)
        deployment = deployed.deployment
        self._nodes = deployed.nodes
        # A node gossips under its address, unless the tree numbers the nodes. Then names are learnt during the run.
        self._place_of_name = {} if deployment.numbered else dict(self._place_of)
        self._shown_names = BitMap(self._place_of_name)
        rings_per_node = min(deployment.discovery.steps + 1, _MAX_RINGS_EXPECTED)
        self._members_per_ring = max(_MIN_MEMBERS_PER_RING, _MAX_MEMBERS // (len(shown) * rings_per_node))
        self._recorded: dict[int, _Recorded] = defaultdict(_Recorded)  # by address

    def node(self, time: float, event: str, address: int) -> None:
        super().node(time, event, address)
        if event != "step" or address not in self._place_of:
            self._recorded.pop(address, None)
            return
        node = self._nodes[address]
        recorded = self._recorded[address]

        table = node.discovery.table
        if table.rings and table.name not in self._place_of_name:
            self._place_of_name[table.name] = self._place_of[address]
            self._shown_names.add(table.name)
        for hops, ring in table.rings.items():
            if hops and recorded.rings.get(hops) is not ring:
                recorded.rings[hops] = ring
                self._note_ring(time, address, ring)

        status = node.aggregation.status()
        if status.has_joined and recorded.parent != status.parent:
            recorded.parent = status.parent
            self._note_parent(time, address, status.parent)

        if node.has_bit and not recorded.has_bit:
            recorded.has_bit = True
            self._note(time, address, "bit")

    def output(self, time: float, address: int, value: object) -> None:
        """Records nothing, since the page takes the verdict from the result."""

    def _note_ring(self, time: float, address: int, ring: Ring) -> None:
        """Records its sizes, and some of its members that are on the page, reporters first."""
        most = self._members_per_ring
        members = [
            *islice(ring.reporters & self._shown_names, most),
            *islice(ring.others & self._shown_names, most),
        ]
        places = sorted(self._place_of_name[name] for name in members[:most])
        size = len(ring.reporters) + len(ring.others)
        self._note(time, address, "ring", ring.hops, size, len(ring.reporters), places)

    def _note_parent(self, time: float, address: int, parent: int | None) -> None:
        if parent is None:
            self._note(time, address, "parent", None, None)
        else:
            self._note(time, address, "parent", self._place_of.get(parent), self._labels[parent])
