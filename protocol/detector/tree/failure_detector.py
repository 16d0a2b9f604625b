"""How a node notices that a peer for which it is waiting will never reply."""

from collections.abc import Sequence
from typing import Protocol

from protocol.detector.components import Node
from protocol.detector.tree.echo import Echo
from protocol.detector.tree.messages import Invitation
from protocol.machine import Delivery, Effect


class FailureDetector(Protocol):
    def start(self, node: Node, echo: Echo) -> list[Effect]: ...

    def restart(self) -> None:
        """From now on, it times its waits as if the node had just started."""

    def joined(self, invitation: Invitation) -> None:
        """The node has joined a new wave."""

    def after_step(self, node: Node, echo: Echo, inbox: Sequence[Delivery], *, decided: bool) -> list[Effect]:
        """Ends every step of the node. Notes who was heard, and sets the next timer if the node is still waiting."""

    def expire(self, node: Node, echo: Echo, token: object) -> list[Effect] | None:
        """None if the timer was not one of its own."""


class NoFailureDetector:
    """On perfect links every reply comes, so nothing is timed."""

    def start(self, node: Node, echo: Echo) -> list[Effect]:
        return []

    def restart(self) -> None:
        pass

    def joined(self, invitation: Invitation) -> None:
        pass

    def after_step(self, node: Node, echo: Echo, inbox: Sequence[Delivery], *, decided: bool) -> list[Effect]:
        return []

    def expire(self, node: Node, echo: Echo, token: object) -> list[Effect] | None:
        return None


def is_waiting(node: Node, echo: Echo) -> bool:
    return echo.owes_answer or not node.discovery.done
