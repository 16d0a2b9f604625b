"""Exactly-once delivery between live peers, and giving up on silent ones.

The rules:

1. Every message travels in a numbered `Frame`. The receiver acknowledges each copy, and passes on the first.
2. A frame is sent again, at doubling intervals up to a cap, to those who have not acknowledged it.
3. After `retries` such attempts the peer is given up on. Its frames are kept, and sent if it is heard again.
4. A best-effort message goes outside all this: once, and to anyone. A ping is answered with a `Heartbeat`.
5. Frames and acknowledgements carry the sender's boot count. A higher one means that it has lost its state.
6. A machine that runs for ever says now and then that old frames no longer matter. They then count as seen.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from protocol.link.fragments import Fragments
from protocol.link.messages import Ack, Frame, Heartbeat, PeerBack, PeerLost, Probe
from protocol.link.rules import MOST_BACK_OFF, LinkRules
from protocol.machine import Delivery, Effect, Event, ForgetOld, Machine, Send, Subscribe, Timer
from protocol.wire import Wire

_LINK_MESSAGES = (Frame, Ack, Heartbeat)
_FRAME_HEADER = 6  # bytes, at most
_ACK_HEADER, _ACK_ENTRY = 6, 4


class Retry(NamedTuple):
    """A timer's token: frames that went out together, and to whom."""

    attempts: int
    frames: Sequence[tuple[Frame, Sequence[int]]]


