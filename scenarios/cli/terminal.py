"""Writing to the terminal: results on standard output, all else on standard error."""

import sys
import time
from collections.abc import Iterable
from typing import Self

from rich.console import Console

_SECONDS_BETWEEN_LINES = 3


def console(*, stderr: bool = False) -> Console:
    """A console that takes text literally, whatever brackets or colons a label holds."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that a label cannot drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        warn(f"note: {note}")


class StatusLine:
    """Shows progress inside `with`: live on a terminal, and elsewhere as a plain line every few seconds."""

    def __init__(self) -> None:
        screen = console(stderr=True)
        self._live = screen.status("working") if screen.is_terminal else None
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._live:
            self._live.stop()

    def __call__(self, task: str, done: int, total: int | None) -> None:
        text = f"{task}: {done:,} of {total:,}" if total else f"{task}: {done:,}" if done else task
        if self._live:
            self._live.update(text)
        elif time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            warn(text)
