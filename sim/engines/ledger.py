"""The ledger, which counts every transmission by phase, by node and by link."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from sim.base.arrays import Floats, Ints
from sim.engines.topology import Topology
from sim.links.medium import Contention

# One transmission: (sender, receivers, size, when it was sent, when its last copy arrives).
# It is a plain tuple because a named one would cost a call for every message.
Entry = tuple[int, Sequence[int], int, float, float]


def sent_at(entry: Entry) -> float:
    _sender, _receivers, _size, sent, _arrival = entry
    return sent


@dataclass(slots=True)
class PhaseAccount:
    start: float  # when its first message was sent
    end: float  # when its last one arrives
    messages: int = 0
    bytes: int = 0


class Ledger:
    """The counts of one period, which is the whole run unless `start_period` is called. Nodes go by address.

    The engine appends transmissions to `log`, and `settle` adds them up in batches, which is fast. The totals are
    up to date only after that.
    """

    def __init__(self, topology: Topology) -> None:
        self.size = topology.size
        self._topology = topology
        self._down: set[int] = set()  # the nodes that are down now
        self.contention = Contention()
        self._period_start = 0.0
        self.earlier_messages = 0  # in all the periods before this one
        self.earlier_bytes = 0
        self._reset()

    def start_period(self, now: float) -> None:
        """Starts all counts afresh."""
        self.earlier_messages += self.messages
        self.earlier_bytes += self.bytes
        self._period_start = now
        # In place, since the medium holds the same object.
        self.contention.collisions = self.contention.backoffs = self.contention.abandoned = 0
        self._reset()

    def _reset(self) -> None:
        self.log: defaultdict[str, list[Entry]] = defaultdict(list)  # by phase
        self.phases: dict[str, PhaseAccount] = {}
        self.messages = self.delivered = self.dropped = self.duplicated = self.in_flight = self.rejected = 0
        self.largest_message = 0
        # Each direction of a link has one index in these three. The keys ascend, so a search finds that index.
        links = self._topology.matrix
        self._keys: Ints = np.repeat(np.arange(self.size), np.diff(links.indptr)) * self.size + links.indices
        self.link_messages: Ints = np.zeros(len(self._keys), dtype=np.int64)
        self.link_bytes: Ints = np.zeros(len(self._keys), dtype=np.int64)

        # By sender, as on a radio: a send to several peers counts once.
        self.frames: Ints = np.zeros(self.size, dtype=np.int64)
        self.broadcast_bytes: Ints = np.zeros(self.size, dtype=np.int64)

        # What each node received less what was sent to it, in messages and in bytes: duplicates less drops.
        self._received_offsets: Ints = np.zeros((self.size, 2), dtype=np.int64)
        # Changes to those that are yet to be settled, as a flat list of (receiver, messages, bytes).
        self._corrections: list[int] = []

        self._unheard: Ints = np.zeros(self.size, dtype=np.int64)  # bytes that its peers broadcast in vain
        self._transitions: list[tuple[int, float]] = []  # the address and time of each crash and restart

    @property
    def senders(self) -> Ints:
        """Of each direction of a link."""
        return self._keys // self.size

    @property
    def receivers(self) -> Ints:
        return self._keys % self.size

    def settle(self) -> None:
        """Moves what is in the log into the totals."""
        for phase, entries in self.log.items():
            self._add_up(phase, entries)
        self.log.clear()
        if self._corrections:
            corrections = np.array(self._corrections).reshape(-1, 3)
            self._corrections = []
            np.add.at(self._received_offsets, corrections[:, 0], corrections[:, 1:])

    def _add_up(self, phase: str, entries: list[Entry]) -> None:
        # These have an item for each transmission.
        sender_column, receiver_lists, size_column, sent_times, arrivals = zip(*entries, strict=True)
        senders = np.array(sender_column)
        sizes = np.array(size_column)
        fan_outs = np.fromiter(map(len, receiver_lists), np.int64)

        # These have an item for each message, which is one transmission to one receiver.
        receivers = np.fromiter(chain.from_iterable(receiver_lists), np.int64)
        keys = np.repeat(senders, fan_outs) * self.size + receivers
        order = np.argsort(keys)  # searching in order is several times faster
        keys = keys[order]
        links = self._indices_of(keys)

        np.add.at(self.link_messages, links, 1)
        np.add.at(self.link_bytes, links, np.repeat(sizes, fan_outs)[order])
        np.add.at(self.frames, senders, 1)
        np.add.at(self.broadcast_bytes, senders, sizes)
        account = self.phases.setdefault(phase, PhaseAccount(sent_times[0], sent_times[0]))
        account.end = max(account.end, *arrivals)
        account.messages += len(keys)
        account.bytes += int(sizes @ fan_outs)
        self.messages += len(keys)
        self.largest_message = max(self.largest_message, int(sizes.max()))

    def _indices_of(self, keys: Ints) -> Ints:
        """Makes room for links that have come since the period began."""
        places = np.searchsorted(self._keys, keys)
        if len(self._keys) and np.array_equal(self._keys.take(places, mode="clip"), keys):
            return places
        if len(keys) and not self._topology.may_change:
            raise RuntimeError("a node sent a message to an address that it has no link to")
        new = np.unique(keys[np.searchsorted(self._keys, keys, side="right") == places])
        places = np.searchsorted(self._keys, new)
        self._keys = np.insert(self._keys, places, new)
        self.link_messages = np.insert(self.link_messages, places, 0)
        self.link_bytes = np.insert(self.link_bytes, places, 0)
        return np.searchsorted(self._keys, keys)

    def note_arrival(self, phase: str, time: float) -> None:
        """Of a message whose fate was still open when it was logged."""
        if phase not in self.phases:
            self.settle()
        if account := self.phases.get(phase):
            account.end = max(account.end, time)

    def note_link_change(self, one: int, other: int, *, up: bool) -> None:
        """A node overhears a peer's broadcasts only while the two are linked."""
        self.settle()
        for node, peer in ((one, other), (other, one)):
            if node not in self._down:
                self._unheard[node] += self.broadcast_bytes[peer] * (1 if up else -1)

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
        neighbours = list(self._topology.peers[address])
        # What it misses is its neighbours' total at the end of the downtime, less that at the beginning.
        broadcast_so_far = self.broadcast_bytes[neighbours].sum()
        if begins:
            self._unheard[address] -= broadcast_so_far
            self._down.add(address)
        else:
            self._unheard[address] += broadcast_so_far
            self._down.discard(address)
        self._transitions.append((address, now))

    @property
    def bytes(self) -> int:
        return sum(account.bytes for account in self.phases.values())

    def sent(self) -> Ints:
        """Two rows, of messages and of bytes, with a column for each address."""
        return self._by_end(self.senders)

    def received(self) -> Ints:
        """The same for what arrived."""
        return self._by_end(self.receivers) + self._received_offsets.T

    def overheard(self) -> Ints:
        """The bytes that reach each node if every transmission reaches all the sender's peers."""
        heard = np.asarray(self._topology.matrix @ self.broadcast_bytes)
        heard[list(self._down)] = 0  # for these, `_unheard` is minus what they heard before going down
        return np.asarray(heard - self._unheard)

    def uptimes(self, span: float) -> Floats:
        """How long each node was up in the first `span` of this period."""
        up = np.ones(self.size, dtype=np.bool_)
        up[list(self._down)] = False
        times = span * up.astype(np.float64)
        # Start from each node's present state, as if it had held throughout, and undo its transitions one by one.
        for address, time in reversed(self._transitions):
            up[address] = not up[address]
            before = min(time - self._period_start, span)
            times[address] += before if up[address] else -before
        return times

    def _by_end(self, ends: Ints) -> Ints:
        totals = [np.bincount(ends, amounts, self.size) for amounts in (self.link_messages, self.link_bytes)]
        return np.array(totals, dtype=np.int64)