class Reliable:
    __slots__ = (
        "_boot",
        "_floors",
        "_fragments",
        "_given_up",
        "_last_number",
        "_machine",
        "_marks",
        "_peer_boots",
        "_rules",
        "_seen",
        "_subscribed",
        "_timeout",
        "_unacked",
        "_wire",
    )  # fmt: skip

    def __init__(self, machine: Machine, boot: int, rules: LinkRules, wire: Wire) -> None:
        assert rules.timeout is not None
        self._machine = machine
        self._boot = boot
        self._rules = rules
        self._timeout = rules.timeout
        self._wire = wire
        self._fragments = Fragments(boot, wire)
        self._subscribed = False
        self._given_up: set[int] = set()  # those that were given up on
        self._last_number = 0
        self._unacked: defaultdict[int, dict[int, Frame]] = defaultdict(dict)  # by peer and number
        self._seen: defaultdict[int, set[int]] = defaultdict(set)
        self._peer_boots: dict[int, int] = {}  # of the peers that have restarted
        self._marks: dict[
            int | None, int
        ] = {}  # each peer's highest number at the last `ForgetOld`, and its own
        self._floors: dict[int | None, int] = {}  # the same at the one before

    def start(self) -> list[Effect]:
        return self._outgoing(self._machine.start())

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        effects: list[Effect] = []
        resent: list[Effect] = []
        fresh: list[Delivery] = []
        to_acknowledge: dict[tuple[int, int], list[int]] = {}
        for sender, message in inbox:
            if not isinstance(message, _LINK_MESSAGES):
                if (whole := self._fragments.assemble(sender, message)) is not None:
                    fresh.append((sender, whole))
                continue
            if message.boot < self._peer_boots.get(sender, 0):
                continue
            if message.boot > self._peer_boots.get(sender, 0):
                fresh = [delivery for delivery in fresh if delivery[0] != sender]
                effects += self._peer_restarted(sender, message.boot)
            elif sender in self._given_up:
                parked = [(frame, (sender,)) for frame in self._unacked[sender].values()]
                self._given_up.remove(sender)
                effects += self._notify([sender], PeerBack(restarted=False))
                resent += self._retransmit(Retry(0, parked))
            if isinstance(message, Heartbeat):
                resent += [Send((sender,), Heartbeat(self._boot, ping=False))] if message.ping else []
                fresh += [(sender, message)] if self._subscribed else []
                continue
            if isinstance(message, Ack):
                for number in message.numbers if message.frame_boot == self._boot else ():
                    self._unacked[sender].pop(number, None)
                continue
            to_acknowledge.setdefault((sender, message.boot), []).append(message.number)
            whole = self._fragments.assemble(sender, message.body) if self._is_new(sender, message) else None
            if whole is not None and (self._subscribed or type(whole) is not Probe):
                fresh.append((sender, whole))
        if fresh:
            effects += self._machine.receive(fresh)
        return self._acknowledgements(to_acknowledge) + resent + (self._outgoing(effects) if effects else [])

    def expire(self, token: Any) -> list[Effect]:
        if type(token) is not Retry:
            return self._outgoing(self._machine.expire(token))
        absent, unacked = self._given_up, self._unacked
        still = (
            (frame, [peer for peer in to if frame.number in unacked[peer] and peer not in absent])
            for frame, to in token.frames
        )
        frames: list[tuple[Frame, Sequence[int]]] = [(frame, to) for frame, to in still if to]
        if frames and token.attempts >= self._rules.retries:
            return self._give_up(sorted({peer for _, to in frames for peer in to}))
        return self._retransmit(Retry(token.attempts + 1, frames))

    def _give_up(self, peers: list[int]) -> list[Effect]:
        self._given_up.update(peers)
        return [*(Event("give-up", peer) for peer in peers), *self._outgoing(self._notify(peers, PeerLost()))]

    def _notify(self, peers: list[int], notice: PeerLost | PeerBack) -> list[Effect]:
        return self._machine.receive([(peer, notice) for peer in peers]) if self._subscribed else []

    def _is_new(self, sender: int, frame: Frame) -> bool:
        seen = self._seen[sender]
        if frame.number in seen or (self._floors and frame.number <= self._floors.get(sender, 0)):
            return False
        seen.add(frame.number)
        return True

    def _peer_restarted(self, peer: int, boot: int) -> list[Effect]:
        self._peer_boots[peer] = boot
        for state in (self._seen, self._unacked, self._marks, self._floors):
            state.pop(peer, None)
        self._given_up.discard(peer)
        return self._notify([peer], PeerBack(restarted=True))

    def _forget_old(self) -> None:
        self._fragments.forget_old()
        floors = self._floors = self._marks
        self._marks = {None: self._last_number}
        for peer, seen in self._seen.items():
            self._marks[peer] = max(seen, default=floors.get(peer, 0))
            self._seen[peer] = {number for number in seen if number > floors.get(peer, 0)}
        for peer in self._given_up:
            self._unacked[peer] = {
                n: frame for n, frame in self._unacked[peer].items() if n > floors.get(None, 0)
            }

    def _acknowledgements(self, numbers_by_peer: dict[tuple[int, int], list[int]]) -> list[Effect]:
        most = max(1, ((self._rules.mtu or 1 << 30) - _ACK_HEADER) // _ACK_ENTRY)
        return [
            Send((peer,), Ack(self._boot, boot, tuple(numbers[start : start + most])))
            for (peer, boot), numbers in numbers_by_peer.items()
            for start in range(0, len(numbers), most)
        ]

    def _outgoing(self, effects: list[Effect]) -> list[Effect]:
        """Puts the machine's messages in frames, and sets the timers that they call for."""
        out: list[Effect] = []
        frames: list[tuple[Frame, Sequence[int]]] = []
        room = self._rules.mtu and self._rules.mtu - _FRAME_HEADER
        for effect in effects:
            if type(effect) is Subscribe:
                self._subscribed = True
            elif type(effect) is ForgetOld:
                self._forget_old()
            elif not isinstance(effect, Send):
                out.append(effect)
            elif hasattr(effect.message, "is_best_effort"):
                phase = effect.phase or effect.message.phase
                out += [
                    Send(effect.to, part, phase)
                    for part in self._fragments.split(effect.message, self._rules.mtu)
                ]
            else:
                if type(effect.message) is Probe:  # a frame that is still unacknowledged is as good
                    effect = effect._replace(to=[peer for peer in effect.to if not self._unacked[peer]])
                present = [peer for peer in effect.to if peer not in self._given_up]
                for part in self._fragments.split(effect.message, room):
                    self._last_number += 1
                    frame = Frame(self._boot, self._last_number, part)
                    for peer in effect.to:
                        self._unacked[peer][frame.number] = frame
                    if present:
                        frames.append((frame, present))
                        out += self._transmit(Send(present, frame, effect.phase or effect.message.phase))
        out += self._retry_timer(Retry(0, frames))
        return out

    def _transmit(self, send: Send) -> list[Effect]:
        return [send]

    def _retransmit(self, retry: Retry) -> list[Effect]:
        return [*(Send(to, frame, "retransmission") for frame, to in retry.frames), *self._retry_timer(retry)]

    def _retry_timer(self, retry: Retry) -> list[Effect]:
        if not retry.frames:
            return []
        delay = self._timeout * min(1 << retry.attempts, MOST_BACK_OFF)
        if self._rules.bandwidth:
            # Whatever is unacknowledged may still be in the link's queue. Twice that leaves time for the reply.
            peers = {peer for _, to in retry.frames for peer in to}
            backlog = max(
                sum(self._wire.size_of(frame) for frame in self._unacked[peer].values()) for peer in peers
            )
            delay += 2 * (backlog + _ACK_HEADER) / self._rules.bandwidth
        return [Timer(delay, retry)]
