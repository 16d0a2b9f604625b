"""Workers on a Dask cluster. Importing this module needs the `cluster` extra."""

import time
import warnings
from collections.abc import Callable, Generator, Sequence

from distributed import Client, Future, KilledWorker, as_completed

from scenarios.sweeps.measures import Row
from scenarios.sweeps.work import VERSION, Job, record
from sim import InputError
from sim.base import expanded, note

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_POLLS = 0.01
_SECONDS_BETWEEN_WORKER_CHECKS = 2


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Row, None, None]:
    """Yields records as they finish. The scheduler reruns what a lost worker had."""
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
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


def _submit(client: Client, jobs: Sequence[Job]) -> "dict[Future[Row | str], Job]":
    """Submits the jobs, and the input files that they need.

    Each file is sent as a task's result, so it survives the loss of a worker and is freed when this client ends.
    """
    paths = sorted({path for job in jobs for path in job.case.inputs})
    task = _task()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        files = {path: client.submit(bytes, expanded(path).read_bytes(), pure=False) for path in paths}
    pending = {}
    for job in jobs:
        inputs = list(job.case.inputs)
        contents = [files[path] for path in inputs]
        future = client.submit(task, VERSION, job.parcel(), inputs, *contents, pure=False)
        pending[future] = job
    return pending


def _wait_for_one(client: Client, finished: as_completed, address: str) -> None:
    """Waits until a job has finished, and tells the user once if the cluster has no workers."""
    last_check = time.monotonic()
    warned = False
    while not finished.has_ready():
        time.sleep(_SECONDS_BETWEEN_POLLS)
        check_is_due = time.monotonic() - last_check > _SECONDS_BETWEEN_WORKER_CHECKS
        if not warned and check_is_due and client.status == "running":
            last_check = time.monotonic()
            if not client.nthreads():
                note(f"the cluster at {address} has no workers; waiting for one to join")
                warned = True


def _task() -> Callable[..., Row | str]:
    """The function that a worker runs. It returns a record, or a text that says why the worker is unfit.

    An inner function is pickled by value, so it also runs on a worker that lacks this package.
    """

    def hotspot_sim_run(wanted: str, parcel: bytes, paths: list[str], *contents: bytes) -> Row | str:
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
