"""Child processes that begin as copies of this one, so that a user's code need not be sent to them."""

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn

from sim.base.errors import InputError


def tell(pipe: Connection, value: Any) -> None:
    try:
        data = pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):  # it holds a lambda, or a local class
        import cloudpickle

        try:
            data = cloudpickle.dumps(value)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"a result cannot be sent back from its process: {error}") from None
    pipe.send_bytes(data)


def hear(pipe: Connection) -> Any:
    """Raises what the child raised, or EOFError if it has died."""
    try:
        value = pipe.recv()
    except OSError:
        raise EOFError from None
    if isinstance(value, BaseException):
        raise value
    return value


def ready_among(pipes: list[Connection]) -> list[Connection]:
    ready = wait(pipes)
    return [pipe for pipe in pipes if pipe in ready]


@contextmanager
def forked(count: int, work: Callable[[int, Connection], None], flag: str) -> Iterator[list[Connection]]:
    """Runs `work(number, pipe)` in each child. None outlives the block, or this process."""
    if not hasattr(os, "fork"):
        raise InputError(f"{flag} needs a system that can fork processes, such as Linux or macOS")
    children: dict[int, Connection] = {}
    parent = os.getpid()
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
    try:
        for number in range(count):
            ours, theirs = Pipe()
            # Ctrl-C must wait until the child ignores it, and is on the list.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                with warnings.catch_warnings(
                    action="ignore"
                ):  # of threads, none of whose locks a child takes
                    child = os.fork()
                if not child:
                    _serve(work, number, theirs, parent)
                children[child] = ours
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()
        yield list(children.values())
    finally:
        for child in children:
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
        for child, pipe in children.items():
            pipe.close()
            with suppress(ChildProcessError):
                os.waitpid(child, 0)


def _serve(work: Callable[[int, Connection], None], number: int, pipe: Connection, parent: int) -> NoReturn:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        sys.stdout, sys.stderr = (
            getattr(stream, "rich_proxied_file", stream) for stream in (sys.stdout, sys.stderr)
        )
        follow(parent)
        work(number, pipe)
    except BaseException as error:
        tell(pipe, error)
    finally:
        os._exit(0)


def follow(parent: int) -> None:
    """Ends this process if its parent is killed."""

    def exit_when_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=exit_when_orphaned, daemon=True).start()


def in_parallel(
    task: Callable[[int], Any], count: int, workers: int
) -> Generator[tuple[int, Any], None, None]:
    """Yields each number below `count` with its result, as they finish."""
    if workers == 1:
        yield from enumerate(map(task, range(count)))
        return

    def work(_: int, pipe: Connection) -> None:
        while True:
            result = task(number := pipe.recv())
            sys.stdout.flush()
            tell(pipe, (number, result))

    with forked(min(workers, count), work, "--workers") as pipes:
        waiting, busy = list(reversed(range(count))), list(pipes)
        for pipe in pipes:
            pipe.send(waiting.pop())
        while busy:
            for pipe in ready_among(busy):
                try:
                    finished = hear(pipe)
                except EOFError:
                    raise OSError("a worker process died, perhaps for lack of memory") from None
                if waiting:
                    pipe.send(waiting.pop())
                else:
                    busy.remove(pipe)
                yield finished
