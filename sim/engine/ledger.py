"""The accounts: every transmission, by phase, by node and by link."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.arrays import Ints

_BATCH = 1 << 20


@dataclass(slots=True)
class PhaseAccount:
    start: float
    end: float
    messages: int = 0
    bytes: int = 0


class Ledger:
    """Counts by address. Transmissions are logged in flat arrays and added up in batches, which is fast."""

    def __init__(self, links: Any) -> None:
        """`links` is the adjacency matrix, by address, of all who can send to each other."""
        self._size = links.shape[0]
        self.senders: Ints = np.repeat(np.arange(self._size), np.diff(links.indptr))
        self.receivers: Ints = links.indices.astype(np.int64)
        self._keys = self.senders * self._size + self.receivers
        self.link_messages: Ints = np.zeros(len(self._keys), dtype=np.int64)
        self.link_bytes: Ints = np.zeros(len(self._keys), dtype=np.int64)
        self.phases: dict[str, PhaseAccount] = {}
        self.messages = 0
        self.largest_message = 0
        self._sends = array("q")  # sender, number of receivers, size
        self._receivers = array("q")

    def charge(
        self, phase: str, sender: int, to: Sequence[int], size: int, sent: float, arrives: float
    ) -> None:
        account = self.phases.get(phase) or self.phases.setdefault(phase, PhaseAccount(sent, arrives))
        count = len(to)
        account.messages += count
        account.bytes += count * size
        if arrives > account.end:
            account.end = arrives
        self.messages += count
        self._sends.extend((sender, count, size))
        self._receivers.extend(to)
        if len(self._receivers) > _BATCH:
            self.settle()

    def settle(self) -> None:
        """Brings the totals by link up to date."""
        senders, counts, sizes = np.array(self._sends, dtype=np.int64).reshape(-1, 3).T
        keys = np.repeat(senders, counts) * self._size + np.array(self._receivers, dtype=np.int64)
        links = np.searchsorted(self._keys, keys)
        if not np.array_equal(self._keys.take(links, mode="clip"), keys):
            raise RuntimeError("a node sent a message to an address that it has no link to")
        np.add.at(self.link_messages, links, 1)
        np.add.at(self.link_bytes, links, np.repeat(sizes, counts))
        self.largest_message = max(self.largest_message, int(sizes.max(initial=0)))
        del self._sends[:], self._receivers[:]

    def by_node(self, ends: Ints, amounts: Ints) -> Ints:
        """Adds up an amount for each link by one of the link's ends."""
        return np.bincount(ends, weights=amounts, minlength=self._size).astype(np.int64)
