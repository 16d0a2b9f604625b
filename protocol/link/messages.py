"""What link layers say to each other, and to a machine that has asked to `Subscribe`.

A `boot` is the number of times that a node has restarted. It tells the node's incarnations apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from protocol.codecs import UNSENT
from protocol.declaring import Message, built_in

PHASES = ("acknowledgement", "retransmission", "probe")  # those that are the link layer's own cost


@built_in(11)
class Frame(Message):
    """A message that must be acknowledged."""

    boot: int
    number: int  # from 1 in each incarnation, in one sequence for all the sender's peers
    body: Message


AddressedFrame = tuple[Frame, Sequence[int]]  # a frame, and the peers that it goes to


@built_in(31)
class Ordered(Message):
    """The body of a frame under FIFO delivery."""

    gap: int  # the frame's number, less that of the last one to this receiver
    body: Message


@built_in(32, traced_as="skip")
class SkipTo(Message):
    """Under FIFO delivery, tells the receiver to wait for no frame before the one with this number."""

    number: int


@built_in(12, "acknowledgement")
class Ack(Message):
    """Acknowledges the frames with these `numbers`."""

    boot: int  # of the node that acknowledges
    frame_boot: int  # of the node that sent the frames
    numbers: tuple[int, ...]


@built_in(13, "probe")
class Probe(Message):
    """Says only that the sender is alive. In a frame, its acknowledgement says the same of the receiver."""


@built_in(18, "probe", traced_as="beat")
class Heartbeat(Message):
    """Says that the sender is alive. It is never in a frame, and goes even to a peer that was given up on."""

    boot: int
    ping: bool  # whether it asks for a heartbeat in reply
    is_best_effort = True


URGENT = (Ack, Heartbeat)  # these do not wait in a link's queue


@built_in(14, traced_as="piece")
class Fragment(Message):
    """Part of the encoding of the sender's `number`-th long message."""

    boot: int
    number: int
    place: int  # `index` and `is_last`, which share one number on the wire to save a byte
    data: bytes
    # What it is part of, for a simulator's models and pages. No receiver reads it, and a decoded fragment lacks it.
    whole: object = field(default=None, compare=False, repr=False, metadata={UNSENT: True})

    @classmethod
    def at(
        cls, index: int, *, is_last: bool, boot: int, number: int, data: bytes, whole: object = None
    ) -> "Fragment":
        return cls(boot, number, 2 * index + int(is_last), data, whole)

    @property
    def index(self) -> int:
        return self.place // 2

    @property
    def is_last(self) -> bool:
        return self.place % 2 == 1


def payload_of(message: object) -> object | None:
    """The machine's message that this is or carries, whole or in part. None if it is the link layer's own."""
    while isinstance(message, Frame | Ordered):
        message = message.body
    if isinstance(message, Fragment):
        message = message.whole
    return None if isinstance(message, Ack | Heartbeat | Probe | SkipTo) else message


@dataclass(frozen=True, slots=True)
class PeerLost:
    """A notice: the peer has been given up on."""


@dataclass(frozen=True, slots=True)
class PeerBack:
    """A notice: the peer was given up on, or has lost its state, and is heard again."""

    restarted: bool  # whether it has lost its state
