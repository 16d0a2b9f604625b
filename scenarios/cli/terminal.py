"""Writing to the terminal: results on standard output, all else on standard error."""

import io
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self, TypeVar

from rich.console import Console

from sim import InputError
from sim.base import CodeError, Note

T = TypeVar("T")
_SECONDS_BETWEEN_LINES = 3
# Exit statuses. A shell reports a process that a signal ended as 128 plus the signal's number.
_SYSTEM_FAILURE = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # Rich would exit with status 1


def console(*, stderr: bool = False) -> Console:
    """A console that takes text literally, whatever brackets or colons a label holds."""
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that a label cannot drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first row holds the headings. All columns but the first are right-aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for place, (first, *rest) in enumerate(rows):
        cells = [first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]
        console().print("  " + "   ".join(cells), style=None if place else "bold")
    print()


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        warn(f"note: {note}")


class StatusLine:
    """Shows progress inside `with`: live on a terminal, and elsewhere as a plain line every few seconds.

    It starts at the first report of progress, so it shows nothing while a command waits for its input.
    """

    def __init__(self) -> None:
        screen = console(stderr=True)
        self._live = screen.status("working") if screen.is_terminal else None
        self._last_line: float | None = None

    def __enter__(self) -> Self:
        self._last_line = None
        return self

    def __exit__(self, *error: object) -> None:
        if self._live:
            self._live.stop()

    def each(self, results: Iterator[T]) -> Iterator[T]:
        """Shows progress while each result is computed, and removes it before the caller prints that result."""
        while True:
            with self:
                result = next(results, None)
            if result is None:
                return
            yield result

    def __call__(self, task: str, done: int, total: int | None) -> None:
        if total:
            text = f"{task}: {done:,} of {total:,}"
        elif done:
            text = f"{task}: {done:,}"
        else:
            text = task
        if self._live:
            self._live.update(text)
            self._live.start()  # which does nothing if it has started
        elif self._last_line is None:
            self._last_line = time.monotonic()
        elif time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            warn(text)


@contextmanager
def _notes_printed() -> Iterator[None]:
    with warnings.catch_warnings():
        show = warnings.showwarning
        warnings.simplefilter("always", Note)
        warnings.showwarning = lambda text, kind, *rest, **named: (
            print_notes([str(text)]) if kind is Note else show(text, kind, *rest, **named)
        )
        yield


def guarded(command: Callable[[], int]) -> int:
    """Runs a command and returns its exit status, with a message in place of a traceback for expected errors."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may not exist in the terminal's encoding
    try:
        with _notes_printed():
            status = command()
        sys.stdout.flush()
    except InputError as error:
        if isinstance(error, CodeError) and error.frames:
            for line in ["Traceback (most recent call last):", *error.frames.splitlines()]:
                warn(line)
        warn(f"error: {error}")
        print_notes(getattr(error, "__notes__", ()))
        return _BAD_INPUT
    except BrokenPipeError:
        # The reader has gone, as `head` does. Keep Python from complaining when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (OSError, MemoryError) as error:
        warn(f"error: {str(error) or 'out of memory'}")
        return _SYSTEM_FAILURE
    except KeyboardInterrupt:
        warn("interrupted")
        return _INTERRUPTED
    return status
