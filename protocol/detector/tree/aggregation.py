"""Exact aggregation over a spanning tree. This module joins its components, and sets the timers that waves need.

States. `echo.py` holds the node's state in the present wave. The root also has a `Sink`, which says what to ask next
and decides. A failure detector keeps the node from waiting for a dead peer.

Messages. Those of `messages.py`. A `Heartbeat` with `ping` set asks a peer that was given up on whether it is back.

Invariants. A node adds its own part only when discovery is over, if the test needs that, or when a deadline forces it
to. In that case its answer is marked as having gaps.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from protocol.detector.components import Node, Query, Status
from protocol.detector.decision.rank_sampler import RankRequest
from protocol.detector.deployment import Deployment
from protocol.detector.tree.echo import Echo
from protocol.detector.tree.failure_detector import FailureDetector, NoFailureDetector
from protocol.detector.tree.heartbeat import HeartbeatDetector
from protocol.detector.tree.messages import (
    Announce,
    Answer,
    AnyAnswer,
    Explore,
    FullAnswer,
    FullInvitation,
    Invitation,
    Nack,
    Question,
    WaveId,
)
from protocol.detector.tree.numbering import Numbering
from protocol.detector.tree.sink import Decision, Sink, SnapshotSink
from protocol.detector.tree.timeout import TimeoutDetector
from protocol.link.messages import Heartbeat
from protocol.machine import Delivery, Effect, Event, LinkChanged, Me, Output, Send, Timer

PINGS = 4  # to each missing peer that was given up on, in a repair wave
_NO_FAILURE_DETECTOR = NoFailureDetector()


class _NextPing(NamedTuple):
    wave: WaveId
    pings_left: int


class _Hurry(NamedTuple):
    """This node's share of the deadline is up."""

    wave: WaveId


class _ClockTick(NamedTuple):
    """The sink counts the time to its deadline."""


def tree_aggregation(me: Me) -> "TreeAggregation":
    """The tree, for a test on one snapshot."""
    deployment = me.deployment
    sink = SnapshotSink(deployment, me.boot) if me.is_sink else None
    return TreeAggregation(me, deployment.test, sink, failure_detector_for(deployment))


def failure_detector_for(deployment: Deployment[object], *, every_wave: bool = False) -> FailureDetector:
    link = deployment.link
    if not link.timeout:
        return _NO_FAILURE_DETECTOR
    if not link.reliable:
        return TimeoutDetector(link.timeout)
    return HeartbeatDetector(link.timeout, link.give_up_time, deployment.size, every_wave=every_wave)


