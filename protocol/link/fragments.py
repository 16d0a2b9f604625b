"""Cutting messages to fit the MTU, and putting them together again."""

from functools import lru_cache

from protocol.messages import Message, Piece
from protocol.wire import decode, encode


class Fragments:
    """One node's cutter and its half-assembled messages. Pieces may come in any order, and more than once."""

    __slots__ = ("_boot", "_cut", "_partial", "_totals")

    def __init__(self, boot: int) -> None:
        self._boot = boot
        self._cut = 0
        self._partial: dict[tuple[int, int, int], dict[int, bytes]] = {}
        self._totals: dict[tuple[int, int, int], int] = {}

    def split(self, message: Message, room: int | None) -> list[Message]:
        """The message itself if it fits in `room` bytes, or else pieces that do."""
        if room is None or len(data := encode(message)) <= room:
            return [message]
        self._cut += 1
        # The header is largest for the last piece, and the data's length takes no more bytes than `room` would.
        header = len(encode(Piece(self._boot, self._cut, 2 * len(data), b""))) + room.bit_length() // 8
        step = max(1, room - header)
        return [
            Piece(self._boot, self._cut, 2 * index + (start + step >= len(data)), data[start : start + step])
            for index, start in enumerate(range(0, len(data), step))
        ]

    def assemble(self, sender: int, message: Message) -> Message | None:
        """The whole message, once there is one."""
        if not isinstance(message, Piece):
            return message
        key, (index, last) = (sender, message.boot, message.number), divmod(message.place, 2)
        parts = self._partial.setdefault(key, {})
        parts[index] = message.data
        if last:
            self._totals[key] = index + 1
        if len(parts) != self._totals.get(key):
            return None
        del self._partial[key], self._totals[key]
        return _decode_once(b"".join(parts[index] for index in range(len(parts))))


# All who receive one message can share one copy of it, as they do when it is not cut.
_decode_once = lru_cache(maxsize=4096)(decode)
