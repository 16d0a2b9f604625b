"""One node: discovery and the tree run side by side, and meet when the node answers the survey."""

from collections.abc import Sequence
from dataclasses import replace

from protocol.decision import Verdict
from protocol.deployment import Deployment
from protocol.discovery import Discovery
from protocol.machine import Delivery, Effect, Send
from protocol.messages import Announce, Draw, Explore, Gossip
from protocol.survey import Survey
from protocol.tree import Tree


class Node:
    """The protocol's state machine. `uplinks` are peers that carry the tree but no gossip."""

    __slots__ = ("address", "deployment", "discovery", "is_sink", "outcome", "survey", "tree")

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
        self.deployment = deployment
        self.is_sink = is_sink
        self.discovery = Discovery(address, neighbours, reporting, deployment.discovery)
        self.survey = Survey(address, len(neighbours), reporting, self.discovery, deployment)
        self.tree = Tree(neighbours + uplinks)
        self.outcome: str | None = None  # the verdict, if this node has heard it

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
            elif isinstance(message, Draw):
                effects += self.tree.ask(message)
            elif isinstance(message, Announce):
                effects += self._announce(message)
            else:
                self.tree.hear_answer(sender, message)
        return effects + self._advance()

    def _advance(self) -> list[Effect]:
        effects: list[Effect] = [*self.discovery.advance()]
        tree = self.tree
        while tree.owes_answer and not tree.awaited and self.survey.can_answer(tree.question):
            total = self.survey.answer(tree.question, tree.take_answers())
            if tree.parent is not None:
                effects.append(Send((tree.parent,), total))
            elif isinstance(result := self.survey.conclude(total), Verdict):
                verdict = replace(result, complete=result.nodes == self.deployment.size)
                effects += [verdict, *self._announce(Announce(verdict.outcome))]
            else:
                effects += tree.ask(result)
        return effects

    def _announce(self, message: Announce) -> list[Send]:
        self.outcome = message.outcome
        return [Send(self.tree.children, message)] if self.deployment.announce and self.tree.children else []