class TreeAggregation:
    __slots__ = ("_echo", "_failure_detector", "_numbering", "_query", "_sink", "outcome")

    def __init__(self, me: Me, query: Query, sink: Sink | None, failure_detector: FailureDetector) -> None:
        deployment = me.deployment
        self._query = query
        self._sink = sink
        self._failure_detector = failure_detector
        self._numbering = Numbering() if deployment.numbered else None
        self._echo = Echo(
            me.address,
            me.peers,
            lists_members=deployment.lists_members,
            restarted=deployment.link.reliable and me.boot > 0 and not me.is_sink,
        )
        self.outcome: str | None = None

    def start(self, node: Node) -> list[Effect]:
        effects: list[Effect] = []
        if self._sink and (invitation := self._sink.start()):
            effects += self._join(node, invitation, parent=None)
            effects += self._next_clock_tick()
        effects += self._failure_detector.start(node, self._echo)
        return effects + self.proceed(node, ())

    def start_wave(self, node: Node, invitation: Invitation) -> list[Effect]:
        """At the sink, for a wave that something outside the tree calls for."""
        return self._join(node, invitation, parent=None) + self.proceed(node, ())

    def receive(self, node: Node, inbox: Sequence[Delivery]) -> list[Effect]:
        echo = self._echo
        effects: list[Effect] = []
        if self._numbering and not echo.has_joined:
            # Names depend on the tree, so a tie for parent goes by address.
            inbox = sorted(inbox, key=itemgetter(0))
        for sender, message in inbox:
            kind = type(message)
            if kind is Explore or kind is Question or kind is FullInvitation:
                wave = message.wave_id
                if wave <= echo.wave:
                    effects += echo.hear_invitation(sender, wave)
                elif sender in echo.peers:  # otherwise its link has gone since, and it expects no reply
                    effects += self._join(node, message, parent=sender)
            elif kind is Answer or kind is FullAnswer:
                echo.hear_answer(sender, message)
            elif kind is Nack:
                echo.hear_nack(sender, message.wave_id)
            elif kind is Announce and self.outcome is None:
                effects += self._announce(node, message)
        return effects

    def expire(self, node: Node, token: object) -> list[Effect]:
        effects = self._failure_detector.expire(node, self._echo, token)
        if effects is None:
            effects = self._expire_own(node, token)
        return effects + self.proceed(node, ())

    def peer_lost(self, node: Node, peer: int) -> list[Effect]:
        self._echo.drop(peer)
        return [*node.discovery.advance(node.absent)]

    def peer_back(self, peer: int, *, restarted: bool) -> list[Effect]:
        return [*self._echo.welcome_back(peer, restarted=restarted)]

    def link_changed(self, peer: int, change: LinkChanged) -> None:
        self._echo.change_peer(peer, change)

    def proceed(self, node: Node, inbox: Sequence[Delivery]) -> list[Effect]:
        echo = self._echo
        effects: list[Effect] = []
        # At the sink an answer may start another wave, which may be ready at once.
        while echo.owes_answer and (echo.hurried or not echo.awaited):
            final = not echo.awaited and not echo.pinging and self._has_own_part_ready(node)
            must_send_now = echo.hurried and (echo.owes_part or echo.parts)
            if not final and not must_send_now:
                break
            effects += self._answer(node, final=final)
        effects += self._failure_detector.after_step(node, echo, inbox, decided=self.outcome is not None)
        return effects

    def status(self) -> Status:
        echo = self._echo
        return Status(echo.has_joined, echo.parent, echo.awaited, echo.answered_in)

    def time_discovery_afresh(self) -> None:
        self._failure_detector.restart()

    def forget_earlier_waves(self) -> None:
        """For a node that runs for ever, whose state must not grow."""
        self._echo.answered_in = ()

    def _join(self, node: Node, invitation: Invitation, parent: int | None) -> list[Effect]:
        self._failure_detector.joined(invitation)
        if type(invitation) is FullInvitation:
            return self._join_in_full(node, invitation, parent)
        sends = self._echo.join(invitation, parent, node.absent, in_time=True)
        if self._numbering and isinstance(invitation.body, RankRequest):
            # Each child gets a request of its own, in place of the one that the echo would pass on to all.
            name, requests = self._numbering.share_out(invitation.body)
            sends = [
                Send((child,), Question(invitation.wave, request)) for child, request in requests.items()
            ]
            sends += node.discovery.start(name, reporting=node.reporting)
        return [*sends]

    def _join_in_full(self, node: Node, invitation: FullInvitation, parent: int | None) -> list[Effect]:
        link, allowed = node.deployment.link, invitation.time_allowed
        child_could_answer = allowed is None or 2 * (invitation.depth + 1) * link.fastest_hop <= allowed
        effects: list[Effect] = [
            *self._echo.join(invitation, parent, node.absent, in_time=child_could_answer)
        ]
        effects += self._ping(node, PINGS)
        if allowed is not None and parent is not None:
            margin = min(link.deadline_margin, allowed / 3)
            round_trip = 2 * invitation.depth * link.slowest_hop  # from the sink to this node, and back
            effects.append(Timer(max(0, allowed - margin - round_trip), _Hurry(invitation.wave_id)))
        return effects

    def _has_own_part_ready(self, node: Node) -> bool:
        echo = self._echo
        return (
            not echo.owes_part or node.discovery.done or not self._query.needs_discovery(echo.invitation.body)
        )

    def _answer(self, node: Node, *, final: bool) -> list[Effect]:
        echo, question = self._echo, self._echo.invitation.body
        if echo.owes_part:
            echo.add_own(self._query.answer(node, question), has_gaps=node.discovery.partial)
        if self._numbering and question is None:
            self._numbering.keep(echo.children, echo.parts)
        answer = echo.answer(self._query, node.absent, final=final)
        if echo.parent is None:
            return self._end_wave(node, answer)
        return [Send((echo.parent,), answer)]

    def _end_wave(self, node: Node, total: AnyAnswer) -> list[Effect]:
        assert self._sink
        following = self._sink.hear(total)
        if following is None:
            return []
        if isinstance(following, Decision):
            sends = self._announce(node, following.announcement) if following.announcement else []
            return [Output(following.output), *sends]
        effects: list[Effect] = []
        if isinstance(following, FullInvitation) and following.repairs:
            effects.append(Event("wave", details=following.summary()))
        return effects + self._join(node, following, parent=None)

    def _announce(self, node: Node, message: Announce) -> list[Send]:
        self.outcome = message.outcome
        children = tuple(self._echo.children)
        return [Send(children, message)] if node.deployment.announce and children else []

    def _expire_own(self, node: Node, token: object) -> list[Effect]:
        if isinstance(token, _ClockTick):
            return self._count_down(node)
        if isinstance(token, _NextPing | _Hurry) and token.wave == self._echo.wave and self._echo.owes_answer:
            return self._ping(node, token.pings_left) if isinstance(token, _NextPing) else self._hurry(node)
        return []

    def _ping(self, node: Node, pings_left: int) -> list[Effect]:
        echo = self._echo
        if not echo.pinging or not pings_left:
            echo.pinging = set()
            return []
        return [
            Send(sorted(echo.pinging), Heartbeat(node.boot, ping=True)),
            Timer(node.deployment.link.timeout or 0, _NextPing(echo.wave, pings_left - 1)),
        ]

    def _hurry(self, node: Node) -> list[Effect]:
        """From now on the node sends what it has. If its own part needs discovery, that ends here."""
        echo = self._echo
        echo.hurried = True
        if echo.owes_part and self._query.needs_discovery(echo.invitation.body):
            return [*node.discovery.advance(node.absent, overdue=node.deployment.discovery.steps)]
        return []

    def _next_clock_tick(self) -> list[Effect]:
        clock = self._sink.clock if self._sink else None
        return [Timer(clock.tick_length, _ClockTick())] if clock else []

    def _count_down(self, node: Node) -> list[Effect]:
        assert self._sink
        assert self._sink.clock
        if self.outcome is not None:
            return []
        self._sink.clock.ticks += 1
        if self._sink.clock.ticks_left > 0:
            return self._next_clock_tick()
        for peer in list(self._echo.awaited):
            self._echo.drop(peer)
        self._echo.pinging = set()
        return self._hurry(node) + self._next_clock_tick()
