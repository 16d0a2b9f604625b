"""Workers on this machine."""

import os
import re
import signal
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

import loky

from scenarios.sweeps.measures import Row
from scenarios.sweeps.work import Job, perform, perform_parcel, record
from sim.base import cause_of_death, exit_with_parent

# Each worker has one core, so numerical libraries must not start threads of their own.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_here(jobs: Sequence[Job], workers: int | None) -> Generator[Row, None, None]:
    """Yields records as they finish. With no workers, runs them in this process.

    Every worker has a pool to itself, so one that dies, as for lack of memory, takes only its own run with it.
    """
    if workers == 0:
        yield from map(perform, jobs)
        return
    waiting = list(reversed(jobs))
    pools = [_pool() for _ in range(min(workers or loky.cpu_count(), len(jobs)))]
    running: dict[Future[Row], tuple[int, Job]] = {}  # each with its pool's place in `pools`

    def feed(place: int) -> None:
        if waiting:
            job = waiting.pop()
            future = pools[place].submit(perform_parcel, job.parcel())
            running[future] = place, job

    try:
        for place in range(len(pools)):
            feed(place)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                place, job = running.pop(future)
                try:
                    finished = future.result()
                except BrokenExecutor as error:
                    death = cause_of_death(_exit_code_in(error), forked=False)
                    finished = record(job, error=f"its worker process {death}")
                    pools[place].shutdown(wait=False)
                    pools[place] = _pool()
                feed(place)
                yield finished
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=bool(running))


def _exit_code_in(error: BrokenExecutor) -> int | None:
    """loky gives it only in its message, as in {SIGKILL(-9)}."""
    found = re.search(r"\{\w+\((-?\d+)\)", str(error))
    return int(found[1]) if found else None


def _pool() -> loky.ProcessPoolExecutor:
    return loky.ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)


def _follow(parent: int) -> None:
    """Leaves Ctrl-C to the parent, and ends this worker if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    exit_with_parent(parent)
