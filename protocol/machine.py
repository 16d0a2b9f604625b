"""The contract between a node and whatever runs it, be that a simulator or a socket loop."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Any, NamedTuple, Protocol


class ContractError(TypeError):
    """A machine, a message or a rule is not what its contract asks for."""


@dataclass(frozen=True)
class Me:
    """All that a node knows when it starts."""

    address: int
    neighbours: tuple[int, ...]
    reporting: bool = False
    is_sink: bool = False
    size: int = 1  # how many nodes were deployed
    label: str = ""
    boot: int = 0  # how often it has restarted, which is all that survives a crash
    uplinks: tuple[int, ...] = ()  # links that join the sink to other components
    seed: int = field(default=0, repr=False)
    deployment: Any = field(default=None, repr=False)  # the built-in detector's settings
    group: int = 0  # the number of its group, under --strata
    baseline: float = 1.0  # its own under --baseline, or 0 if it has none

    @cached_property
    def rng(self) -> Random:
        return Random(f"{self.seed} {self.address} {self.boot}")


class Send(NamedTuple):
    """Transmit one message to each of some peers."""

    to: Sequence[int]
    message: Any
    phase: str = ""  # the heading for its cost, if not the message's own


class Timer(NamedTuple):
    """Call `expire` with the token after this long."""

    delay: float
    token: Any = None


class Output(NamedTuple):
    """The node's result so far. It costs nothing, and no other node learns of it."""

    value: Any


class Subscribe(NamedTuple):
    """Asks the link layer to put its notices, and mere signs of life, in the inbox too."""


class ForgetOld(NamedTuple):
    """Lets the link layer forget the messages from before the last such effect."""


class Event(NamedTuple):
    """Something worth a line in the trace. It costs nothing, and no node learns of it."""

    name: str
    peer: int | None = None
    details: dict[str, Any] | None = None


Effect = Send | Timer | Output | Subscribe | ForgetOld | Event

# The sender's address and what it sent.
Delivery = tuple[int, Any]


class Machine(Protocol):
    """The caller steps the machine and carries out the effects that it returns."""

    def start(self) -> list[Effect]: ...

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]: ...

    def expire(self, token: Any) -> list[Effect]: ...
