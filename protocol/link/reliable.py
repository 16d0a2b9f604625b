"""Exactly-once delivery between live peers, and giving up on silent ones.

The rules:

1. Every message travels in a numbered `Frame`. The receiver acknowledges each copy, and passes on the first.
2. A frame is sent again, at doubling intervals up to a cap, to those who have not acknowledged it.
3. After `retries` such attempts the peer is given up on. Its frames are kept, and sent if it is heard again.
4. A node that has waited long for a silent peer sends it a `Probe`. That is a frame like any other, so rule 3
   finds a peer that died after acknowledging everything.
5. Frames and acknowledgements carry the sender's boot count. A higher one means that it has lost its state.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from protocol.link.fragments import Fragments
from protocol.machine import Delivery, Effect, Send, Timer
from protocol.messages import Ack, Excuse, Frame, Probe
from protocol.node import Node
from protocol.wire import size_of

MOST_BACK_OFF = 8
_FIRST_PROBE = 16  # timeouts
_PROBE_BACK_OFF = 3
_FRAME_HEADER = 6  # bytes, at most
_ACK_HEADER, _ACK_ENTRY = 6, 4


class _Retry(NamedTuple):
    """A timer's token: frames that went out together, and to whom."""

    attempts: int
    frames: Sequence[tuple[Frame, Sequence[int]]]


