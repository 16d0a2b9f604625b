"""What nodes tell each other during discovery."""

from dataclasses import dataclass

from protocol.addresses import AddressSet
from protocol.declaring import Message, built_in


@dataclass(frozen=True, slots=True)
class Ring:
    """The nodes at one distance, split by whether they report."""

    hops: int
    reporters: AddressSet
    others: AddressSet


@built_in(0, "discovery")
class Gossip(Message):
    """What the sender learned in the step before `step`. After a `last` one it has no more to say."""

    step: int
    rings: tuple[Ring, ...]
    last: bool
    partial: bool = False  # whether the sender, or anyone it heard from, had to do without a message
    degree: int = 0  # the sender's, in step 1, if the test needs it


@built_in(19, "discovery", traced_as="gossip")
class ShortGossip(Gossip):
    """The same, from a table that a budget keeps small."""

    sets_as_gaps = True
