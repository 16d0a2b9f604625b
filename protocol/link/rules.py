"""What a deployment's nodes are told about their links."""

from dataclasses import dataclass

SMALLEST_MTU = 16  # bytes
_DOUBLINGS = 3  # of the wait for an acknowledgement
MAX_BACKOFF = 1 << _DOUBLINGS  # the longest such wait, in timeouts


@dataclass(frozen=True, slots=True)
class LinkRules:
    reliable: bool = False  # whether messages are acknowledged and retransmitted
    timeout: float | None = None  # for a round trip; None if nothing can be lost, so nothing is timed
    retries: int = 0  # retransmissions before a peer is given up on
    fifo: bool = False  # whether reliable delivery keeps the order of sending
    mtu: int | None = None  # bytes
    bandwidth: float | None = None  # bytes in a unit of time
    frame_time: float = 0  # the airtime of the longest frame if the medium is shared, and otherwise 0
    # These three are set only under a deadline.
    fastest_hop: float = 1  # a low estimate of how long a message takes over one link
    slowest_hop: float = 1  # a high one
    deadline_margin: float = 0  # kept for retransmissions or slow messages

    @property
    def give_up_time(self) -> float:
        """From a frame's first transmission to giving up on a silent peer, queues aside."""
        timeout = self.timeout or 0
        waits = self.retries + 1
        if self.frame_time:  # on a shared medium, any wait may be the longest
            return timeout * MAX_BACKOFF * waits
        short_waits = min(waits, _DOUBLINGS)
        longest_waits = waits - short_waits
        doubling = sum(1 << attempt for attempt in range(short_waits))
        return timeout * (doubling + MAX_BACKOFF * longest_waits)
