"""How each type of field is written, read and checked.

| Field type          | Bytes |
|---------------------|-------|
| `int`               | LEB128; a negative one is its magnitude, continued by a zero byte |
| `bool`              | one byte |
| `float`             | eight bytes, IEEE 754 |
| `bytes`, `str`      | length, then the bytes (UTF-8) |
| `tuple[X, ...]`     | length, then the items |
| `tuple[X, Y]`       | the items |
| `X | None`          | one byte, then the value if there is one |
| a set of addresses  | size, then the gaps between them; above 16 addresses, portable Roaring as `bytes` |
| a frozen dataclass  | its fields in order |

LEB128 writes seven bits to a byte, lowest first, and sets the top bit (0x80) of every byte but the last.
"""

import math
import operator
import struct
import sys
from collections.abc import Callable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import lru_cache, partial
from io import BytesIO
from itertools import accumulate
from numbers import Real
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from protocol.addresses import AddressSet
from protocol.machine import ContractError

_LARGEST_LISTED_SET = 16  # addresses; a larger set is written as a Roaring bitmap
_MAX_EXTRA_ITEMS = 2**20  # items in one message, beyond one for each byte
_LONGEST_SHIFTED_INT = 8  # bytes before the last; shifting for each of many more would take quadratic time
_LARGEST_SHOWN_LENGTH = 10**18  # in an error message
_DOUBLE = struct.Struct("<d")
_TYPES = "int, float, bool, str, bytes, a tuple such as tuple[int, ...], frozenset[int] or a frozen dataclass"


class Source(BytesIO):
    """Bytes that anyone may have sent. It counts what they decode to, since a few could otherwise fill the memory."""

    depth = 0  # of messages within messages
    _items = 0  # in all the sequences and sets read so far

    def count_items(self, items: int) -> int:
        """Returns `items`, or raises ValueError if the message cannot credibly hold that many more."""
        self._items += items
        if items < 0 or self._items > _MAX_EXTRA_ITEMS + len(self.getbuffer()):
            shown = min(max(items, -_LARGEST_SHOWN_LENGTH), _LARGEST_SHOWN_LENGTH)
            raise ValueError(f"a length of {shown} is not credible")
        return items


@dataclass(frozen=True, slots=True)
class Codec:
    """The encoding of one type, which is known only at run time, from a field's annotation."""

    write: Callable[[bytearray, Any], None]
    read: Callable[[Source], object]
    # The value as a receiver would read it, so that sharing it in memory is as good as sending it.
    freeze: Callable[[Any], object]


def take(source: BytesIO, count: int) -> bytes:
    data = source.read(min(count, sys.maxsize)) if count > 0 else b""
    if len(data) != count:
        raise ValueError("the message ends early")
    return data


def write_int(out: bytearray, value: int) -> None:
    if value < 0:
        write_int(out, -value)
        out[-1] |= 0x80
        value = 0
    while value > 0x7F:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)


def read_int(source: BytesIO) -> int:
    byte = take(source, 1)[0]
    if byte <= 0x7F:
        return byte
    groups = [byte & 0x7F]
    while (byte := take(source, 1)[0]) > 0x7F:
        groups.append(byte & 0x7F)
    if len(groups) > _LONGEST_SHIFTED_INT:
        value = int("".join([f"{group:07b}" for group in (byte, *reversed(groups))]), 2)
    else:
        value = byte
        for group in reversed(groups):
            value = value << 7 | group
    return value if byte else -value  # a last byte of zero is the minus sign


def _write_bytes(out: bytearray, value: bytes) -> None:
    write_int(out, len(value))
    out += value


def _read_bytes(source: BytesIO) -> bytes:
    return take(source, read_int(source))


def _write_set(out: bytearray, members: AddressSet, most_listed: float = _LARGEST_LISTED_SET) -> None:
    size = len(members)
    if not size:  # as many are, so this saves them a call
        out.append(0)
        return
    write_int(out, size)
    if size > most_listed:
        _write_bytes(out, members.serialize())
    else:
        previous = 0
        for address in members:
            gap = address - previous
            while gap > 0x7F:  # `write_int`, without the cost of a call
                out.append(gap & 0x7F | 0x80)
                gap >>= 7
            out.append(gap)
            previous = address


def _read_set(source: Source, most_listed: float = _LARGEST_LISTED_SET) -> AddressSet:
    size = read_int(source)
    try:
        if size > most_listed:
            members = AddressSet.deserialize(_read_bytes(source))
        else:
            gaps = [read_int(source) for _ in range(source.count_items(size))]
            members = AddressSet(list(accumulate(gaps)))
    except (IndexError, OverflowError):
        raise ValueError("a set of addresses is damaged") from None
    if len(members) != size:
        raise ValueError("a set of addresses is not of the size that it states")
    return members


def _read_python_set(source: Source) -> frozenset[int]:
    members = _read_set(source)
    source.count_items(len(members))
    return frozenset(members)


def _checking(
    kinds: type | UnionType | tuple[type, ...], convert: Callable[[Any], object]
) -> Callable[[object], object]:
    """A `freeze` that converts values of these kinds, and refuses all others."""

    def freeze(value: object) -> object:
        if not isinstance(value, kinds):
            raise TypeError
        return convert(value)

    return freeze


def _addresses(members: Iterable[int]) -> AddressSet:
    return AddressSet(sorted(map(operator.index, members)))


