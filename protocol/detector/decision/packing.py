"""Tables of sums as they travel: the rows that are not all zero, in LEB128 or in as few bits as they need."""

from functools import lru_cache
from io import BytesIO
from typing import NamedTuple

import numpy as np

from protocol.codecs import read_int, write_int
from protocol.detector.decision.sample import Table

_SHIFTS = np.arange(0, 70, 7)


class _Layout(NamedTuple):
    """Of the bits of one row. Each array has an item for each bit."""

    columns: Table
    shifts: Table  # its place within its column's value
    weights: Table  # what it adds to each column


def pack(table: Table) -> bytes:
    """Every value in LEB128: seven bits to a byte, the lowest first, and the top bit set if more follow."""
    values = table.reshape(-1, 1)
    groups = values >> _SHIFTS[: (int(values.max(initial=1)).bit_length() + 6) // 7]
    needed = groups > 0
    needed[:, 0] = True
    return ((groups & 0x7F) | (groups > 0x7F) << 7)[needed].astype(np.uint8).tobytes()


def unpack(data: bytes, rows: int) -> Table:
    octets = np.frombuffer(data, dtype=np.uint8)
    last = np.flatnonzero(octets < 0x80)
    values = octets[last].astype(np.int64)
    longer = np.arange(len(last))
    # Walk back from each number's last byte for as long as the byte before it is marked as continued.
    while len(longer := longer[octets[last[longer] - 1] >= 0x80]):
        last[longer] -= 1
        values[longer] = values[longer] << 7 | octets[last[longer]] & 0x7F
    return values.reshape(rows, -1)


def pack_bits(table: Table) -> bytes:
    """Each column's least value and width in bits, in LEB128; then what each value has over it, in that many bits.

    Sums over many nodes are large but close together, so this hardly grows with their number.
    """
    if not len(table):
        return b""
    least = table.min(axis=0)
    above_least = table - least
    widths = [highest.bit_length() for highest in above_least.max(axis=0).tolist()]
    layout = _layout(tuple(widths))
    header = bytearray()
    for number in (*least.tolist(), *widths):
        write_int(header, number)
    bits = above_least.take(layout.columns, axis=1) >> layout.shifts & 1
    return bytes(header) + np.packbits(bits).tobytes()


def unpack_bits(data: bytes, rows: int, columns: int) -> Table:
    source = BytesIO(data)
    header = [read_int(source) for _ in range(2 * columns)]
    least, widths = header[:columns], header[columns:]
    weights = _layout(tuple(widths)).weights
    bits = np.unpackbits(np.frombuffer(source.read(), np.uint8), count=rows * len(weights))
    return np.asarray(bits.reshape(rows, len(weights)) @ weights + least)


def mask_of(rows: Table) -> int:
    """An integer with the bit of each row set."""
    return sum([1 << row for row in rows.tolist()])


def rows_in(mask: int) -> Table:
    octets = np.frombuffer(mask.to_bytes(mask.bit_length() // 8 + 1, "little"), np.uint8)
    return np.unpackbits(octets, bitorder="little").nonzero()[0]


@lru_cache(maxsize=4096)
def _layout(widths: tuple[int, ...]) -> _Layout:
    columns = np.repeat(np.arange(len(widths)), widths)
    shifts = np.concatenate([np.arange(width) for width in widths])
    is_in_column = columns[:, None] == np.arange(len(widths))
    return _Layout(columns, shifts, weights=is_in_column << shifts[:, None])
