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
from typing import Any, NoReturn, TypeVar

from sim.base.deaths import cause_of_death
from sim.base.errors import InputError

T = TypeVar("T")
_SECONDS_BETWEEN_PARENT_CHECKS = 0.2


def send_result(pipe: Connection, value: object) -> None:
    """Sends a result, or an exception, from a child to its parent."""
    try:
        data = pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):  # it holds a lambda, or a local class
        import cloudpickle

        try:
            data = cloudpickle.dumps(value)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"a result cannot be sent back from its process: {error}") from None
    pipe.send_bytes(data)


def receive_result(pipe: Connection) -> Any:
    """Receives what a child sent with `send_result`. Raises what the child raised, or EOFError if it has died."""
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


class Children:
    def __init__(self) -> None:
        self.pipes: list[Connection] = []
        self.pids: dict[Connection, int] = {}  # of those that have not been waited for

    def death_of(self, pipe: Connection) -> str:
        """Waits for the child whose pipe has closed, and says how it died."""
        exit_code = None
        with suppress(ChildProcessError):
            _, status = os.waitpid(self.pids.pop(pipe), 0)
            exit_code = os.waitstatus_to_exitcode(status)
        return cause_of_death(exit_code, forked=True)


@contextmanager
def forked(count: int, work: Callable[[int, Connection], None], flag: str) -> Iterator[Children]:
    """Runs `work(number, pipe)` in each of `count` children. No child outlives the block, or this process."""
    if not hasattr(os, "fork"):
        raise InputError(f"{flag} needs a system that can fork processes, such as Linux or macOS")
    children = Children()
    parent = os.getpid()
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
    try:
        for number in range(count):
            ours, theirs = Pipe()
            # Ctrl-C must wait until the child ignores it, and is on the list.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                # Python warns of forking while threads run, but a child takes none of their locks.
                with warnings.catch_warnings(action="ignore"):
                    child = os.fork()
                if not child:
                    _serve(work, number, theirs, parent)
                children.pids[ours] = child
                children.pipes.append(ours)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()
        yield children
    finally:
        for child in children.pids.values():
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
        for pipe in children.pipes:
            pipe.close()
        for child in children.pids.values():
            with suppress(ChildProcessError):
                os.waitpid(child, 0)


def _serve(work: Callable[[int, Connection], None], number: int, pipe: Connection, parent: int) -> NoReturn:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        # Rich redirects these streams to its live display, which only the parent may draw.
        sys.stdout = getattr(sys.stdout, "rich_proxied_file", sys.stdout)
        sys.stderr = getattr(sys.stderr, "rich_proxied_file", sys.stderr)
        exit_with_parent(parent)
        work(number, pipe)
    except BaseException as error:
        send_result(pipe, error)
    finally:
        os._exit(0)


def exit_with_parent(parent: int) -> None:
    """Ends this process if its parent is killed."""

    def exit_when_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_PARENT_CHECKS)
        os._exit(1)

    threading.Thread(target=exit_when_orphaned, daemon=True).start()


def in_parallel(task: Callable[[int], T], count: int, workers: int) -> Generator[tuple[int, T], None, None]:
    """Yields each number below `count` with its result, as they finish."""
    if workers == 1:
        yield from enumerate(map(task, range(count)))
        return

    def work(_: int, pipe: Connection) -> None:
        while True:
            number = pipe.recv()
            result = task(number)
            sys.stdout.flush()
            send_result(pipe, (number, result))

    with forked(min(workers, count), work, "--workers") as children:
        waiting = list(reversed(range(count)))
        busy = list(children.pipes)
        for pipe in busy:
            pipe.send(waiting.pop())
        while busy:
            for pipe in ready_among(busy):
                try:
                    finished = receive_result(pipe)
                except EOFError:
                    raise OSError(f"a worker process {children.death_of(pipe)}") from None
                if waiting:
                    pipe.send(waiting.pop())
                else:
                    busy.remove(pipe)
                yield finished