_PRIMITIVES: dict[object, Codec] = {
    int: Codec(write_int, read_int, operator.index),
    bool: Codec(bytearray.append, lambda source: bool(read_int(source)), _checking(bool | np.bool_, bool)),
    float: Codec(
        lambda out, value: out.extend(_DOUBLE.pack(value)),
        lambda source: _DOUBLE.unpack(take(source, _DOUBLE.size))[0],
        _checking((float, int, Real, np.bool_), float),
    ),
    bytes: Codec(_write_bytes, _read_bytes, _checking(bytes | bytearray, bytes)),
    str: Codec(
        lambda out, text: _write_bytes(out, text.encode()),
        lambda source: _read_bytes(source).decode(),
        _checking(str, lambda text: text.encode().decode()),
    ),
    AddressSet: Codec(_write_set, _read_set, _addresses),
}
# For sets that are known to be small, and for which Roaring's headers would grow with the network.
AS_GAPS = Codec(
    partial(_write_set, most_listed=math.inf), partial(_read_set, most_listed=math.inf), _addresses
)
# Built in order, because a set's order of iteration depends on how it was filled.
_PYTHON_SET = Codec(
    lambda out, members: _write_set(out, _addresses(members)),
    _read_python_set,
    lambda members: frozenset(_addresses(members)),
)


def _sequence(item: Codec) -> Codec:
    def write(out: bytearray, items: tuple[object, ...]) -> None:
        write_int(out, len(items))
        for value in items:
            item.write(out, value)

    def read(source: Source) -> tuple[object, ...]:
        length = source.count_items(read_int(source))
        return tuple(item.read(source) for _ in range(length))

    freeze = _checking(tuple | list | range | np.ndarray, lambda items: tuple(map(item.freeze, items)))
    return Codec(write, read, freeze)


def _fixed_tuple(codecs: list[Codec]) -> Codec:
    def write(out: bytearray, items: tuple[object, ...]) -> None:
        for codec, value in zip(codecs, items, strict=True):
            codec.write(out, value)

    return Codec(
        write,
        lambda source: tuple(codec.read(source) for codec in codecs),
        lambda items: tuple(codec.freeze(value) for codec, value in zip(codecs, items, strict=True)),
    )


def _optional(codec: Codec) -> Codec:
    def write(out: bytearray, value: object) -> None:
        out.append(value is not None)
        if value is not None:
            codec.write(out, value)

    return Codec(
        write,
        lambda source: codec.read(source) if take(source, 1)[0] else None,
        lambda value: None if value is None else codec.freeze(value),
    )


UNSENT = "unsent"  # in a field's metadata, keeps it off the wire


@lru_cache(maxsize=512)
def _hints(kind: type) -> list[tuple[str, object]]:
    try:
        hints = get_type_hints(kind)
    except NameError as error:
        raise ContractError(f"the fields of {kind.__name__} cannot be encoded: {error}") from None
    return [(field.name, hints[field.name]) for field in fields(kind) if UNSENT not in field.metadata]


def field_codecs(
    kind: type, extra: Mapping[object, Codec], within: tuple[type, ...] = ()
) -> dict[str, Codec]:
    """A codec for each field of a dataclass.

    `extra` has the codecs of types that this module does not know. `within` lists the dataclasses that enclose this
    one, so that a recursive type is refused.
    """
    codecs = {}
    for name, hint in _hints(kind):
        try:
            codecs[name] = _codec_for(hint, extra, (*within, kind))
        except LookupError:
            shown = hint.__name__ if type(hint) is type else hint
            raise ContractError(
                f"the field {kind.__name__}.{name} cannot be encoded: its type is {shown}, but must be {_TYPES}"
            ) from None
    return codecs


def record_codec(kind: type, extra: Mapping[object, Codec], within: tuple[type, ...] = ()) -> Codec:
    """The codec of a whole dataclass. The arguments are those of `field_codecs`."""
    codecs = field_codecs(kind, extra, within)
    hints = dict(_hints(kind))
    writers = [(name, codec.write, hints[name] in (int, bool)) for name, codec in codecs.items()]

    def write(out: bytearray, record: object) -> None:
        for name, write_field, is_number in writers:
            value = getattr(record, name)
            if is_number and 0 <= value < 0x80:  # most fields are one byte, and this saves them a call
                out.append(value)
            else:
                write_field(out, value)

    def read(source: Source) -> object:
        # A user's `__post_init__` ran at the sender, and must not run twice.
        record: object = object.__new__(kind)
        for name, codec in codecs.items():
            object.__setattr__(record, name, codec.read(source))
        return record

    def freeze(record: Any) -> object:
        frozen = {name: codec.freeze(getattr(record, name)) for name, codec in codecs.items()}
        return replace(record, **frozen)

    return Codec(write, read, _checking(kind, freeze))


def _codec_for(hint: Any, extra: Mapping[object, Codec], within: tuple[type, ...]) -> Codec:
    """Raises LookupError if the type has no encoding."""
    origin = get_origin(hint) or hint
    parts = get_args(hint)
    if origin is tuple and parts:
        if parts[-1] is Ellipsis:
            return _sequence(_codec_for(parts[0], extra, within))
        return _fixed_tuple([_codec_for(part, extra, within) for part in parts])
    if origin in (set, frozenset, AbstractSet) and parts in ((), (int,)):
        return _PYTHON_SET
    if origin in (Union, UnionType) and len(parts) == 2 and NoneType in parts:
        present = parts[1] if parts[0] is NoneType else parts[0]
        return _optional(_codec_for(present, extra, within))
    is_frozen_dataclass = is_dataclass(hint) and hint.__dataclass_params__.frozen  # type: ignore[union-attr]
    if is_frozen_dataclass and hint not in within:
        return record_codec(hint, extra, within)
    return extra.get(hint) or _PRIMITIVES[hint]
