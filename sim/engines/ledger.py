"""The accounts: every transmission, by phase, by node and by link."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from sim.base.arrays import Floats, Ints
from sim.links.medium import Contention

# The sender, the receivers, the size, when it was sent and when its last copy arrives.
Entry = tuple[int, Sequence[int], int, float, float]


@dataclass(slots=True)
class PhaseAccount:
    start: float
    end: float
    messages: int = 0
    bytes: int = 0


class Ledger:
    """Counts by address. Transmissions are logged and then added up in batches, which is fast."""

    def __init__(self, links: Any) -> None:
        """`links` is the adjacency matrix, by address, of all who can send to each other."""
        self.size = links.shape[0]
        self.senders: Ints = np.repeat(np.arange(self.size), np.diff(links.indptr))
        self.receivers: Ints = links.indices.astype(np.int64)
        self._keys = self.senders * self.size + self.receivers
        self._links = links
        self._down: set[int] = set()
        self.contention = Contention()
        self._period_start = 0.0
        self.earlier_messages = self.earlier_bytes = 0  # before the page was last turned
        self._reset()

    def start_period(self, now: float) -> None:
        """Starts all counts afresh."""
        self.earlier_messages += self.messages
        self.earlier_bytes += self.bytes
        self._period_start = now
        self.contention.collisions = self.contention.backoffs = self.contention.abandoned = 0
        self._reset()

    def _reset(self) -> None:
        self.link_messages: Ints = np.zeros(len(self._keys), dtype=np.int64)
        self.link_bytes: Ints = np.zeros(len(self._keys), dtype=np.int64)
        self.phases: dict[str, PhaseAccount] = {}
        self.messages = self.delivered = self.dropped = self.duplicated = self.in_flight = self.rejected = 0
        self.broadcast_bytes: Ints = np.zeros(
            self.size, dtype=np.int64
        )  # a send to several peers counts once here
        self._received_offsets: Ints = np.zeros(
            (self.size, 2), dtype=np.int64
        )  # duplicates less drops, by receiver
        self._unheard: Ints = np.zeros(self.size, dtype=np.int64)
        self.frames: Ints = np.zeros(self.size, dtype=np.int64)  # those broadcasts, by sender
        self._transitions: list[tuple[int, float]] = []  # crashes and restarts, by address and time
        self._corrections: list[
            int
        ] = []  # those that are yet to be added: a receiver, messages, bytes, and so on
        self.largest_message = 0
        self.log: defaultdict[str, list[Entry]] = defaultdict(list)  # by phase; the engine appends to it

    def settle(self) -> None:
        """Moves what is in the log into the totals."""
        for phase, entries in self.log.items():
            self._add_up(phase, entries)
        self.log.clear()
        if self._corrections:
            corrections, self._corrections = np.array(self._corrections).reshape(-1, 3), []
            np.add.at(self._received_offsets, corrections[:, 0], corrections[:, 1:])

    def _add_up(self, phase: str, entries: list[Entry]) -> None:
        who, audiences, lengths, sent, arrivals = zip(*entries, strict=True)
        senders, sizes, counts = np.array(who), np.array(lengths), np.fromiter(map(len, audiences), np.int64)
        keys = np.repeat(senders, counts) * self.size + np.fromiter(chain.from_iterable(audiences), np.int64)
        order = np.argsort(keys)  # searching in order is several times faster
        keys, links = keys[order], np.searchsorted(self._keys, keys[order])
        if not np.array_equal(self._keys.take(links, mode="clip"), keys):
            raise RuntimeError("a node sent a message to an address that it has no link to")
        np.add.at(self.link_messages, links, 1)
        np.add.at(self.link_bytes, links, np.repeat(sizes, counts)[order])
        np.add.at(self.broadcast_bytes, senders, sizes)
        account = self.phases.setdefault(phase, PhaseAccount(sent[0], sent[0]))
        account.end = max(account.end, *arrivals)
        account.messages += len(keys)
        account.bytes += int(sizes @ counts)
        self.messages += len(keys)
        np.add.at(self.frames, senders, 1)
        self.largest_message = max(self.largest_message, int(sizes.max()))

    def note_drop(self, receiver: int, size: int) -> None:
        self.dropped += 1
        self._corrections += receiver, -1, -size

    def note_duplicate(self, receiver: int, size: int) -> None:
        self.duplicated += 1
        self._corrections += receiver, 1, size

    def note_received(self, counts: Ints) -> None:
        """For real sockets, which do not say what they lose: the messages and bytes that reached each address."""
        self.settle()
        self._received_offsets += counts - self.received().T
        self.delivered = int(counts[:, 0].sum())
        self.dropped = max(0, self.messages + self.duplicated - self.delivered)

    def note_downtime(self, address: int, now: float, *, begins: bool) -> None:
        """Marks either end of a time in which a node overhears nothing, because it is down."""
        self.settle()
        first, last = self._links.indptr[address : address + 2]
        so_far = self.broadcast_bytes[self.receivers[first:last]].sum()
        self._unheard[address] += -so_far if begins else so_far
        self._down ^= {address}
        self._transitions.append((address, now))

    @property
    def bytes(self) -> int:
        return sum(account.bytes for account in self.phases.values())

    def sent(self) -> Ints:
        """Two rows, of messages and of bytes, with a column for each address."""
        return self._by_end(self.senders)

    def received(self) -> Ints:
        return self._by_end(self.receivers) + self._received_offsets.T

    def overheard(self) -> Ints:
        """The bytes that reach each node if every transmission reaches all the sender's peers."""
        heard = np.asarray(self._links @ self.broadcast_bytes)
        heard[list(self._down)] = 0
        return np.asarray(heard - self._unheard)

    def uptimes(self, span: float) -> Floats:
        """How long each node was up in the first `span` of this page."""
        up = np.ones(self.size, dtype=np.bool_)
        up[list(self._down)] = False
        times = span * up.astype(np.float64)
        for address, time in reversed(self._transitions):
            up[address] ^= True
            times[address] += min(time - self._period_start, span) * (1 if up[address] else -1)
        return times

    def _by_end(self, ends: Ints) -> Ints:
        totals = [np.bincount(ends, amounts, self.size) for amounts in (self.link_messages, self.link_bytes)]
        return np.array(totals, dtype=np.int64)
