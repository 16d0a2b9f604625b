"""Workers on a Dask cluster. Importing this module needs the `cluster` extra."""

import time
import warnings
from collections.abc import Callable, Generator, Sequence
from typing import Any

from distributed import Client, KilledWorker, as_completed

from scenarios.sweeps.work import VERSION, Job, record
from sim import InputError
from sim.base import expanded, note

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_WORKER_CHECKS = 2


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[dict[str, Any], None, None]:
    """Yields records as they finish. The scheduler reruns what a lost worker had."""
    try:
        client: Any = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        pending = _submit(client, jobs)
        finished = as_completed(list(pending), loop=client.loop)
        while pending:
            _wait_for_one(client, finished, address)
            future = next(finished)
            job = pending.pop(future)
            try:
                line = future.result()
            except KilledWorker:
                line = record(job, error="it killed several workers in turn, perhaps for lack of memory")
            except Exception as error:
                raise OSError(
                    f"the cluster failed ({type(error).__name__}: {error}); run again to resume"
                ) from None
            if isinstance(line, str):
                raise InputError(
                    f"{line}; install hotspot-sim {VERSION} on every worker, and run again to resume"
                )
            yield line
            future.release()


def _submit(client: Any, jobs: Sequence[Job]) -> dict[Any, Job]:
    """Each file is a task's result. So it outlives a worker, but not this client, however that ends."""
    paths, task = sorted({path for job in jobs for path in job.case.inputs}), _task()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        files = {path: client.submit(bytes, expanded(path).read_bytes(), pure=False) for path in paths}
    return {
        client.submit(
            task, VERSION, job.parcel(), list(job.case.inputs), *map(files.get, job.case.inputs), pure=False
        ): job
        for job in jobs
    }


def _wait_for_one(client: Any, finished: Any, address: str) -> None:
    looked, told = time.monotonic(), False
    while not finished.has_ready():
        time.sleep(0.01)
        if (
            not told
            and time.monotonic() - looked > _SECONDS_BETWEEN_WORKER_CHECKS
            and client.status == "running"
        ):
            looked = time.monotonic()
            if told := not client.nthreads():
                note(f"the cluster at {address} has no workers; waiting for one to join")


def _task() -> Callable[..., Any]:
    """An inner function travels whole, so it also runs where this package is missing."""

    def hotspot_sim_run(wanted: str, parcel: bytes, paths: list[str], *contents: bytes) -> Any:
        import importlib.metadata
        import pathlib
        import tempfile

        import distributed

        worker = distributed.get_worker()
        try:
            if (found := importlib.metadata.version("hotspot-sim")) != wanted:
                return f"the worker at {worker.address} has hotspot-sim {found}"
            from scenarios.sweeps.work import perform_parcel
        except ImportError as error:
            return f"the worker at {worker.address} cannot import hotspot-sim ({error})"
        with tempfile.TemporaryDirectory(dir=worker.local_directory) as folder:
            # A copy keeps its file's name, which may hint at the format.
            copies = [
                pathlib.Path(folder, str(place), pathlib.Path(path).name) for place, path in enumerate(paths)
            ]
            for copy, content in zip(copies, contents, strict=True):
                copy.parent.mkdir()
                copy.write_bytes(content)
            return perform_parcel(parcel, dict(zip(paths, map(str, copies), strict=True)))

    return hotspot_sim_run
