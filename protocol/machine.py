"""The contract between a node and whatever runs it, be that a simulator or a socket loop."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from protocol.messages import Message
from protocol.survey.decision import Verdict


class Send(NamedTuple):
    """Transmit one message to each of some peers."""

    to: Sequence[int]
    message: Message
    phase: str = ""  # the heading for its cost, if not the message's own


class Timer(NamedTuple):
    """Call `expire` with the token after this long."""

    delay: float
    token: object


Effect = Send | Timer | Verdict

# The sender's address and what it sent.
Delivery = tuple[int, Message]


class Machine(Protocol):
    """The caller steps the machine and carries out the effects that it returns."""

    def start(self) -> list[Effect]: ...

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]: ...

    def expire(self, token: object) -> list[Effect]: ...
