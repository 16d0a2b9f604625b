"""From bytes to text: the one place that deals with encodings and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import BinaryIO

from sim.base import limits
from sim.base.errors import InputError

CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257",
    "cp874", "cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850",
)  # fmt: skip
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# What Western text never has, but other code pages produce when they are read as Windows-1252.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[^\W\d][¡-©«-¬®-³¶-¹»-¿ƒ†‡‰˜][^\W\d]|[^\x00-\x7f]{5}|\ufffd")
_CHUNK = 1 << 20
_SNIFFED_BYTES = 2000


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text with "\\n" line ends. If the encoding has to be guessed, a note says so."""
    chosen = _marked(data) or encoding or _declared(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {chosen!r}") from None
    except UnicodeDecodeError as error:
        # Valid UTF-8 does not arise by chance, so a file that has some is damaged, not in a code page.
        ends_inside_character = error.reason == "unexpected end of data" and len(data) - error.start > 1
        if chosen or ends_inside_character or _has_utf8(data):
            line = data[: error.start].decode(chosen or "utf-8", "replace").count("\n") + 1
            cause = f"the text is not valid {chosen or 'utf-8'} ({error.reason})"
            raise InputError(f"{cause}; if the file is whole, give --encoding", line) from None
        chosen = _guess_code_page(data)
        text = data.decode(chosen, "replace")
        notes.append(f"not UTF-8, so read as {chosen}; if names look wrong, give --encoding")
    text = _with_unix_line_ends(text)
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # joined files repeat the mark; DOS ends with ^Z
    if (at := text.find("\0")) >= 0:
        raise InputError("it holds binary data, not text", line_at(text, at))
    return text


def _with_unix_line_ends(text: str) -> str:
    if "\r\r" in text:  # line ends that were converted twice need the slower way
        return re.sub(r"\r+\n|\r", "\n", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def peeked(source: BinaryIO) -> bytes:
    """The first bytes that have come, which are left to be read."""
    return source.peek(_SNIFFED_BYTES)[:_SNIFFED_BYTES] if hasattr(source, "peek") else b""


def arriving_lines(source: BinaryIO, encoding: str | None) -> Iterator[str]:
    """Each line of a binary stream as soon as it is whole, with its line end."""
    try:
        text = io.TextIOWrapper(source, _marked(peeked(source)) or encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    try:
        for number, line in enumerate(iter(partial(text.readline, limits.MAX_LINE_LENGTH + 1), ""), start=1):
            if len(line) > limits.MAX_LINE_LENGTH and not line.endswith("\n"):
                raise _too_long(number)
            if "\0" in line:
                raise InputError("it holds binary data, not text", number)
            yield line.replace("\ufeff", "").removesuffix("\x1a")
    except UnicodeDecodeError:
        raise InputError(
            f"it is not plain text in {text.encoding}; give --encoding, such as --encoding cp1252"
        ) from None
    finally:
        text.detach()


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def lines(text: str) -> Iterator[str]:
    """The lines, split a piece at a time so that a large file is not held twice."""
    if text.count("\n") > 2 * limits.MAX_EDGES:
        raise InputError(f"it has more lines than the limit of {2 * limits.MAX_EDGES:,}")
    return chain.from_iterable(_pieces(text))


def _pieces(text: str) -> Iterator[list[str]]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK)
        end = len(text) if end < 0 else end
        if end - text.rfind("\n", 0, end) - 1 > limits.MAX_LINE_LENGTH:
            raise _too_long(line_at(text, end))
        yield text[start:end].split("\n")
        start = end + 1


def _too_long(line: int) -> InputError:
    return InputError(f"the line is longer than the limit of {limits.MAX_LINE_LENGTH:,} characters", line)


def _marked(data: bytes) -> str | None:
    """The encoding that the first bytes show, if they show one."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every other byte.
    start = data[:_SNIFFED_BYTES]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    many_zeros = max(even, odd) > len(start) / 10
    one_sided = max(even, odd) > 10 * min(even, odd)
    if many_zeros and one_sided:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared(data: bytes) -> str | None:
    found = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    # Editors save a file in a new encoding and leave its declaration of a Unicode one as it was.
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def _has_utf8(data: bytes) -> bool:
    """Whether valid characters beyond ASCII are at least twice as common as invalid ones."""
    text = data[:_CHUNK].decode("utf-8", "replace")
    faults = text.count("\ufffd")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return beyond_ascii - faults >= 2 * faults


def _guess_code_page(data: bytes) -> str:
    foreign = b"\n".join(line for line in data[: 8 * _CHUNK].splitlines() if not line.isascii())[:_CHUNK]
    # Detectors mistake short Western text for Baltic or Central European, so they come second.
    if not _NOT_WESTERN.search(foreign.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(foreign, cp_isolation=list(CODE_PAGES)).best()
    if best is None:
        raise InputError("the text is not UTF-8, and its encoding cannot be told; give --encoding")
    return best.encoding
