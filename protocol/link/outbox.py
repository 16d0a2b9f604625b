"""The whole messages that a sender still answers for, so that none is lost without its machine being told.

`Reliable` deals in frames, but a peer that restarts loses the fragments that it had acknowledged. Under FIFO delivery
it also loses the messages that waited there for an earlier one. So a message stays here until its peer can have passed
it on.

For each of its receivers, a message is in one of two states:

- Open. It is forgotten once all its frames are acknowledged, and under FIFO delivery all earlier ones too. If the peer
  restarts, all its frames go to the new incarnation. If the peer is given up on, it is abandoned.
- Abandoned. If the same incarnation of the peer is heard again, it is open again. If a new one is, it is forgotten.
"""

from collections import defaultdict, deque
from collections.abc import Container, Sequence

from protocol.link.messages import AddressedFrame, Frame

Frames = Sequence[Frame]  # of one message


class Outbox:
    """`unacked` is always the numbers of the frames that the peer has yet to acknowledge."""

    __slots__ = ("_abandoned", "_fifo", "_open")

    def __init__(self, *, fifo: bool) -> None:
        self._fifo = fifo
        # By peer, oldest first. Behind the first open message, some may be acknowledged already.
        self._open: defaultdict[int, deque[Frames]] = defaultdict(deque)
        self._abandoned: defaultdict[int, list[Frames]] = defaultdict(list)

    def add(self, message: Sequence[AddressedFrame]) -> None:
        by_peer: defaultdict[int, list[Frame]] = defaultdict(list)
        for frame, to in message:
            for peer in to:
                by_peer[peer].append(frame)
        for peer, frames in by_peer.items():
            self._open[peer].append(frames)

    def forget_acknowledged(self, peer: int, unacked: Container[int]) -> None:
        messages = self._open[peer]
        while messages and _is_acknowledged(messages[0], unacked):
            messages.popleft()
        if not messages:
            del self._open[peer]

    def abandon(self, peer: int, unacked: Container[int]) -> int:
        """Returns how many messages it has abandoned."""
        messages = self._take_open(peer, unacked)
        self._abandoned[peer] += messages
        return len(messages)

    def reopen(self, peer: int) -> int:
        """Returns how many messages are no longer abandoned."""
        messages = self._abandoned.pop(peer, [])
        self._open[peer].extendleft(reversed(messages))
        return len(messages)

    def peer_restarted(self, peer: int, unacked: Container[int]) -> list[Frame]:
        """Returns the frames that the new incarnation needs."""
        self._abandoned.pop(peer, None)
        messages = self._take_open(peer, unacked)
        self._open[peer] += messages
        return [frame for frames in messages for frame in frames]

    def _take_open(self, peer: int, unacked: Container[int]) -> list[Frames]:
        messages = self._open.pop(peer, ())
        return [frames for frames in messages if self._fifo or not _is_acknowledged(frames, unacked)]


def _is_acknowledged(frames: Frames, unacked: Container[int]) -> bool:
    # The last fragment is the likeliest to be outstanding.
    return not any(frame.number in unacked for frame in reversed(frames))
