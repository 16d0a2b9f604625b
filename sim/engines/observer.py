"""Looking on at a run, as the trace and the replay page do."""

from typing import Any

from protocol.machine import Event


class Packet(tuple[int, Any]):
    """A delivery, (sender, message), that also says which transmission it is."""

    serial: int
    receiver: int
    phase: str
    size: int


class Observer:
    """Is told of everything that happens, as it happens."""

    def packet(self, time: float, event: str, packet: Packet, cause: str | None = None) -> None:
        """`event` is send, deliver or drop."""

    def node(self, time: float, event: str, address: int) -> None:
        """`event` is start, crash, restart, or step after the node has handled its inbox."""

    def output(self, time: float, address: int, value: Any) -> None:
        pass

    def event(self, time: float, address: int, event: Event) -> None:
        pass
