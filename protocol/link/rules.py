"""What a deployment's nodes are told about their links."""

from dataclasses import dataclass

SMALLEST_MTU = 16


@dataclass(frozen=True, slots=True)
class LinkRules:
    reliable: bool = False
    timeout: float | None = None  # for a round trip; None if nothing can be lost, so nothing is timed
    retries: int = 0  # retransmissions before a peer is given up on
    mtu: int | None = None
    bandwidth: float | None = None  # bytes in a unit of time
