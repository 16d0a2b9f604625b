"""Fragmenting messages to fit the MTU, and reassembling them.

A message that fits is sent as it is. The encoding of a longer one is split into `Fragment` messages, which carry the
sender's boot count, the message's number, their own index and whether they are the last.

At a receiver, a fragmented message is in one of three states:

- Unknown. The receiver holds nothing of it. Any fragment makes it partial.
- Partial. The receiver holds some fragments, and knows how many there are once it holds the last. When it has them
  all, it decodes the message and passes it on, and the message is unknown again.
- Old. It was already partial at the latest `ForgetOld`. It can still be completed, but the next `ForgetOld` drops it.

The invariants:

1. Fragments may come in any order, and more than once. Those of different senders or incarnations never mix.
2. A message is passed on whole or not at all. One that cannot be decoded is counted in `Wire.unreadable`.
3. Nothing here retransmits or removes duplicates. If every fragment comes twice, the message may be passed on twice.
   `Reliable` prevents both loss and duplicates by putting each fragment in a frame.
"""

from collections.abc import Sequence
from typing import Any

from protocol.link.messages import Fragment, Probe
from protocol.machine import Delivery, Effect, ForgetOld, Machine, Send, Subscribe
from protocol.wire import Wire

_Key = tuple[int, int, int]  # the sender, its boot count, and its number for the message


class Fragments:
    """One node's fragmentation and reassembly."""

    __slots__ = ("_boot", "_counts", "_last_number", "_old", "_partial", "_wire")

    def __init__(self, boot: int, wire: Wire) -> None:
        self._wire = wire
        self._boot = boot
        self._last_number = 0  # of the messages that this node has fragmented
        self._partial: dict[_Key, dict[int, bytes]] = {}  # the data received so far, by index
        self._counts: dict[_Key, int] = {}  # how many fragments there are, once the last has come
        self._old: tuple[_Key, ...] = ()  # the messages that were partial at the latest `ForgetOld`

    def forget_old(self) -> None:
        for key in self._old:
            self._partial.pop(key, None)
            self._counts.pop(key, None)
        self._old = tuple(self._partial)

    def split(self, message: object, room: int | None) -> list[Any]:
        """The message itself if it fits in `room` bytes, or else fragments that do. None means no limit."""
        if room is None:
            return [message]
        data = self._wire.encode(message)
        if len(data) <= room:
            return [message]
        self._last_number += 1
        boot, number = self._boot, self._last_number
        # No index reaches the length of the data, so no fragment's header is longer than this one's.
        empty = Fragment.at(len(data), is_last=False, boot=boot, number=number, data=b"")
        longer_length_prefix = room.bit_length() // 8
        header = len(self._wire.encode(empty)) + longer_length_prefix
        step = max(1, room - header)
        fragments = []
        for index, start in enumerate(range(0, len(data), step)):
            end = start + step
            is_last = end >= len(data)
            fragments.append(
                Fragment.at(
                    index, is_last=is_last, boot=boot, number=number, data=data[start:end], whole=message
                )
            )
        return fragments

    def assemble(self, sender: int, message: object) -> object | None:
        """The whole message, once there is one, and until then None."""
        if not isinstance(message, Fragment):
            return message
        key = sender, message.boot, message.number
        parts = self._partial.setdefault(key, {})
        parts[message.index] = message.data
        if message.is_last:
            self._counts[key] = message.index + 1
        if len(parts) != self._counts.get(key):
            return None
        del self._partial[key], self._counts[key]
        try:
            return self._wire.decode_shared(b"".join(parts[index] for index in range(len(parts))))
        except (KeyError, ValueError):
            self._wire.unreadable += 1
            return None


class Fragmenting:
    """A machine on links that have an MTU, but no acknowledgements: what is lost stays lost."""

    __slots__ = ("_fragments", "_machine", "_mtu", "_subscribed")

    def __init__(self, machine: Machine, fragments: Fragments, mtu: int) -> None:
        self._machine = machine
        self._fragments = fragments
        self._mtu = mtu
        self._subscribed = False  # whether the machine has asked for signs of life

    def start(self) -> list[Effect]:
        return self._outgoing(self._machine.start())

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        whole: list[Delivery] = []
        for sender, part in inbox:
            message = self._fragments.assemble(sender, part)
            if message is not None:
                whole.append((sender, message))
            elif self._subscribed:
                whole.append((sender, Probe()))  # a fragment is a sign of life
        if not whole:
            return []
        return self._outgoing(self._machine.receive(whole))

    def expire(self, token: object) -> list[Effect]:
        return self._outgoing(self._machine.expire(token))

    def _outgoing(self, effects: list[Effect]) -> list[Effect]:
        out: list[Effect] = []
        for effect in effects:
            if type(effect) is Send:
                phase = effect.phase or effect.message.phase
                for part in self._fragments.split(effect.message, self._mtu):
                    out.append(Send(effect.to, part, phase))
            elif type(effect) is Subscribe:
                self._subscribed = True
            elif type(effect) is ForgetOld:
                self._fragments.forget_old()
            else:
                out.append(effect)
        return out
