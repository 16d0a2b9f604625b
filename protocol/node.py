"""One node: discovery and the tree run side by side, and meet when the node adds its bit to the count."""

from collections.abc import Sequence

from protocol.decision import decide
from protocol.deployment import Deployment
from protocol.discovery import Discovery
from protocol.machine import Delivery, Effect, Send
from protocol.messages import Announce, Explore, Gossip, Tally
from protocol.neighbourhood import reporters_near
from protocol.tree import Tree


class Node:
    """The protocol's state machine. `uplinks` are peers that carry the tree but no gossip."""

    __slots__ = (
        "_answered",
        "address",
        "deployment",
        "discovery",
        "is_sink",
        "near",
        "outcome",
        "reporting",
        "tree",
    )

    def __init__(
        self,
        address: int,
        neighbours: tuple[int, ...],
        reporting: bool,
        deployment: Deployment,
        *,
        uplinks: tuple[int, ...] = (),
        is_sink: bool = False,
    ) -> None:
        self.address = address
        self.reporting = reporting
        self.deployment = deployment
        self.is_sink = is_sink
        self.discovery = Discovery(address, neighbours, reporting, deployment.discovery)
        self.tree = Tree(neighbours + uplinks)
        self.near: list[int] | None = None  # at a reporter, the reporters in each neighbourhood
        self.outcome: str | None = None  # the verdict, if this node has heard it
        self._answered = False

    def start(self) -> list[Effect]:
        effects: list[Effect] = [*self.discovery.start()]
        if self.is_sink:
            effects += self.tree.join(parent=None)
        return effects + self._advance()

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        effects: list[Effect] = []
        for sender, message in inbox:
            if isinstance(message, Gossip):
                self.discovery.hear(sender, message)
            elif isinstance(message, Explore):
                effects += self.tree.hear_explore(sender)
            elif isinstance(message, Tally):
                self.tree.hear_answer(sender, message)
            elif isinstance(message, Announce):
                effects += self._announce(message)
        return effects + self._advance()

    def _advance(self) -> list[Effect]:
        effects: list[Effect] = [*self.discovery.advance()]
        if self.discovery.done and self.tree.joined and not self.tree.awaited and not self._answered:
            self._answered = True
            effects += self._answer()
        return effects

    def _answer(self) -> list[Effect]:
        deployment, below = self.deployment, self.tree.answers
        if self.reporting:
            rings = self.discovery.rings.values()
            self.near = reporters_near(self.address, rings, deployment.scope, deployment.noise)
        hotspot = self.near is not None and self.near[0] >= deployment.minimum
        total = Tally(
            nodes=1 + sum(tally.nodes for tally in below),
            reporters=self.reporting + sum(tally.reporters for tally in below),
            hotspots=hotspot + sum(tally.hotspots for tally in below),
        )
        if self.tree.parent is not None:
            return [Send((self.tree.parent,), total)]
        verdict = decide(total, deployment.threshold, deployment.size)
        return [verdict, *self._announce(Announce(verdict.outcome))]

    def _announce(self, message: Announce) -> list[Send]:
        self.outcome = message.outcome
        return [Send(self.tree.children, message)] if self.deployment.announce and self.tree.children else []
