import os
import signal
import subprocess
import sys

import pytest

import sim
from scenarios.kit import sweep

AFTER_OPENMP = """
import numba, numpy as np, sim

@numba.njit(parallel=True)
def total(values):
    return values.sum()

total(np.ones(9))
print(numba.threading_layer(), flush=True)
sim.trials(graph="grid:side=4", threshold=1, trials=2, workers=2, loss=lambda *_: total(np.zeros(9)))
"""


def dying_of(number):
    parent = os.getpid()

    def loss(sender, receiver, time):
        if os.getpid() != parent:
            os.kill(os.getpid(), number)
        return 0

    return loss


@pytest.mark.parametrize(
    ("number", "blamed"), [(signal.SIGKILL, "memory"), (signal.SIGTERM, "OpenMP"), (signal.SIGUSR1, "")]
)
def test_a_dead_worker_s_signal_is_named_and_only_a_kill_is_put_down_to_memory(number, blamed, tmp_path):
    settings = {"graph": "grid:side=4", "threshold": 1, "loss": dying_of(number)}
    with pytest.raises(OSError, match=f"died of {number.name}") as raised:
        sim.trials(trials=2, workers=2, **settings)
    [note, *_] = [note for note in sim.run(engine="udp", workers=1, **settings).notes if "died" in note]
    for words in (str(raised.value), note):
        assert "".join(cause for cause in ("memory", "OpenMP") if cause in words) == blamed

    [row] = sweep(settings, {}, tmp_path, workers=1)  # whose workers are not forked
    assert row["error"].startswith(f"its worker process died of {number.name}")
    assert ("memory" in row["error"], "OpenMP" in row["error"]) == (blamed == "memory", False)


def test_a_fork_after_openmp_is_explained():
    done = subprocess.run([sys.executable, "-c", AFTER_OPENMP], capture_output=True, text=True, check=False)
    if "fork() called from a process already using GNU OpenMP" not in done.stderr:
        assert done.returncode == 0, done.stderr
        pytest.skip(f"Numba's threads here, {done.stdout.strip()}, survive a fork")
    error = done.stderr.splitlines()[-1]
    assert ("forked after OpenMP" in error, "memory" in error) == (True, False)
