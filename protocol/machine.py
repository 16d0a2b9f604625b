"""The contract between a node and whatever runs it, be that a simulator or a socket loop.

A node is a `Machine`: a state machine with no clock, socket or view of the network. An engine drives it with three
calls, each of which returns a list of effects for the engine to carry out, in order.

- `start` is called once, before anything else.
- `receive` is called with the messages that have arrived, each with its sender's address.
- `expire` is called with the token of a `Timer` that has run out. A timer cannot be cancelled, so a machine ignores
  the tokens that it no longer cares about.

A crash discards the machine and its timers. A restart makes a new machine, whose `Me.boot` is one higher.

A machine may send only to its neighbours and over its uplinks. A message must not change once it is sent, because a
simulator hands the same object to every receiver.
"""

from collections.abc import Mapping, Sequence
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
    reporting: bool = False  # whether this node reports being sick
    is_sink: bool = False
    size: int = 1  # how many nodes were deployed
    label: str = ""  # its name in the input
    boot: int = 0  # how often it has restarted, which is all that survives a crash
    uplinks: tuple[int, ...] = ()  # links that join the sink to other components
    seed: int = field(default=0, repr=False)  # the run's, which `rng` makes particular to this node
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
    phase: str = ""  # the phase that its cost is reported under, if not the message's own


class Timer(NamedTuple):
    """Call `expire` with the token after this long."""

    delay: float
    token: Any = None


class Output(NamedTuple):
    """The node's result so far. It costs nothing, and no other node learns of it."""

    value: Any


class Subscribe(NamedTuple):
    """Asks the link layer to put `PeerLost`, `PeerBack`, `Probe` and `Heartbeat` in the inbox too."""


class ForgetOld(NamedTuple):
    """Lets the link layer forget the messages from before the last such effect."""


class Event(NamedTuple):
    """Something worth a line in the trace. It costs nothing, and no node learns of it."""

    name: str
    peer: int | None = None
    details: Mapping[str, object] | None = None


Effect = Send | Timer | Output | Subscribe | ForgetOld | Event

# The sender's address and what it sent.
Delivery = tuple[int, Any]


class Machine(Protocol):
    """The caller steps the machine and carries out the effects that it returns."""

    def start(self) -> list[Effect]: ...

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]: ...

    def expire(self, token: Any) -> list[Effect]: ...
