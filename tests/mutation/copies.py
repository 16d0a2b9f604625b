"""Running tests in a copy of the project, so that a mutant never touches the real one."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from importlib.util import cache_from_source
from pathlib import Path

from tests.support import DATA, ROOT

TIMED_OUT = -1
_MOST_MEMORY = 3 * 2**20  # KiB, since a mutant may fill a list for ever


def copy_project(to: Path) -> Path:
    def not_needed(folder, names):
        return [name for name in names if Path(folder) == ROOT and name.startswith((".", "results", "dist"))]

    return shutil.copytree(ROOT, to, ignore=not_needed)


@contextmanager
def applied(mutant, copy: Path):
    path = copy / mutant.path

    def write(source):
        path.write_text(source)
        # Python would take the old bytecode for the new, if the size and the second were the same.
        Path(cache_from_source(path)).unlink(missing_ok=True)

    write(mutant.changed)
    try:
        yield
    finally:
        write(mutant.source)


def pytest_in(copy: Path, arguments, timeout=None) -> tuple[int, str]:
    """The exit status and what was printed. With a timeout, memory is limited too."""
    (copy / "arguments").write_text("\n".join(arguments))
    limit = f"ulimit -d {_MOST_MEMORY}; " if timeout else ""
    with (copy / "printed").open("w") as printed:
        process = subprocess.Popen(
            ["sh", "-c", f'{limit}exec "$0" -m pytest @arguments', sys.executable],
            cwd=copy,
            env=os.environ | {"PYTHONPATH": str(copy), "HOTSPOT_DATA": str(DATA)},
            stdout=printed,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        status = process.wait(timeout)
    except subprocess.TimeoutExpired:
        status = TIMED_OUT
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    return status, (copy / "printed").read_text()
