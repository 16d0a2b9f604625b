"""The trace: one JSON line for each thing that happens, written as it happens. See docs/watching.md."""

import json
from dataclasses import asdict
from typing import Any, TextIO

from protocol.messages import PHASES, Answer, Frame, Gossip, Message, Question
from protocol.survey.decision import Verdict
from sim.engine.faulty import Packet
from sim.engine.fleet import Fleet
from sim.errors import InputError
from sim.results.result import Rule
from sim.settings import Settings, command_line
from sim.world import World

FORMAT = "hotspot-sim trace"
FORMAT_VERSION = 1


def unwrapped(message: Message) -> list[Message]:
    """A message and those inside it, outermost first."""
    return (
        [message, *unwrapped(message.body)] if isinstance(message, Frame | Answer | Question) else [message]
    )


def summary(message: Message) -> dict[str, Any]:
    """Its kind and its plain fields. Sets of addresses are left out, or given by size."""
    layers = unwrapped(message)
    content: dict[str, Any] = {}
    for layer in layers:
        for name in (
            "wave",
            "step",
            "last",
            "disturbed",
            "nodes",
            "reporters",
            "hotspots",
            "outcome",
            "numbers",
        ):
            if isinstance(value := getattr(layer, name, None), int | str) or (value and name == "numbers"):
                content[name] = value
        if isinstance(layer, Frame):
            content["frame"] = layer.number
        if isinstance(layer, Gossip):
            content["rings"] = [[ring.hops, len(ring.reporters), len(ring.others)] for ring in layer.rings]
    return {"kind": type(layers[-1]).__name__.lower(), "content": content}


class Tracer:
    """A watcher that keeps nothing but which nodes have shown their bit."""

    def __init__(self, file: TextIO, world: World, settings: Settings, fleet: Fleet) -> None:
        if unknown := set(settings.trace_phases or ()) - set(PHASES):
            raise InputError(
                f"--trace-phases: there is no phase {min(unknown)!r}; the choices are {', '.join(PHASES)}"
            )
        self._file = file
        self._fleet = fleet
        self._labels = [world.true.labels[node] for node in world.node_at.tolist()]
        self._phases = settings.trace_phases
        self._only = {
            int(world.address[world.locate(label, "--trace-nodes")]) for label in settings.trace_nodes or ()
        }
        self._rule = Rule.fixed_by(fleet.deployment)
        self._shown: set[tuple[int, int]] = set()
        self._last: tuple[Message | None, dict[str, Any]] = (None, {})
        command = command_line(settings.without("Output"))
        header = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "command": command,
            "nodes": world.true.size,
        }
        scope = {
            "sizes": fleet.deployment.scope.sizes,
            "only_nodes": settings.trace_nodes,
            "only_phases": self._phases,
        }
        self._write(0, "header", header | {"sink": self._labels[fleet.sink]} | scope)

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        if self._phases and packet.phase not in self._phases:
            return
        if self._only and packet.sender not in self._only and packet.receiver not in self._only:
            return
        ends = {"from": self._labels[packet.sender], "to": self._labels[packet.receiver]}
        fields = {"id": packet.serial, **ends, "phase": packet.phase, "bytes": packet.size}
        if event == "send":
            if self._last[0] is not packet.message:  # one message usually goes to many
                self._last = packet.message, summary(packet.message)
            fields |= self._last[1]
        self._write(time, event, fields | {"cause": cause} if cause else fields)

    def node(self, time: float, event: str, address: int) -> None:
        if self._only and address not in self._only:
            return
        if event != "step":
            self._write(time, event, {"node": self._labels[address]})
        elif (node := self._fleet.nodes[address]).survey.scored and (address, node.boot) not in self._shown:
            self._shown.add((address, node.boot))
            near = node.survey.near
            hotspot = 0 if near is None else int(near[0] >= self._rule.min_reporters) if self._rule else None
            self._write(
                time, "bit", {"node": self._labels[address], "hotspot": hotspot, "reporters_near": near}
            )

    def verdict(self, time: float, verdict: Verdict) -> None:
        counts = {
            "hotspots": verdict.hotspots,
            "reporters": verdict.reporters,
            "nodes_counted": verdict.nodes,
        }
        rest = {name: getattr(verdict, name) for name in ("threshold", "p_value", "complete", "reason")}
        rule = asdict(Rule.of(self._fleet.deployment.scope, verdict.rule))
        self._write(time, "verdict", {"verdict": verdict.outcome, **counts, **rest, "rule": rule})

    def _write(self, time: float, event: str, fields: dict[str, Any]) -> None:
        self._file.write(json.dumps({"time": time, "event": event, **fields}, separators=(",", ":")) + "\n")