class Reliable:
    __slots__ = (
        "_boots", "_excused", "_fragments", "_heard", "_node", "_probe_after", "_rules", "_seen", "_sent",
        "_timeout", "_unacked",
    )  # fmt: skip

    def __init__(self, node: Node) -> None:
        self._node = node
        self._rules = node.deployment.link
        assert self._rules.timeout is not None
        self._timeout = self._rules.timeout
        self._fragments = Fragments(node.boot)
        self._sent = 0
        self._unacked: defaultdict[int, dict[int, Frame]] = defaultdict(dict)  # by peer and number
        self._seen: defaultdict[int, set[int]] = defaultdict(set)
        self._boots: dict[int, int] = {}  # of the peers that have restarted
        self._excused: dict[int, Excuse] = {}  # the last that each peer was sent
        self._heard: set[int] = set()  # since the last probe timer
        self._probe_after = 0.0  # the running probe timer's delay, or 0

    def start(self) -> list[Effect]:
        effects = self._node.start()
        if self._node.boot and self._node.tree.peers:
            effects.append(Send(self._node.tree.peers, Probe()))  # gossip does not cross uplinks
        return self._outgoing(effects)

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        effects: list[Effect] = []
        resent: list[Effect] = []
        fresh: list[Delivery] = []
        to_acknowledge: dict[tuple[int, int], list[int]] = {}
        for sender, message in inbox:
            assert isinstance(message, Frame | Ack)
            if message.boot < self._boots.get(sender, 0):
                continue
            if message.boot > self._boots.get(sender, 0):
                fresh = [delivery for delivery in fresh if delivery[0] != sender]
                effects += self._notice_restart(sender, message.boot)
            elif sender in self._node.absent:
                parked = [(frame, (sender,)) for frame in self._unacked[sender].values()]
                effects += self._node.welcome_back(sender, restarted=False)
                resent += self._resend(_Retry(0, parked))
            self._heard.add(sender)
            if isinstance(message, Ack):
                for number in message.numbers if message.frame_boot == self._node.boot else ():
                    self._unacked[sender].pop(number, None)
                continue
            to_acknowledge.setdefault((sender, message.boot), []).append(message.number)
            if self._is_new(sender, message) and (whole := self._fragments.assemble(sender, message.body)):
                fresh.append((sender, whole))
        if fresh:
            effects += self._node.receive(fresh)
        return (
            self._acknowledgements(to_acknowledge)
            + resent
            + (self._outgoing(effects) if effects or fresh else [])
        )

    def expire(self, token: object) -> list[Effect]:
        if not isinstance(token, _Retry):
            return self._probe()
        absent, unacked = self._node.absent, self._unacked
        still = (
            (frame, [peer for peer in to if frame.number in unacked[peer] and peer not in absent])
            for frame, to in token.frames
        )
        frames: list[tuple[Frame, Sequence[int]]] = [(frame, to) for frame, to in still if to]
        if frames and token.attempts >= self._rules.retries:
            return self._outgoing(self._node.give_up(sorted({peer for _, to in frames for peer in to})))
        return self._resend(_Retry(token.attempts + 1, frames))

    def _is_new(self, sender: int, frame: Frame) -> bool:
        seen = self._seen[sender]
        if frame.number in seen:
            return False
        seen.add(frame.number)
        return True

    def _notice_restart(self, peer: int, boot: int) -> list[Effect]:
        self._boots[peer] = boot
        for state in (self._seen, self._unacked, self._excused):
            state.pop(peer, None)
        return self._node.welcome_back(peer, restarted=True)

    def _acknowledgements(self, numbers_by_peer: dict[tuple[int, int], list[int]]) -> list[Effect]:
        most = max(1, ((self._rules.mtu or 1 << 30) - _ACK_HEADER) // _ACK_ENTRY)
        return [
            Send((peer,), Ack(self._node.boot, boot, tuple(numbers[start : start + most])))
            for (peer, boot), numbers in numbers_by_peer.items()
            for start in range(0, len(numbers), most)
        ]

    def _outgoing(self, effects: list[Effect]) -> list[Effect]:
        """Puts the node's messages in frames, and sets the timers that they and its waiting call for."""
        out: list[Effect] = []
        frames: list[tuple[Frame, Sequence[int]]] = []
        room = self._rules.mtu and self._rules.mtu - _FRAME_HEADER
        for effect in effects:
            if not isinstance(effect, Send):
                out.append(effect)
            elif not self._repeats_excuse(effect):
                present = [peer for peer in effect.to if peer not in self._node.absent]
                for part in self._fragments.split(effect.message, room):
                    self._sent += 1
                    frame = Frame(self._node.boot, self._sent, part)
                    for peer in effect.to:
                        self._unacked[peer][frame.number] = frame
                    if present:
                        frames.append((frame, present))
                        out.append(Send(present, frame, effect.message.phase))
        out += self._retry_timer(_Retry(0, frames))
        if not self._probe_after and self._node.awaited():
            self._probe_after = _FIRST_PROBE * self._timeout
            out.append(Timer(self._probe_after, None))
        return out

    def _repeats_excuse(self, send: Send) -> bool:
        """One excuse for a wave is enough. More would let a flapping link feed itself for ever."""
        if not isinstance(send.message, Excuse):
            return False
        repeated = self._excused.get(send.to[0]) == send.message
        self._excused[send.to[0]] = send.message
        return repeated

    def _resend(self, retry: _Retry) -> list[Effect]:
        return [*(Send(to, frame, "retransmission") for frame, to in retry.frames), *self._retry_timer(retry)]

    def _retry_timer(self, retry: _Retry) -> list[Effect]:
        if not retry.frames:
            return []
        delay = self._timeout * min(1 << retry.attempts, MOST_BACK_OFF)
        if self._rules.bandwidth:
            # Whatever is unacknowledged may still be in the link's queue. Twice that leaves time for the reply.
            peers = {peer for _, to in retry.frames for peer in to}
            backlog = max(sum(size_of(frame) for frame in self._unacked[peer].values()) for peer in peers)
            delay += 2 * (backlog + _ACK_HEADER) / self._rules.bandwidth
        return [Timer(delay, retry)]

    def _probe(self) -> list[Effect]:
        awaited = self._node.awaited()
        silent = sorted(peer for peer in awaited - self._heard if not self._unacked[peer])
        self._heard.clear()
        self._probe_after *= _PROBE_BACK_OFF if awaited else 0
        timer: list[Effect] = [Timer(self._probe_after, None)] if awaited else []
        return self._outgoing([Send(silent, Probe())] if silent else []) + timer
