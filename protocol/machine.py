"""The contract between a node and whatever runs it, be that a simulator or a socket loop.

A node is a `Machine`: a state machine with no I/O and no view of the network. An engine drives it with three
calls, each of which returns a list of effects for the engine to carry out, in order.

- `start` is called once, before anything else.
- `receive` is called with the messages that have arrived, each with its sender's address.
- `expire` is called with the token of a `Timer` that has run out.

A machine may also have `gave_up`, which is called with a peer to which reliable delivery has abandoned messages.

Where links come and go, the engine says so in a `receive` of its own, whose inbox holds only `LinkChanged` notices.
A user's machine gets those as a call of `neighbours_changed`, if it has one, and its `Me` is kept up to date.

A crash discards the machine and its timers. A restart makes a new machine, whose `Me.boot` is one higher.

`Cancel`, and the last four fields of `Me`, are for a user's machine. The built-in ones do without, which is quicker.

A machine may send only to its neighbours and over its uplinks; what it sends to a former neighbour is dropped. A
message must not change once it is sent, because a simulator hands the same object to every receiver.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Any, NamedTuple, Protocol, Self

from protocol.values import EMPTY, copied


class ContractError(TypeError):
    """A machine, a message or a rule is not what its contract asks for."""


@dataclass(slots=True)
class Clock:
    """The engine sets it before each step."""

    now: float = 0


def _empty() -> Mapping[Any, Any]:
    return EMPTY


@dataclass(frozen=True)
class Me:
    """All that a node has, apart from the messages that it is sent."""

    address: int
    neighbours: tuple[int, ...] = field(hash=False)  # which may change
    reporting: bool = False  # whether this node reports being sick
    is_sink: bool = False
    size: int = 1  # how many nodes were deployed
    label: str = ""  # its name in the input
    boot: int = 0  # how often it has restarted
    uplinks: tuple[int, ...] = ()  # lasting links between the sink and other nodes, such as other components
    seed: int = field(default=0, repr=False)  # the run's, which `rng` makes particular to this node
    deployment: Any = field(default=None, repr=False)  # the built-in detector's settings
    group: int = 0  # the number of its group, under --strata
    baseline: float = 1.0  # its own under --baseline, or 0 if it has none
    # The rest are no part of a node's identity, so a `Me` can be hashed. docs/machines.md describes them.
    clock: Clock = field(default_factory=Clock, repr=False, compare=False)
    store: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)
    params: Mapping[str, Any] = field(default_factory=_empty, repr=False, compare=False)
    attributes: Mapping[str, Any] = field(default_factory=_empty, repr=False, compare=False)
    edges: Mapping[int, Mapping[str, Any]] = field(default_factory=_empty, repr=False, compare=False)

    @property
    def now(self) -> float:
        return self.clock.now

    @property
    def peers(self) -> tuple[int, ...]:
        """All to whom it can send, each once."""
        return tuple(dict.fromkeys(self.neighbours + self.uplinks)) if self.uplinks else self.neighbours

    @cached_property
    def rng(self) -> Random:
        return Random(f"{self.seed} {self.address} {self.boot}")


@dataclass(frozen=True, slots=True)
class LinkChanged:
    """A notice from the engine: its sender has become a neighbour, or is one no longer. Both ends get it at once."""

    up: bool
    has_uplink: bool = False  # whether an uplink joins the two all the same

    def applied_to(self, neighbours: tuple[int, ...], peer: int) -> tuple[int, ...]:
        others = [other for other in neighbours if other != peer]
        return tuple(sorted([*others, peer]) if self.up else others)


class Send(NamedTuple):
    """Transmit one message to each of some peers."""

    to: Sequence[int]
    message: Any
    phase: str = ""  # the phase that its cost is reported under, if not the message's own


class Timer(NamedTuple):
    """Call `expire` with the token after this long."""

    delay: float
    token: Any = None


class Cancel(NamedTuple):
    """Drop the node's pending timers with an equal token, if it has any."""

    token: Any = None


class Output(NamedTuple("Output", [("value", Any)])):
    """The node's result so far, which is copied at once. It costs nothing, and no other node learns of it."""

    __slots__ = ()

    def __new__(cls, value: Any) -> Self:
        return super().__new__(cls, copied(value))


class Subscribe(NamedTuple):
    """Asks the link layer to put `PeerLost`, `PeerBack`, `Probe` and `Heartbeat` in the inbox too."""


class ForgetOld(NamedTuple):
    """Lets the link layer forget the messages from before the last such effect."""


class Event(NamedTuple):
    """Something worth a line in the trace. It costs nothing, and no node learns of it."""

    name: str
    peer: int | None = None
    details: Mapping[str, object] | None = None


Effect = Send | Timer | Cancel | Output | Subscribe | ForgetOld | Event

# The sender's address and what it sent.
Delivery = tuple[int, Any]


class Machine(Protocol):
    """The caller steps the machine and carries out the effects that it returns."""

    def start(self) -> list[Effect]: ...

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]: ...

    def expire(self, token: Any) -> list[Effect]: ...


def tell_gave_up(machine: Machine, peer: int) -> list[Effect]:
    """Calls the machine's `gave_up`, if it has one."""
    gave_up: Callable[[int], list[Effect]] | None = getattr(machine, "gave_up", None)
    return gave_up(peer) if gave_up else []
