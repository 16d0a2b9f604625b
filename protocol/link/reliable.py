"""Exactly-once delivery between live peers, and giving up on silent ones.

`Reliable` wraps a machine and is itself one. It promises no order of delivery, unless its rules ask for FIFO, which
`ordering.py` adds. docs/machines.md states the contract as a user's machine sees it.

The messages:

- A `Frame` carries one of the machine's messages, or one fragment of it, under a sequence number.
- An `Ack` lists the numbers of frames that have arrived.
- A `Heartbeat`, like any best-effort message, travels outside a frame: once, and even to a peer that was given up on.
  A heartbeat that is a ping is answered here, without the machine.

All three carry their sender's boot count. To this node, each peer is in one of two states:

- Live, as every peer is at first. A frame is retransmitted to it until it is acknowledged, at intervals that double up
  to `MAX_BACKOFF` timeouts. If `retries` retransmissions of one frame go unacknowledged, the peer is given up on.
- Given up on. Its unacknowledged frames are kept, but no longer sent. Any of the three messages makes it live again,
  and the kept frames are then sent.

In either state, a higher boot count means that the peer has restarted and lost its state. It is then live, and what
was seen from it is forgotten. So is what was kept for it, unless `outbox.py` says otherwise.

When the link to a peer goes, it is given up on at once if anything waits for it, and when the link comes it is live.

A machine that has asked to `Subscribe` looks after its peers itself. It is told of these changes by `PeerLost` and
`PeerBack`, its new frames for a peer that was given up on are kept too, and a peer that restarts is sent nothing from
before. Any other machine has an `Outbox` instead: each new message is tried, and an open one goes on to a peer's new
incarnation. Either kind has its `gave_up` called.

The invariants:

1. Every copy of a frame is acknowledged, and only the first is passed on.
2. Until a peer acknowledges a frame, the frame is either being retransmitted or kept. Only the peer's restart, or
   rule 4, drops it.
3. Once a peer's new incarnation has been heard, frames, acknowledgements and heartbeats from its earlier ones are
   ignored. An acknowledgement of a frame from an earlier incarnation of this node acknowledges nothing.
4. A machine that runs for ever bounds this state by returning `ForgetOld` now and then. Each one makes old the frames
   from before the previous one. A peer's old frames count as seen, whether or not they came, and this node's old frames
   are no longer kept for peers that were given up on.
5. Giving up on a peer voids the timers of its frames. When they are sent again they get all their retries anew, so a
   peer that is wrongly given up on, time after time, is not sent its backlog faster than the link can carry it.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from protocol.link.fragments import Fragments
from protocol.link.messages import Ack, AddressedFrame, Fragment, Frame, Heartbeat, PeerBack, PeerLost, Probe
from protocol.link.ordering import AnyOrder, Fifo
from protocol.link.outbox import MessageOutbox, Outbox
from protocol.link.rules import MAX_BACKOFF, LinkRules
from protocol.machine import (
    Delivery,
    Effect,
    Event,
    ForgetOld,
    LinkChanged,
    Machine,
    Send,
    Subscribe,
    Timer,
    tell_gave_up,
)
from protocol.wire import Wire

_LINK_MESSAGES = frozenset([Frame, Ack, Heartbeat])
# Most acknowledgements are alike, and finding one costs less than making and sizing it.
_shared_ack = lru_cache(maxsize=512)(Ack)

_ANY_ORDER = AnyOrder()  # it has no state, so nodes can share it

# Upper bounds, in bytes.
_FRAME_HEADER = 6
_ACK_HEADER = 6
_ACK_ENTRY = 4
_UNLIMITED_MTU = 1 << 30

# The names of this layer's events.
GIVE_UP = "give-up"
RESUME = "resume"

DueAcks = dict[tuple[int, int], list[int]]  # the numbers to acknowledge, by their sender and its boot count


class Retry(NamedTuple):
    """The token of a retransmission timer."""

    attempts: int  # retransmissions so far
    frames: Sequence[AddressedFrame]  # those that went out together
    give_ups: int = 0  # how many there had been when the timer was set


class Reliable:
    """A subclass changes the timing through `_transmit`, `_retransmit`, `_retry_timer` and `_acknowledgements`."""

    __slots__ = (
        "_boot",
        "_fragments",
        "_give_ups",
        "_given_up_at",
        "_kept",
        "_last_number",
        "_machine",
        "_order",
        "_outbox",
        "_peer_boots",
        "_per_ack",
        "_rules",
        "_seen",
        "_seen_floors",
        "_seen_marks",
        "_sent_mark",
        "_subscribed",
        "_timeout",
        "_unacked",
        "_unlinked",
        "_wire",
    )

    def __init__(self, machine: Machine, boot: int, rules: LinkRules, wire: Wire) -> None:
        assert rules.timeout is not None
        self._machine = machine
        self._boot = boot
        self._rules = rules
        self._timeout = rules.timeout
        self._wire = wire
        self._fragments = Fragments(boot, wire)
        self._subscribed = False  # whether the machine has asked for notices and signs of life
        self._order = Fifo() if rules.fifo else _ANY_ORDER
        self._peer_boots: dict[int, int] = {}  # the boot count of each peer that has restarted
        self._unlinked: dict[int, None] = {}  # the peers whose link has gone

        # As a sender.
        self._last_number = 0  # of the latest frame
        self._sent_mark = 0  # what `_last_number` was at the latest `ForgetOld`
        self._unacked: defaultdict[int, dict[int, Frame]] = defaultdict(dict)  # by peer and number
        self._kept: dict[int, dict[int, Frame]] = {}  # likewise; its keys are the peers that are given up on
        self._give_ups = 0  # so far
        self._given_up_at: dict[int, int] = {}  # by peer, that number just after it was last given up on
        outbox = MessageOutbox(fifo=rules.fifo) if rules.fifo or rules.mtu else Outbox()
        self._outbox: Outbox | None = outbox  # unless the machine subscribes

        # As a receiver. The dictionaries are by peer.
        ack_room = (rules.mtu or _UNLIMITED_MTU) - _ACK_HEADER
        self._per_ack = ack_room // _ACK_ENTRY  # frame numbers; at least 2
        self._seen: defaultdict[int, set[int]] = defaultdict(set)  # frame numbers above its floor
        self._seen_marks: dict[int, int] = {}  # the highest number seen at the latest `ForgetOld`
        self._seen_floors: dict[int, int] = {}  # the mark before that; numbers up to it count as seen

    def start(self) -> list[Effect]:
        return self._outgoing(self._machine.start())

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        if inbox and type(inbox[0][1]) is LinkChanged:
            return self._take_link_changes(inbox)
        # Every message passes through this loop, so its cases are written in line.
        effects: list[Effect] = []  # the machine's, which have yet to be put in frames
        replies: list[Effect] = []  # this layer's own
        fresh: list[Delivery] = []  # the machine's inbox
        due_acks: DueAcks = {}
        for sender, message in inbox:
            kind = type(message)
            if kind not in _LINK_MESSAGES:  # best-effort, or a fragment of that
                whole = self._fragments.assemble(sender, message)
                if whole is not None:
                    fresh.append((sender, whole))
                continue

            known_boot = self._peer_boots.get(sender, 0)
            if message.boot < known_boot:
                continue
            if message.boot > known_boot:
                # What its last incarnation said must not reach the machine after the notice of its restart.
                fresh = [delivery for delivery in fresh if delivery[0] != sender]
                effects += self._notify([sender], PeerBack(restarted=True))
                replies += self._peer_restarted(sender, message.boot)
            elif sender in self._kept and sender not in self._unlinked:
                effects += self._notify([sender], PeerBack(restarted=False))
                replies += self._peer_heard_again(sender)

            if kind is Heartbeat:
                if message.ping:
                    replies.append(Send((sender,), Heartbeat(self._boot, ping=False)))
                if self._subscribed:
                    fresh.append((sender, message))
            elif kind is Ack:
                if message.frame_boot == self._boot:
                    unacked = self._unacked[sender]
                    for number in message.numbers:
                        unacked.pop(number, None)
                    if self._outbox:
                        self._outbox.forget_acknowledged(sender, unacked)
            else:
                due_acks.setdefault((sender, message.boot), []).append(message.number)
                if not self._is_new(sender, message):
                    continue
                for part in self._order.accept(sender, message):
                    whole = self._fragments.assemble(sender, part) if type(part) is Fragment else part
                    if whole is not None and (self._subscribed or type(whole) is not Probe):
                        fresh.append((sender, whole))

        if fresh:
            effects += self._machine.receive(fresh)
        out = self._acknowledgements(due_acks) + replies if due_acks else replies
        if effects:
            out += self._outgoing(effects)
        return out

    def expire(self, token: object) -> list[Effect]:
        if type(token) is not Retry:
            return self._outgoing(self._machine.expire(token))
        outstanding: list[AddressedFrame] = []
        for frame, to in token.frames:
            silent = [
                peer
                for peer in to
                if frame.number in self._unacked[peer] and self._given_up_at.get(peer, 0) <= token.give_ups
            ]
            if silent:
                outstanding.append((frame, silent))
        if outstanding and token.attempts >= self._rules.retries:
            return self._give_up(sorted({peer for _, to in outstanding for peer in to}))
        return self._retransmit(Retry(token.attempts + 1, outstanding))

    def _take_link_changes(self, notices: Sequence[Delivery]) -> list[Effect]:
        out: list[Effect] = []
        gone: dict[int, None] = {}
        for peer, change in notices:
            if change.has_uplink:
                continue
            if change.up:
                self._unlinked.pop(peer, None)
                gone.pop(peer, None)
                out += self._peer_heard_again(peer) if peer in self._kept else []
            else:
                self._unlinked[peer] = gone[peer] = None
        if self._subscribed:  # so the notice is all that it needs to hear
            for peer in gone:
                self._stop_retransmitting(peer)
        out += self._outgoing(self._machine.receive(notices))
        owed = [peer for peer in gone if self._unacked.get(peer)]
        return out + self._give_up(owed) if owed else out

    def _stop_retransmitting(self, peer: int) -> dict[int, Frame]:
        """Keeps the peer's unacknowledged frames for later, and returns them."""
        self._give_ups += 1
        self._given_up_at[peer] = self._give_ups
        unacked = self._unacked.pop(peer, {})
        self._kept.setdefault(peer, {}).update(unacked)
        return unacked

    def _give_up(self, peers: list[int]) -> list[Effect]:
        events: list[Effect] = []
        effects = self._notify(peers, PeerLost())
        for peer in peers:
            unacked = self._stop_retransmitting(peer)
            details = {"messages": self._outbox.abandon(peer, unacked)} if self._outbox else None
            events.append(Event(GIVE_UP, peer, details))
            only_a_skip_was_lost = details is not None and details["messages"] == 0
            if not only_a_skip_was_lost:
                effects = effects + tell_gave_up(self._machine, peer)
        return events + self._outgoing(effects)

    def _peer_heard_again(self, peer: int) -> list[Effect]:
        kept = self._kept.pop(peer)
        self._unacked[peer] = kept | self._unacked[peer]
        return self._reopen(peer) + self._retransmit(Retry(0, [(frame, (peer,)) for frame in kept.values()]))

    def _reopen(self, peer: int) -> list[Effect]:
        reopened = self._outbox.reopen(peer) if self._outbox else 0
        return [Event(RESUME, peer, {"messages": reopened})] if reopened else []

    def _peer_restarted(self, peer: int, boot: int) -> list[Effect]:
        self._peer_boots[peer] = boot
        unacked = self._unacked.pop(peer, {})
        for by_peer in (self._seen, self._kept, self._seen_marks, self._seen_floors):
            by_peer.pop(peer, None)
        self._order.forget(peer)
        # The new incarnation may have had earlier messages already, so under FIFO none can be left out.
        events = self._reopen(peer) if self._rules.fifo else []
        needed = self._outbox.peer_restarted(peer, unacked) if self._outbox else []
        self._unacked[peer] = {frame.number: frame for frame in needed}
        self._tell_of_dropped(peer, self._unacked[peer])
        # The others still have their timers.
        untimed = [(frame, (peer,)) for number, frame in self._unacked[peer].items() if number not in unacked]
        return events + (self._retransmit(Retry(0, untimed)) if untimed else [])

    def _tell_of_dropped(self, peer: int, left: dict[int, Frame]) -> None:
        """Adds a frame to those that are `left` for the peer, if it would otherwise wait for earlier ones."""
        if skip := self._order.skip_to(peer, min(left, default=self._last_number + 1)):
            self._last_number += 1
            left[self._last_number] = Frame(self._boot, self._last_number, skip)
            if self._outbox:
                self._outbox.put_first(peer, left[self._last_number])

    def _notify(self, peers: list[int], notice: PeerLost | PeerBack) -> list[Effect]:
        """What the machine does on hearing the notice. The caller has yet to put that in frames."""
        if not self._subscribed:
            return []
        return self._machine.receive([(peer, notice) for peer in peers])

    def _is_new(self, sender: int, frame: Frame) -> bool:
        """Whether this is the frame's first copy. From now on it counts as seen."""
        seen = self._seen[sender]
        if frame.number in seen:
            return False
        if self._seen_floors and frame.number <= self._seen_floors.get(sender, 0):
            return False
        seen.add(frame.number)
        return True

    def _forget_old(self) -> None:
        self._fragments.forget_old()

        self._seen_floors = self._seen_marks
        self._seen_marks = {}
        for peer, seen in self._seen.items():
            floor = self._seen_floors.get(peer, 0)
            self._seen_marks[peer] = max(seen, default=floor)
            self._seen[peer] = {number for number in seen if number > floor}
            self._order.stop_waiting(peer, floor)

        for peer, kept in self._kept.items():
            self._kept[peer] = {number: frame for number, frame in kept.items() if number > self._sent_mark}
            if len(self._kept[peer]) < len(kept):
                self._tell_of_dropped(peer, self._kept[peer])
        self._sent_mark = self._last_number

    def _acknowledgements(self, due_acks: DueAcks) -> list[Effect]:
        """An `Ack` is never fragmented, so a long list of numbers is spread over several."""
        per_ack = self._per_ack
        acks: list[Effect] = []
        for (peer, boot), numbers in due_acks.items():
            while len(numbers) > per_ack:
                acks.append(Send((peer,), Ack(self._boot, boot, tuple(numbers[:per_ack]))))
                del numbers[:per_ack]
            acks.append(Send((peer,), _shared_ack(self._boot, boot, tuple(numbers))))
        return acks

    def _outgoing(self, effects: list[Effect]) -> list[Effect]:
        """Puts the machine's messages in frames, and sets one retransmission timer for them all."""
        out: list[Effect] = []
        transmitted: list[AddressedFrame] = []
        mtu = self._rules.mtu
        for effect in effects:
            if type(effect) is Subscribe:
                self._subscribed = True
                self._outbox = None
            elif type(effect) is ForgetOld:
                self._forget_old()
            elif not isinstance(effect, Send):
                out.append(effect)
            elif hasattr(effect.message, "is_best_effort"):
                phase = effect.phase or effect.message.phase
                for part in self._fragments.split(effect.message, mtu):
                    out.append(Send(effect.to, part, phase))
            else:
                phase = effect.phase or effect.message.phase
                for frame, to in self._frames(effect.message, effect.to):
                    transmitted.append((frame, to))
                    out += self._transmit(Send(to, frame, phase))
        out += self._retry_timer(Retry(0, transmitted))
        return out

    def _frames(self, message: object, to: Sequence[int]) -> list[AddressedFrame]:
        """Puts a message in frames, and returns those that are to be sent now."""
        if type(message) is Probe:  # a frame that is still unacknowledged tests the peer as well
            to = [peer for peer in to if not self._unacked[peer] and not self._kept.get(peer)]
        mtu = self._rules.mtu
        room = None if mtu is None else mtu - _FRAME_HEADER - self._order.header
        addressed: list[AddressedFrame] = []
        for part in self._fragments.split(message, room):
            self._last_number += 1
            for body, peers in self._order.bodies(part, self._last_number, to):
                frame = Frame(self._boot, self._last_number, body)
                live = []
                for peer in peers:
                    if self._subscribed and peer in self._kept:
                        self._kept[peer][frame.number] = frame
                    else:
                        self._unacked[peer][frame.number] = frame
                        live.append(peer)
                if live:
                    addressed.append((frame, live))
        if self._outbox:
            self._outbox.add(addressed)
        return addressed

    def _transmit(self, send: Send) -> list[Effect]:
        """Sends a frame for the first time."""
        return [send]

    def _retransmit(self, retry: Retry) -> list[Effect]:
        sends: list[Effect] = [Send(to, frame, "retransmission") for frame, to in retry.frames]
        return sends + self._retry_timer(retry)

    def _retry_timer(self, retry: Retry) -> list[Effect]:
        if not retry.frames:
            return []
        delay = self._timeout * min(1 << retry.attempts, MAX_BACKOFF)
        if self._rules.bandwidth:
            # Whatever is unacknowledged may still be in the link's queue. Twice that leaves time for the reply.
            peers = {peer for _, to in retry.frames for peer in to}
            backlog = max(
                sum(self._wire.size_of(frame) for frame in self._unacked[peer].values()) for peer in peers
            )
            delay += 2 * (backlog + _ACK_HEADER) / self._rules.bandwidth
        return [Timer(delay, retry._replace(give_ups=self._give_ups) if self._give_ups else retry)]
