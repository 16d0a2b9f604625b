"""One node: discovery and the tree run side by side, and meet when the node answers the survey.

On perfect links this is the whole machine. Otherwise a layer from `protocol.link` wraps it, and tells it
through `give_up`, `welcome_back` and `hurry` when waiting is in vain.
"""

from collections.abc import Sequence
from dataclasses import replace

from protocol.addresses import NOBODY, AddressSet
from protocol.deployment import Deployment
from protocol.discovery import Discovery
from protocol.machine import Delivery, Effect, Send
from protocol.messages import Announce, Answer, Excuse, Explore, Gossip, Question
from protocol.survey.central import CentralSurvey
from protocol.survey.decision import Verdict
from protocol.survey.distributed import Survey
from protocol.tree import Tree

_NO_PEERS: frozenset[int] = frozenset()


class Node:
    """The protocol's state machine.

    `uplinks` are peers that carry the tree but no gossip. `boot` counts the node's restarts, and is all that
    survives a crash.
    """

    __slots__ = (
        "absent",
        "address",
        "boot",
        "deployment",
        "discovery",
        "is_sink",
        "outcome",
        "survey",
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
        boot: int = 0,
    ) -> None:
        self.address = address
        self.deployment = deployment
        self.is_sink = is_sink
        self.boot = boot
        wary = deployment.link.timeout is not None
        self.discovery = Discovery(address, neighbours, reporting, deployment.discovery, keep_sent=wary)
        self.survey = (
            Survey(address, len(neighbours), reporting, self.discovery, deployment)
            if deployment.discovery.steps
            else CentralSurvey(address, neighbours, reporting, deployment)
        )
        self.tree = Tree(neighbours + uplinks, AddressSet((address,)) if wary else NOBODY)
        self.absent = _NO_PEERS  # those that were given up on
        self.outcome: str | None = None  # the verdict, if this node has heard it

    def start(self) -> list[Effect]:
        effects: list[Effect] = [*self.discovery.start()]
        if self.is_sink:
            effects += self.tree.join(self.boot * self.deployment.most_waves + 1, None, self.absent)
        return self._answer_if_ready(effects)

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        effects: list[Effect] = []
        gossip: list[tuple[int, Gossip]] = []
        tree = self.tree
        for sender, message in inbox:
            if type(message) is Gossip:
                gossip.append((sender, message))
            elif type(message) is Explore:
                if message.wave == tree.wave:
                    tree.awaited.discard(sender)
                elif message.wave > tree.wave:
                    effects += tree.join(message.wave, sender, self.absent)
            elif type(message) is Answer:
                tree.hear_answer(sender, message)
            elif type(message) is Question:
                effects += tree.hear_question(sender, message)
            elif type(message) is Excuse:
                tree.hear_excuse(sender, message)
            elif type(message) is Announce and self.outcome is None:
                effects += self._announce(message)
        if gossip:
            effects += self.discovery.hear(gossip, self.absent)
        return self._answer_if_ready(effects) if tree.owes_answer and not tree.awaited else effects

    def expire(self, token: object) -> list[Effect]:
        raise RuntimeError("a bare node sets no timers")

    def awaited(self) -> set[int]:
        """The peers from which it now needs a message."""
        return self.tree.awaited | self.discovery.awaited(self.absent)

    def give_up(self, peers: Sequence[int]) -> list[Effect]:
        """Goes on without these peers until they are heard from again."""
        self.absent = self.absent.union(peers)
        return self.hurry(0, peers)

    def hurry(self, step: int, peers: Sequence[int]) -> list[Effect]:
        """Closes discovery up to `step` with what it has, and stops waiting for `peers` in this wave."""
        for peer in peers:
            self.tree.drop(peer)
        return self._answer_if_ready([*self.discovery.advance(self.absent, overdue=step)])

    def welcome_back(self, peer: int, *, restarted: bool) -> list[Effect]:
        self.absent -= {peer}
        self.tree.drop(peer)
        self.tree.disturbed = True  # a new wave will take the peer in, if this mark still reaches the sink
        effects: list[Effect] = [*self.discovery.repeat_for(peer)] if restarted else []
        if self.tree.wave:
            effects.append(Send((peer,), Excuse(self.tree.wave)))
        return self._answer_if_ready([*effects, *self.discovery.advance(self.absent)])

    def _answer_if_ready(self, effects: list[Effect]) -> list[Effect]:
        """`effects`, and after them whatever the node can now answer."""
        tree = self.tree
        while tree.owes_answer and not tree.awaited and self.survey.can_answer(tree.question):
            tree.gaps |= self.discovery.partial
            answer = tree.wrap(self.survey.answer(tree.question, tree.take_answers()))
            effects += self._conclude(answer) if tree.parent is None else [Send((tree.parent,), answer)]
        return effects

    def _conclude(self, total: Answer) -> Sequence[Effect]:
        deployment = self.deployment
        if total.disturbed and len(total.members) < deployment.size and total.wave % deployment.most_waves:
            return self.tree.join(total.wave + 1, None, self.absent)
        result = self.survey.conclude(total.body)
        if not isinstance(result, Verdict):
            return self.tree.ask(result)
        complete = result.nodes == deployment.size and not total.gaps
        verdict = replace(result, complete=complete, members=total.members, wave=total.wave)
        if result.nodes / deployment.size < deployment.min_coverage:
            reason = (
                f"the sink heard from {result.nodes:,} of {deployment.size:,} nodes, "
                f"less than the minimum coverage of {deployment.min_coverage:g}"
            )
            verdict = replace(verdict, outcome="inconclusive", reason=reason)
        return [verdict, *self._announce(Announce(verdict.outcome))]

    def _announce(self, message: Announce) -> list[Send]:
        self.outcome = message.outcome
        return (
            [Send(tuple(self.tree.children), message)]
            if self.deployment.announce and self.tree.children
            else []
        )
