"""Noticing that a peer has died after it acknowledged everything.

The rules:

1. A node ticks at times that grow by half, up to a cap. The first wave's ticks count from the start, and each
   repair starts them afresh. So a crash is noticed after a share of the time that has been spent anyway.
2. At a tick, a node that has owed its parent an answer since the last one sends it a `Heartbeat`, unacknowledged.
3. A timeout later, it probes each peer that it has awaited, and not heard, since the last time. A probe is sent
   reliably, so the link layer gives up on a peer that is dead.
"""

from collections.abc import Sequence
from typing import NamedTuple

from protocol.machine import Delivery, Timer

FIRST_TICK = 16  # timeouts
GROWTH = 1.5
_IDLE_FOR = 16  # of the longest intervals, after which a node that no wave reaches falls silent


class Tick(NamedTuple):
    series: int
    checks: bool  # or else beats


class HeartbeatDetector:
    __slots__ = ("_age", "_longest", "_owed", "_running", "_series", "_silent", "_timeout")

    def __init__(self, timeout: float, give_up_time: float, size: int) -> None:
        self._timeout = timeout
        self._longest = max(FIRST_TICK * timeout, size / 2 * timeout, give_up_time / 2)
        self._series = 0
        self.restart()

    def restart(self) -> None:
        self._series += 1
        self._age = 0.0
        self._running = self._owed = False
        self._silent: set[int] = set()

    def is_current(self, tick: Tick) -> bool:
        return tick.series == self._series

    def hear(self, inbox: Sequence[Delivery]) -> None:
        if self._silent:
            self._silent.difference_update([sender for sender, _ in inbox])

    def timer(self, *, busy: bool, expecting: bool) -> list[Timer]:
        if self._running or not (busy or (expecting and self._age < _IDLE_FOR * self._longest)):
            return []
        interval = min(self._age * (GROWTH - 1), self._longest) or FIRST_TICK * self._timeout
        self._running, self._age = True, self._age + interval
        return [Timer(interval, Tick(self._series, checks=False))]

    def beat(self, *, owes: bool) -> tuple[bool, Timer]:
        """Whether to send one, and the timer for the check."""
        due, self._owed = owes and self._owed, owes
        return due, Timer(self._timeout, Tick(self._series, checks=True))

    def check(self, awaited: set[int]) -> list[int]:
        """The peers to probe."""
        silent, self._silent, self._running = self._silent & awaited, awaited, False
        return sorted(silent)
