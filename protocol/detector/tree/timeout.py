"""Going on without acknowledgements: what is lost stays lost, and timeouts only keep the run from hanging.

The rules, with a tick every `timeout`:

1. At its k-th tick a node closes step k of discovery with whatever it has.
2. While it owes its parent an answer, it sends a `Probe` at each tick to say that it is still working.
3. It stops waiting in the tree for a peer that has been silent for a few ticks.
"""

from collections.abc import Iterable, Sequence

from protocol.machine import Delivery, Timer

_SILENT_TICKS = 4


class TimeoutDetector:
    __slots__ = ("_silence", "_ticking", "_timeout", "ticks")

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._silence: dict[int, int] = {}  # ticks since each awaited peer was heard
        self._ticking = False
        self.ticks = 0

    def hear(self, inbox: Sequence[Delivery]) -> None:
        for sender, _ in inbox:
            self._silence.pop(sender, None)

    def tick(self, awaited: Iterable[int]) -> list[int]:
        """The peers that have now been silent for too long."""
        self.ticks += 1
        self._ticking = False
        self._silence = {peer: self._silence.get(peer, 0) + 1 for peer in sorted(awaited)}
        return [peer for peer, ticks in self._silence.items() if ticks > _SILENT_TICKS]

    def timer(self, *, busy: bool) -> list[Timer]:
        if self._ticking or not busy:
            return []
        self._ticking = True
        return [Timer(self._timeout)]
