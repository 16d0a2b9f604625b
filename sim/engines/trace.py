"""The trace: one JSON line for each thing that happens, written as it happens. See docs/watching.md."""

import json
from dataclasses import dataclass, fields
from typing import Any, TextIO

from protocol.declaring import Message
from protocol.link.messages import Ack, Frame
from protocol.machine import Event
from sim.base.output import plain
from sim.engines.observer import Observer, Packet
from sim.networks.world import World

FORMAT = "hotspot-sim trace"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class TraceOptions:
    file: TextIO
    command: str
    nodes: tuple[str, ...] | None
    phases: tuple[str, ...] | None


def unwrapped(message: Any) -> list[Any]:
    """A message and those inside it, outermost first."""
    body = getattr(message, "body", None) if isinstance(message, Message) else None
    return [message] if body is None else [message, *unwrapped(body)]


def kind_of(message: Any) -> str:
    inner = unwrapped(message)[-1]
    return inner.traced_as if isinstance(inner, Message) else type(inner).__name__.lower()


class Tracer(Observer):
    def __init__(self, options: TraceOptions, world: World, sizes: tuple[int, ...] | None = None) -> None:
        self._file, self._phases, self._labels = options.file, options.phases, world.labels_by_address
        self._only = {
            int(world.address[world.locate(label, "--trace-nodes")]) for label in options.nodes or ()
        }
        self._last: tuple[Any, dict[str, Any]] = (None, {})
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "command": options.command}
        network = {"nodes": world.true.size, "sink": world.true.labels[world.sink], "sizes": sizes}
        self.write(
            0, "header", header | network | {"only_nodes": options.nodes, "only_phases": options.phases}
        )

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        sender, message = packet
        if self._phases and packet.phase not in self._phases:
            return
        if not (self.follows(sender) or self.follows(packet.receiver)):
            return
        ends = {"from": self._labels[sender], "to": self._labels[packet.receiver]}
        line = {"id": packet.serial, **ends, "phase": packet.phase, "bytes": packet.size}
        if event == "send":
            if self._last[0] is not message:  # one message usually goes to many
                content = {
                    name: value for layer in unwrapped(message) for name, value in self.content(layer).items()
                }
                self._last = message, {"kind": kind_of(message), "content": content}
            line |= self._last[1]
        self.write(time, event, line | {"cause": cause} if cause else line)

    def node(self, time: float, event: str, address: int) -> None:
        if event != "step":
            self.write_of(time, event, address)

    def output(self, time: float, address: int, value: Any) -> None:
        self.write_of(time, "output", address, value=plain(value))

    def event(self, time: float, address: int, event: Event) -> None:
        if event.peer is None or self.follows(address) or self.follows(event.peer):
            peer = {} if event.peer is None else {"peer": self._labels[event.peer]}
            self.write(time, event.name, {"node": self._labels[address], **peer, **(event.details or {})})

    def content(self, layer: Any) -> dict[str, Any]:
        if type(layer) is Frame:
            return {"frame": layer.number}
        if isinstance(layer, Message):
            return {"numbers": layer.numbers} if type(layer) is Ack else {}
        return {field.name: plain(getattr(layer, field.name)) for field in fields(layer)}

    def follows(self, address: int) -> bool:
        return not self._only or address in self._only

    def write_of(self, time: float, event: str, address: int, **more: Any) -> None:
        if self.follows(address):
            self.write(time, event, {"node": self._labels[address], **more})

    def write(self, time: float, event: str, line: dict[str, Any]) -> None:
        self._file.write(json.dumps({"time": time, "event": event, **line}, separators=(",", ":")) + "\n")
