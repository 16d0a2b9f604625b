"""The wire encoding: one byte for the kind of message, then its fields in order.

| Field type      | Bytes |
|-----------------|-------|
| `int`           | unsigned LEB128 |
| `bool`          | one byte |
| `bytes`, `str`  | length, then the bytes (UTF-8) |
| `tuple[X, ...]` | length, then the items |
| `AddressSet`    | size, then the gaps between its addresses; above 16 addresses, portable Roaring as `bytes` |
| `Message`       | its kind, then its fields |
| a dataclass     | its fields in order |

Sender and receiver are not encoded: a link joins exactly two nodes.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from io import BytesIO
from itertools import accumulate
from typing import Any, get_args, get_origin, get_type_hints

from protocol import messages
from protocol.addresses import AddressSet
from protocol.messages import Message

# Every kind that `messages.py` defines. Its position there is its tag.
KINDS: tuple[type[Message], ...] = tuple(
    kind
    for kind in vars(messages).values()
    if isinstance(kind, type) and issubclass(kind, Message) and kind is not Message
)

_LARGEST_LISTED_SET = 16
_LONGEST_REMEMBERED, _MOST_REMEMBERED = 10, 1000
_sized: dict[int, tuple[int, Message]] = {}


def encode(message: Message) -> bytes:
    out = bytearray()
    _write_message(out, message)
    return bytes(out)


def size_of(message: Message) -> int:
    """`len(encode(message))`. Nodes share one object for common short messages, so those are sized once."""
    if known := _sized.get(id(message)):
        return known[0]
    out = bytearray()
    _write_message(out, message)
    if len(out) <= _LONGEST_REMEMBERED:
        if len(_sized) == _MOST_REMEMBERED:
            _sized.clear()
        _sized[id(message)] = len(out), message  # holding the message keeps its id from being reused
    return len(out)


def decode(data: bytes) -> Message:
    """The inverse of `encode`. Raises ValueError unless `data` is exactly one message."""
    source = BytesIO(data)
    message = _read_message(source)
    if source.read(1):
        raise ValueError("bytes are left over after the message")
    return message


@dataclass(frozen=True, slots=True)
class _Codec:
    write: Callable[[bytearray, Any], None]
    read: Callable[[BytesIO], Any]


def _take(source: BytesIO, count: int) -> bytes:
    data = source.read(count)
    if len(data) < count:
        raise ValueError("the message ends early")
    return data


def _write_int(out: bytearray, value: int) -> None:
    while value > 0x7F:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)


def _read_int(source: BytesIO) -> int:
    value = shift = 0
    while True:
        byte = _take(source, 1)[0]
        value |= (byte & 0x7F) << shift
        if byte <= 0x7F:
            return value
        shift += 7


def _write_bytes(out: bytearray, value: bytes) -> None:
    _write_int(out, len(value))
    out += value


def _read_bytes(source: BytesIO) -> bytes:
    return _take(source, _read_int(source))


def _write_set(out: bytearray, members: AddressSet) -> None:
    size = len(members)
    _write_int(out, size)
    if size > _LARGEST_LISTED_SET:
        _write_bytes(out, members.serialize())
    elif size:
        previous = 0
        for address in members:
            gap = address - previous
            while gap > 0x7F:  # `_write_int`, without the cost of a call
                out.append(gap & 0x7F | 0x80)
                gap >>= 7
            out.append(gap)
            previous = address


def _read_set(source: BytesIO) -> AddressSet:
    size = _read_int(source)
    if size > _LARGEST_LISTED_SET:
        return AddressSet.deserialize(_read_bytes(source))
    return AddressSet(accumulate(_read_int(source) for _ in range(size)))


def _write_message(out: bytearray, message: Message) -> None:
    tag, write_body = _WRITERS[type(message)]
    out.append(tag)
    write_body(out, message)


def _read_message(source: BytesIO) -> Message:
    tag = _take(source, 1)[0]
    if tag >= len(KINDS):
        raise ValueError(f"unknown kind of message {tag}")
    message: Message = _BODIES[tag].read(source)
    return message


def _sequence(item: _Codec) -> _Codec:
    def write(out: bytearray, items: tuple[Any, ...]) -> None:
        _write_int(out, len(items))
        for value in items:
            item.write(out, value)

    return _Codec(write, lambda source: tuple(item.read(source) for _ in range(_read_int(source))))


def _record(kind: Any) -> _Codec:
    hints = get_type_hints(kind)
    parts = [(field.name, _codec_for(hints[field.name])) for field in fields(kind)]

    writers = [(name, codec.write) for name, codec in parts]

    def write(out: bytearray, record: Any) -> None:
        for name, write_field in writers:
            value = getattr(record, name)
            # Most fields are small numbers, flags or empty, and all of those are one byte.
            if not value:
                out.append(0)
            elif write_field is _write_int and value < 0x80:
                out.append(value)
            else:
                write_field(out, value)

    return _Codec(write, lambda source: kind(*(codec.read(source) for _, codec in parts)))


def _codec_for(hint: Any) -> _Codec:
    if get_origin(hint) is tuple:
        return _sequence(_codec_for(get_args(hint)[0]))
    if hint not in _PRIMITIVES and not is_dataclass(hint):
        raise TypeError(f"a message cannot have a field of type {hint}; see the table in {__name__}")
    return _PRIMITIVES.get(hint) or _record(hint)


_PRIMITIVES: dict[type, _Codec] = {
    int: _Codec(_write_int, _read_int),
    bool: _Codec(bytearray.append, lambda source: bool(_read_int(source))),
    bytes: _Codec(_write_bytes, _read_bytes),
    str: _Codec(
        lambda out, text: _write_bytes(out, text.encode()), lambda source: _read_bytes(source).decode()
    ),
    AddressSet: _Codec(_write_set, _read_set),
    Message: _Codec(_write_message, _read_message),
}
_BODIES = [_record(kind) for kind in KINDS]
_WRITERS = {kind: (tag, _BODIES[tag].write) for tag, kind in enumerate(KINDS)}
