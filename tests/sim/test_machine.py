"""What depends on the machine: its memory, its processes, and Numba's cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sim
from sim.base.limits import cgroup_limits
from tests.support import ROOT


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job/step", "slurm/job/memory.max"),
        ("4:memory:/slurm/job/step", "memory/slurm/job/memory.limit_in_bytes"),
    ],
)
def test_a_nested_cgroup_s_limit_is_seen(tmp_path, line, file):
    for name, text in {
        "proc/self/cgroup": line,
        "sys/fs/cgroup/memory.max": "max",
        f"sys/fs/cgroup/{file}": "4096",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert set(cgroup_limits(tmp_path)) == {4096}


@pytest.mark.parametrize("more", [{"loss": 0.1, "score": lambda reporters, sizes: reporters[0]}, {}])
def test_workers_change_no_result(more):
    settings = sim.Settings(graph="grid:side=5", alpha=0.3, trials=5, redraws=19, **more)
    assert sim.trials(settings, workers=2) == sim.trials(settings)


def test_an_error_in_a_worker_is_reported_as_ever():
    with pytest.raises(sim.InputError, match=r"node '\d+'.*ZeroDivisionError"):
        sim.trials(graph="grid:side=5", q=1, engine="simpy", score=lambda reporters, sizes: 1 / 0, workers=2)


@pytest.mark.long
def test_the_cache_notices_a_change_in_what_kernels_call_and_survives_damage(tmp_path):
    for package in ("protocol", "sim"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "import sim; s = sim.Settings(graph='grid:side=9', q=1, test='lean', noise_prob=0.5);"
        "assert sim.run(s).per_node['score'] == sim.run(s, engine='array').per_node['score']"
    )

    def agree():
        cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_OPT": "0"}
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | cache, check=True)

    agree()
    noise = Path(tmp_path, "protocol/detector/discovery/noise.py")
    noise.write_text(noise.read_text().replace("np.uint64(30)", "np.uint64(7)"))
    agree()
    indexes = sorted((tmp_path / "cache").rglob("*count_in*.nbi"))
    assert indexes
    for file in indexes:
        file.write_bytes(b"")
    agree()
