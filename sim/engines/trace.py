"""The trace: one JSON line for each thing that happens, written as it happens. See docs/watching.md."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TextIO

from protocol.declaring import Message
from protocol.link.messages import Ack, Frame
from protocol.machine import Event
from sim.base.output import plain
from sim.engines.observer import Observer, Packet
from sim.engines.timers import Handle
from sim.networks.contacts import LinkChange
from sim.networks.world import World

FORMAT = "hotspot-sim trace"
FORMAT_VERSION = 1


@dataclass
class TraceOptions:
    file: TextIO
    command: str
    nodes: tuple[str, ...] | None  # if given, the only ones that are traced
    phases: tuple[str, ...] | None  # likewise
    ends_in_failure: bool = False  # the tracer sets it, and the file is then whole although the run raises


def unwrapped(message: object) -> list[object]:
    """A message and those inside it, outermost first."""
    body = getattr(message, "body", None) if isinstance(message, Message) else None
    return [message] if body is None else [message, *unwrapped(body)]


def kind_of(message: object) -> str:
    inner = unwrapped(message)[-1]
    return inner.traced_as if isinstance(inner, Message) else type(inner).__name__.lower()


def content_of(message: object, of_layer: Callable[[object], dict[str, object]]) -> dict[str, object]:
    return {name: value for layer in unwrapped(message) for name, value in of_layer(layer).items()}


def layer_content(layer: Any) -> dict[str, object]:
    """What is shown of one of the layers that `unwrapped` gives. A user's message shows all its fields."""
    if type(layer) is Frame:
        return {"frame": layer.number}
    if type(layer) is Ack:
        return {"numbers": layer.numbers}
    if isinstance(layer, Message):
        return {}
    return {field.name: plain(getattr(layer, field.name)) for field in fields(layer)}


class Tracer(Observer):
    content = staticmethod(layer_content)

    def __init__(self, options: TraceOptions, world: World, sizes: tuple[int, ...] | None = None) -> None:
        self._options = options
        self._file = options.file
        self._phases = options.phases
        self._labels = world.labels_by_address
        nodes = [world.locate(label, "--trace-nodes") for label in options.nodes or ()]
        self._only = {int(world.address[node]) for node in nodes}  # empty if all are traced
        # One message usually goes to many peers, so the last one's description is kept.
        self._last_message: object = None
        self._last_description: dict[str, object] = {}
        header: dict[str, object] = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "command": options.command,
            "nodes": world.true.size,
            "sink": world.sink_label,
            "sizes": sizes,
            "only_nodes": options.nodes,
            "only_phases": options.phases,
        }
        if world.timeline:  # then no file or generator shows them
            header["links"] = [
                [world.true.labels[end] for end in link] for link in world.timeline.initial.tolist()
            ]
        self.write(0, "header", header)

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        sender, message = packet
        if self._phases and packet.phase not in self._phases:
            return
        if not (self.follows(sender) or self.follows(packet.receiver)):
            return
        line: dict[str, object] = {
            "id": packet.serial,
            "from": self._labels[sender],
            "to": self._labels[packet.receiver],
            "phase": packet.phase,
            "bytes": packet.size,
        }
        if event == "send":
            line |= self._description(message)
        if cause:
            line["cause"] = cause
        self.write(time, event, line)

    def _description(self, message: object) -> dict[str, object]:
        if message is not self._last_message:
            content = content_of(message, self.content)
            self._last_message = message
            self._last_description = {"kind": kind_of(message), "content": content}
        return self._last_description

    def node(self, time: float, event: str, address: int) -> None:
        if event != "step":
            self.write_for_node(time, event, address)

    def link(self, change: LinkChange) -> None:
        time, one, other, up = change
        if self.follows(one) or self.follows(other):
            ends = {"node": self._labels[one], "peer": self._labels[other]}
            self.write(time, "link-up" if up else "link-down", ends)

    def output(self, time: float, address: int, value: object) -> None:
        self.write_for_node(time, "output", address, value=plain(value))

    def event(self, time: float, address: int, event: Event) -> None:
        if event.peer is None or self.follows(address) or self.follows(event.peer):
            peer = {} if event.peer is None else {"peer": self._labels[event.peer]}
            self.write(time, event.name, {"node": self._labels[address], **peer, **(event.details or {})})

    def timer(self, time: float, event: str, address: int, token: object) -> None:
        if type(token) is Handle:  # so a user's code will see it
            self.write_for_node(time, event, address, token=plain(token.token))

    def failure(self, time: float, address: int | None, text: str) -> None:
        self.write(
            time, "error", {"node": None if address is None else self._labels[address], "message": text}
        )
        self._options.ends_in_failure = True

    def violated(self, time: float, message: str) -> None:
        self.write(time, "violation", {"message": message})

    def follows(self, address: int) -> bool:
        return not self._only or address in self._only

    def write_for_node(self, time: float, event: str, address: int, **more: object) -> None:
        if self.follows(address):
            self.write(time, event, {"node": self._labels[address], **more})

    def write(self, time: float, event: str, line: Mapping[str, object]) -> None:
        self._file.write(json.dumps({"time": time, "event": event, **line}, separators=(",", ":")) + "\n")
