"""One node: discovery and the tree run side by side, and meet when the node answers the test's survey."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from protocol.detector.decision.contract import Reading, Verdict
from protocol.detector.deployment import Deployment
from protocol.detector.discovery.gossip import Discovery
from protocol.detector.discovery.messages import Gossip, ShortGossip
from protocol.detector.discovery.table import RingTable
from protocol.detector.tree.echo import Tree
from protocol.detector.tree.heartbeat import HeartbeatDetector, Tick
from protocol.detector.tree.messages import (
    Announce,
    Answer,
    Explore,
    FullAnswer,
    FullInvitation,
    Invitation,
    Nack,
    Question,
)
from protocol.detector.tree.numbering import Numbering
from protocol.detector.tree.sink import TICKS, Sink
from protocol.detector.tree.timeout import TimeoutDetector
from protocol.link.messages import Heartbeat, PeerBack, PeerLost, Probe
from protocol.machine import ContractError, Delivery, Effect, Event, Me, Output, Send, Subscribe, Timer

PINGS = 4
_NO_PEERS: frozenset[int] = frozenset()


class _Due(NamedTuple):
    """A timer's token."""

    what: str  # knock, hurry or clock
    turn: int = 0
    left: int = 0


class Detector:
    """The built-in machine. Its sink gives one `Output`, the verdict.

    A subclass may rely on `Detector(me)`, `start`, `receive`, `expire` and `claim`. All else may change.
    """

    __slots__ = (
        "_numbering", "_patience", "_pulse", "_sink", "absent", "address", "baseline", "boot", "deployment",
        "discovery", "group", "neighbours", "outcome", "reading", "reporting", "scored", "tree",
    )  # fmt: skip

    def __init__(self, me: Me) -> None:
        if me.deployment is None:
            raise ContractError("a Detector needs a test's settings: give it to run or trials, as detector=")
        self.deployment: Deployment = me.deployment
        self.group, self.baseline = me.group, me.baseline
        self.address, self.neighbours, self.reporting, self.boot = (
            me.address,
            me.neighbours,
            me.reporting,
            me.boot,
        )
        plan, link = self.deployment.discovery, self.deployment.link
        self.discovery = Discovery(me.neighbours, RingTable(plan), plan, keep_sent=link.reliable)
        self.tree = Tree(
            me.address,
            me.neighbours + me.uplinks,
            lists_members=self.deployment.lists_members,
            restarted=link.reliable and me.boot > 0 and not me.is_sink,
        )
        self.absent = _NO_PEERS  # those that were given up on
        self.reading: Reading | None = None
        self.scored = False
        self.outcome: str | None = None  # the verdict, if this node has heard it
        self._numbering = Numbering() if self.deployment.numbered else None
        self._sink = Sink(self.deployment, me.boot) if me.is_sink else None
        self._pulse = (
            HeartbeatDetector(link.timeout, link.give_up_time, self.deployment.size)
            if link.timeout and link.reliable
            else None
        )
        self._patience = TimeoutDetector(link.timeout) if link.timeout and not link.reliable else None

    def start(self) -> list[Effect]:
        effects: list[Effect] = [Subscribe()] if self.deployment.link.timeout else []
        if not self._numbering:
            effects += self.discovery.start(self.address, reporting=self.reporting)
        if self._sink:
            effects += [*self._join(self._sink.first_call(), None), *self._clock()]
        if self._pulse and self.boot and self.tree.peers:
            effects.append(Send(self.tree.peers, Probe()))  # gossip does not cross uplinks
        return self._settled(effects)

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        effects: list[Effect] = []
        gossip: list[tuple[int, Gossip]] = []
        tree = self.tree
        if (
            self._numbering and not tree.turn
        ):  # names depend on the tree, so ties between parents go by address
            inbox = sorted(inbox, key=itemgetter(0))
        for sender, message in inbox:
            kind = type(message)
            if kind is Gossip or kind is ShortGossip:
                gossip.append((sender, message))
            elif kind is Explore or kind is Question or kind is FullInvitation:
                if (turn := message.turn) > tree.turn:
                    effects += self._join(message, sender)
                else:
                    effects += tree.hear_invitation(sender, turn)
            elif kind is Answer or kind is FullAnswer:
                tree.hear_answer(sender, message)
            elif kind is Nack:
                tree.hear_nack(sender, message.turn)
            elif kind is Announce and self.outcome is None:
                effects += self._announce(message)
            elif kind is PeerLost:
                self.absent |= {sender}
                tree.drop(sender)
                effects += self.discovery.advance(self.absent)
            elif kind is PeerBack:
                self.absent -= {sender}
                effects += self.discovery.repeat_for(sender, self.absent) if message.restarted else []
                effects += tree.welcome_back(sender, restarted=message.restarted)
        if gossip:
            effects += self.discovery.hear(gossip, self.absent)
        if watch := self._pulse or self._patience:
            watch.hear(inbox)
        elif not tree.owes_answer or (tree.awaited and not tree.hurried):
            return effects
        return self._settled(effects)

    def expire(self, token: Any) -> list[Effect]:
        if type(token) is Tick:
            return self._settled(self._take_pulse(token))
        if type(token) is not _Due:
            return self._settled(self._lose_patience())
        if token.what == "clock":
            return self._settled(self._count_down())
        if token.turn != self.tree.turn or not self.tree.owes_answer:
            return []
        return self._settled(self._ping(token.left) if token.what == "knock" else self._hurry())

    def claim(self, near: list[int]) -> Sequence[int]:
        """What a reporter says of the other reporters in each of its neighbourhoods, given what it counted."""
        return near

    def awaited(self) -> set[int]:
        """The peers from which it now needs a message."""
        return self.tree.awaited | self.discovery.awaited(self.absent)

    def _join(self, call: Invitation, parent: int | None) -> list[Effect]:
        if type(call) is not FullInvitation:
            sends = self.tree.join(call, parent, self.absent, in_time=True)
            return self._take_name(self._numbering, call) if self._numbering and call.body else [*sends]
        quick, slow = self.deployment.link.hop
        in_time = call.budget is None or 2 * (call.depth + 1) * quick <= call.budget
        effects: list[Effect] = [
            *self.tree.join(call, parent, self.absent, in_time=in_time),
            *self._ping(PINGS),
        ]
        if call.repairs and self._pulse:
            self._pulse.restart()
        if call.budget is not None and parent is not None:
            spare = call.budget - min(self.deployment.link.mishap, call.budget / 3) - 2 * call.depth * slow
            effects.append(Timer(max(0, spare), _Due("hurry", call.turn)))
        return effects

    def _take_name(self, numbering: Numbering, question: Any) -> list[Effect]:
        name, hands = numbering.deal(question.body)
        sends = [Send((child,), Question(question.wave, deal)) for child, deal in hands.items()]
        return [*sends, *self.discovery.start(name, reporting=self.reporting)]

    def _settled(self, effects: list[Effect]) -> list[Effect]:
        """`effects`, then whatever the node can now answer, then the timers that its waiting calls for."""
        tree, test = self.tree, self.deployment.test
        while tree.owes_answer:
            can_read = not tree.owes_part or self.discovery.done or not test.needs_table(tree.call.body)
            final = can_read and not tree.awaited and not tree.pinging
            if not final and not (tree.hurried and (tree.owes_part or tree.parts)):
                break
            if tree.owes_part:
                tree.add_own(test.answer(self, tree.call.body), partial=self.discovery.partial)
            if self._numbering and tree.call.body is None:
                self._numbering.keep(tree.children, tree.parts)
            answer = tree.answer(test.merge, self.absent, final=final)
            effects += self._conclude(answer) if tree.parent is None else [Send((tree.parent,), answer)]
        if self._pulse:
            expecting = not tree.turn or (test.passes > 1 and tree.turn % 2 == 0 and self.outcome is None)
            effects += self._pulse.timer(
                busy=tree.owes_answer or not self.discovery.done, expecting=expecting
            )
        elif self._patience:
            effects += self._patience.timer(busy=tree.owes_answer or not self.discovery.done)
        return effects

    def _conclude(self, total: Answer | FullAnswer) -> list[Effect]:
        assert self._sink
        result = self._sink.hear(total)
        if isinstance(result, Verdict):
            return [Output(result), *self._announce(Announce(result.outcome))]
        return self._start_wave(result)

    def _start_wave(self, call: Invitation) -> list[Effect]:
        news = (
            [Event("wave", details=call.summary())] if type(call) is FullInvitation and call.repairs else []
        )
        return [*news, *self._join(call, None)]

    def _announce(self, message: Announce) -> list[Send]:
        self.outcome = message.outcome
        return (
            [Send(tuple(self.tree.children), message)]
            if self.deployment.announce and self.tree.children
            else []
        )

    def _take_pulse(self, tick: Tick) -> list[Effect]:
        pulse, parent = self._pulse, self.tree.parent
        if not pulse or not pulse.is_current(tick):
            return []
        if tick.checks:
            return [Send(silent, Probe())] if (silent := pulse.check(self.awaited())) else []
        due, timer = pulse.beat(owes=self.tree.owes_answer)
        return (
            [Send((parent,), Heartbeat(self.boot, ping=False)), timer]
            if due and parent is not None
            else [timer]
        )

    def _lose_patience(self) -> list[Effect]:
        assert self._patience
        tree, effects = self.tree, list[Effect]()
        for peer in self._patience.tick(tree.awaited):
            tree.drop(peer)
            effects.append(Event("give-up", peer))
        effects += self.discovery.advance(self.absent, overdue=self._patience.ticks)
        if tree.owes_answer and tree.parent is not None:
            effects.append(Send((tree.parent,), Probe()))
        return effects

    def _ping(self, left: int) -> list[Effect]:
        tree = self.tree
        if not tree.pinging or not left:
            tree.pinging = set()
            return []
        ping = Send(sorted(tree.pinging), Heartbeat(self.boot, ping=True))
        return [ping, Timer(self.deployment.link.timeout or 0, _Due("knock", tree.turn, left - 1))]

    def _hurry(self) -> list[Effect]:
        tree = self.tree
        tree.hurried = True
        if tree.owes_part and self.deployment.test.needs_table(tree.call.body):
            return [*self.discovery.advance(self.absent, overdue=self.deployment.discovery.steps)]
        return []

    def _clock(self) -> list[Effect]:
        deadline = self.deployment.deadline
        return [] if deadline is None else [Timer(deadline / TICKS, _Due("clock"))]

    def _count_down(self) -> list[Effect]:
        assert self._sink
        if self.outcome is not None:
            return []
        if not self._sink.tick():
            return self._clock()
        for peer in list(self.tree.awaited):
            self.tree.drop(peer)
        self.tree.pinging = set()
        return [*self._hurry(), *self._clock()]
