"""What link layers say to each other, and to a machine that has asked to `Subscribe`."""

from dataclasses import dataclass

from protocol.declaring import Message, built_in

PHASES = ("acknowledgement", "retransmission", "probe")


@built_in(11)
class Frame(Message):
    """A message that must be acknowledged. `boot` counts the sender's restarts."""

    boot: int
    number: int
    body: Message


@built_in(12, "acknowledgement")
class Ack(Message):
    boot: int
    frame_boot: int
    numbers: tuple[int, ...]


@built_in(13, "probe")
class Probe(Message):
    """Says only that the sender is alive. In a frame, its acknowledgement says the same of the receiver."""


@built_in(18, "probe", traced_as="beat")
class Heartbeat(Message):
    """The same, but never in a frame, and sent even to a peer that was given up on. A `ping` asks for one back."""

    boot: int
    ping: bool
    is_best_effort = True


URGENT = (Ack, Heartbeat)  # these do not wait in a link's queue


@built_in(14, traced_as="piece")
class Fragment(Message):
    """Part of the encoding of the sender's `number`-th long message."""

    boot: int
    number: int
    place: int  # twice its index, plus 1 if it is the last
    data: bytes


@dataclass(frozen=True, slots=True)
class PeerLost:
    """A notice: the peer has been given up on."""


@dataclass(frozen=True, slots=True)
class PeerBack:
    """A notice: the peer was given up on, or has lost its state, and is heard again."""

    restarted: bool
