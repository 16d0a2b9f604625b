"""The bytes of a file or of standard input, decompressed."""

import bz2
import gzip
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from io import BufferedIOBase, BytesIO
from pathlib import Path, PurePosixPath
from typing import IO

from sim.base import limits
from sim.base.errors import InputError
from sim.base.output import expanded

# The keys here and in `_UNREADABLE` are patterns for a file's first bytes.
_DECOMPRESSORS: dict[bytes, Callable[[BytesIO], BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_UNREADABLE = {
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded because it can run code",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as .xlsx or CSV",
    rb"(?s).{257}ustar[ \x00]": "a tar archive; unpack it and give the file inside",
    rb"version https://git-lfs": "a Git LFS pointer, not the file itself; fetch it with git lfs pull",
    rb"40\d: [A-Z][a-z]+( [A-Z][a-z]+)?\s*$": "a web server's error message; download the file again",
    rb"PAR1|\x93NUMPY|\x89HDF|\x89PNG|%PDF|RDX\d|MATLAB \d|SQLite format": "a binary format; export it as CSV",
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_PACKAGING = re.compile(r"(^|/)(\.|__MACOSX|readme|licen[cs]e|meta\.)", re.IGNORECASE)
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_MAX_LAYERS = 4
_CHUNK_BYTES = 1 << 22


@dataclass(frozen=True)
class Source:
    data: bytes
    name: str  # of the innermost file, in lower case; only a hint of the format
    is_workbook: bool = False

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


def read_source(path: str) -> Source:
    """Compression is recognised by content, since downloads often keep a suffix that no longer holds."""
    try:
        if path == "-":
            data = _read_limited(sys.stdin.buffer)
        else:
            with expanded(path).open("rb") as file:
                _check_length(expanded(path).stat().st_size)
                data = _read_limited(file)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    name = Path(path).name
    for _ in range(_MAX_LAYERS):
        name = re.sub(r"\.(gz|bz2|xz|zip)$", "", name.lower())
        try:
            if decompressor := _decompressor_for(data):
                data = _read_limited(decompressor(BytesIO(data)))
            elif data.startswith(_ZIP):
                archive = zipfile.ZipFile(BytesIO(data))
                _check_length(sum(member.file_size for member in archive.infolist()))
                if "xl/workbook.xml" in archive.namelist():
                    return Source(data, name, is_workbook=True)
                member = _only_member(archive)
                data = _read_limited(archive.open(member))
                name = PurePosixPath(member).name
            else:
                break
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"the compressed data is truncated or damaged ({error})") from None
    else:
        raise InputError(f"it is compressed {_MAX_LAYERS} or more times over")
    for magic, what in _UNREADABLE.items():
        if re.match(magic, data):
            raise InputError(f"this is {what}")
    return Source(data, name)


def is_packed(start: bytes) -> bool:
    """Whether these first bytes are of compressed data or a workbook."""
    return start.startswith(_ZIP) or bool(_decompressor_for(start))


def is_workbook(path: str) -> bool:
    try:
        with zipfile.ZipFile(expanded(path)) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except _DAMAGE:
        return False


def _decompressor_for(data: bytes) -> Callable[[BytesIO], BufferedIOBase] | None:
    return next((opener for magic, opener in _DECOMPRESSORS.items() if re.match(magic, data)), None)


def _only_member(archive: zipfile.ZipFile) -> str:
    files = [member.filename for member in archive.infolist() if not member.is_dir()]
    files = [name for name in files if not _PACKAGING.search(name)] or files
    if len(files) != 1:
        raise InputError(
            f"the archive holds {len(files)} files ({', '.join(files[:5])}); unpack it and give one"
        )
    return files[0]


def _read_limited(file: IO[bytes] | BufferedIOBase) -> bytes:
    return joined_within_limit(iter(partial(file.read, _CHUNK_BYTES), b""))


def joined_within_limit(chunks: Iterable[bytes]) -> bytes:
    data = BytesIO()
    for chunk in chunks:
        data.write(chunk)
        _check_length(data.tell())
        if len(chunk) > 1024 and chunk.count(0) == len(chunk):  # as from /dev/zero, which never ends
            raise InputError("it holds binary data, not text")
    return data.getvalue()


def _check_length(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(f"its content is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes")
