"""Cutting messages to fit the MTU, and putting them together again."""

from collections.abc import Sequence
from typing import Any

from protocol.link.messages import Fragment, Probe
from protocol.machine import Delivery, Effect, ForgetOld, Machine, Send, Subscribe
from protocol.wire import Wire


class Fragments:
    """One node's cutter and its half-assembled messages. Pieces may come in any order, and more than once."""

    __slots__ = ("_boot", "_counts", "_last_number", "_old", "_partial", "_wire")

    def __init__(self, boot: int, wire: Wire) -> None:
        self._wire = wire
        self._boot = boot
        self._last_number = 0
        self._partial: dict[tuple[int, int, int], dict[int, bytes]] = {}
        self._counts: dict[tuple[int, int, int], int] = {}
        self._old: tuple[tuple[int, int, int], ...] = ()

    def forget_old(self) -> None:
        for key in self._old:
            self._partial.pop(key, None)
            self._counts.pop(key, None)
        self._old = tuple(self._partial)

    def split(self, message: Any, room: int | None) -> list[Any]:
        """The message itself if it fits in `room` bytes, or else pieces that do."""
        if room is None or len(data := self._wire.encode(message)) <= room:
            return [message]
        self._last_number += 1
        # The header is largest for the last piece, and the data's length takes no more bytes than `room` would.
        header = (
            len(self._wire.encode(Fragment(self._boot, self._last_number, 2 * len(data), b"")))
            + room.bit_length() // 8
        )
        step = max(1, room - header)
        return [
            Fragment(
                self._boot,
                self._last_number,
                2 * index + (start + step >= len(data)),
                data[start : start + step],
            )
            for index, start in enumerate(range(0, len(data), step))
        ]

    def assemble(self, sender: int, message: Any) -> Any:
        """The whole message, once there is one, and until then None."""
        if not isinstance(message, Fragment):
            return message
        key, (index, last) = (sender, message.boot, message.number), divmod(message.place, 2)
        parts = self._partial.setdefault(key, {})
        parts[index] = message.data
        if last:
            self._counts[key] = index + 1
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
        self._subscribed = False

    def start(self) -> list[Effect]:
        return self._outgoing(self._machine.start())

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        whole = []
        for sender, part in inbox:
            if (message := self._fragments.assemble(sender, part)) is not None:
                whole.append((sender, message))
            elif self._subscribed:
                whole.append((sender, Probe()))  # a piece is a sign of life
        return self._outgoing(self._machine.receive(whole)) if whole else []

    def expire(self, token: Any) -> list[Effect]:
        return self._outgoing(self._machine.expire(token))

    def _outgoing(self, effects: list[Effect]) -> list[Effect]:
        out: list[Effect] = []
        for effect in effects:
            if type(effect) is Send:
                parts = self._fragments.split(effect.message, self._mtu)
                out += [Send(effect.to, part, effect.phase or effect.message.phase) for part in parts]
            elif type(effect) is Subscribe:
                self._subscribed = True
            elif type(effect) is ForgetOld:
                self._fragments.forget_old()
            else:
                out.append(effect)
        return out
