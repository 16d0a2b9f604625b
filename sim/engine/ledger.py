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
        self.size = links.shape[0]
        self.senders: Ints = np.repeat(np.arange(self.size), np.diff(links.indptr))
        self.receivers: Ints = links.indices.astype(np.int64)
        self._keys = self.senders * self.size + self.receivers
        self.link_messages: Ints = np.zeros(len(self._keys), dtype=np.int64)
        self.link_bytes: Ints = np.zeros(len(self._keys), dtype=np.int64)
        self.phases: dict[str, PhaseAccount] = {}
        self.messages = self.delivered = self.dropped = self.duplicated = self.in_flight = 0
        self.broadcasts = 0  # a send to several peers counts once here
        self.broadcast_bytes: Ints = np.zeros(self.size, dtype=np.int64)
        self._links = links
        self._unplanned: Ints = np.zeros((self.size, 2), dtype=np.int64)  # duplicates less drops, by receiver
        self._unheard: Ints = np.zeros(self.size, dtype=np.int64)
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
        if not self._sends:
            return
        senders, counts, sizes = np.array(self._sends, dtype=np.int64).reshape(-1, 3).T
        keys = np.repeat(senders, counts) * self.size + np.array(self._receivers, dtype=np.int64)
        links = np.searchsorted(self._keys, keys)
        if not np.array_equal(self._keys.take(links, mode="clip"), keys):
            raise RuntimeError("a node sent a message to an address that it has no link to")
        np.add.at(self.link_messages, links, 1)
        np.add.at(self.link_bytes, links, np.repeat(sizes, counts))
        np.add.at(self.broadcast_bytes, senders, sizes)
        self.broadcasts += len(senders)
        self.largest_message = max(self.largest_message, int(sizes.max(initial=0)))
        del self._sends[:], self._receivers[:]

    def note_drop(self, receiver: int, size: int) -> None:
        self.dropped += 1
        self._unplanned[receiver] -= 1, size

    def note_duplicate(self, receiver: int, size: int) -> None:
        self.duplicated += 1
        self._unplanned[receiver] += 1, size

    def note_deafness(self, address: int, *, begins: bool) -> None:
        """Marks either end of a time in which a node overhears nothing, because it is down."""
        self.settle()
        first, last = self._links.indptr[address : address + 2]
        so_far = self.broadcast_bytes[self.receivers[first:last]].sum()
        self._unheard[address] += -so_far if begins else so_far

    @property
    def bytes(self) -> int:
        return sum(account.bytes for account in self.phases.values())

    def sent(self) -> Ints:
        """Two rows, of messages and of bytes, with a column for each address."""
        return self._by_end(self.senders)

    def received(self) -> Ints:
        return self._by_end(self.receivers) + self._unplanned.T

    def overheard(self) -> Ints:
        """The bytes that reach each node if every transmission reaches all the sender's peers."""
        return np.asarray(self._links @ self.broadcast_bytes - self._unheard)

    def _by_end(self, ends: Ints) -> Ints:
        totals = [np.bincount(ends, amounts, self.size) for amounts in (self.link_messages, self.link_bytes)]
        return np.array(totals, dtype=np.int64)
