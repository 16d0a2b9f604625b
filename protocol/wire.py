"""The wire encoding: one byte for the kind of message, then its fields in order, as `codecs.py` lists them.

Sender and receiver are not encoded: a link joins exactly two nodes.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from protocol.addresses import AddressSet
from protocol.codecs import AS_GAPS, Codec, Source, record_codec, take
from protocol.declaring import BUILT_IN, Message
from protocol.machine import ContractError

_FIRST_FREE_TAG = 64
_DEEPEST = 16  # messages within messages
_LONGEST_CACHED, _MOST_CACHED = 10, 1000


class Wire:
    """The encoding that one deployment's nodes share. A user's kinds get their tags as they are first sent."""

    def __init__(self) -> None:
        self._nested: dict[Any, Codec] = {Message: Codec(self._write, self._read, lambda message: message)}
        self._writers: dict[type, tuple[int, Callable[[bytearray, Any], None]]] = {}
        self._readers: dict[int, Callable[[Source], Any]] = {}
        self._closed = False
        self.unreadable = 0  # messages whose pieces made no sense together
        self._sizes: dict[int, tuple[int, Any]] = {}
        # All who receive one message can share one copy of it, as they do when it is not cut.
        self.decode_shared = lru_cache(maxsize=4096)(self.decode)

    def agree(self, kinds: Sequence[type]) -> None:
        """For nodes that do not share this object: tags the last of these kinds that fit, and admits no others."""
        for kind in kinds[_FIRST_FREE_TAG - 0x100 :]:
            self._register(kind)
        self._closed = True

    def encode(self, message: Any) -> bytes:
        out = bytearray()
        self._write(out, message)
        return bytes(out)

    def size_of(self, message: Any) -> int:
        """`len(encode(message))`. Nodes share one object for common short messages, so those are sized once."""
        if known := self._sizes.get(id(message)):
            return known[0]
        out = bytearray()
        self._write(out, message)
        if len(out) <= _LONGEST_CACHED:
            if len(self._sizes) == _MOST_CACHED:
                self._sizes.clear()
            self._sizes[id(message)] = len(out), message  # holding the message keeps its id from being reused
        return len(out)

    def decode(self, data: bytes) -> Any:
        """The inverse of `encode`. Raises ValueError unless `data` is exactly one message, whatever it holds."""
        source = Source(data)
        message = self._read(source)
        if source.read(1):
            raise ValueError("bytes are left over after the message")
        return message

    def _write(self, out: bytearray, message: Any) -> None:
        tag, write_body = self._writers.get(type(message)) or self._register(type(message))
        out.append(tag)
        write_body(out, message)

    def _read(self, source: Source) -> Any:
        tag = take(source, 1)[0]
        if tag not in self._readers:
            if tag not in BUILT_IN:
                raise ValueError(f"unknown kind of message {tag}")
            self._register(BUILT_IN[tag])
        source.depth += 1
        if source.depth > _DEEPEST:
            raise ValueError("messages are nested too deeply")
        message = self._readers[tag](source)
        source.depth -= 1
        return message

    def _register(self, kind: type) -> tuple[int, Callable[[bytearray, Any], None]]:
        fixed = [tag for tag, known in BUILT_IN.items() if known is kind]
        tag = fixed[0] if fixed else max([_FIRST_FREE_TAG - 1, *self._readers]) + 1
        if self._closed and not fixed:
            raise ContractError(
                f"nodes on real sockets cannot agree on {kind.__name__}: declare it before the run"
            )
        if tag > 0xFF:
            raise ContractError(f"a protocol can have {0x100 - _FIRST_FREE_TAG} kinds of message at most")
        codec = record_codec(
            kind, self._nested | ({AddressSet: AS_GAPS} if hasattr(kind, "sets_as_gaps") else {})
        )
        self._writers[kind], self._readers[tag] = (tag, codec.write), codec.read
        return self._writers[kind]
