import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import FACEBOOK, process, report

TIMED = """
import json, sys, time
import networkx
from sim.files.networks import ReadOptions, read_network
start = time.perf_counter()
{call}
print(json.dumps({{"seconds": time.perf_counter() - start}}))
"""
OURS = "read_network(sys.argv[1], ReadOptions())"


def best_of_three(call, path):
    runs = [process(sys.executable, "-c", TIMED.format(call=call), path) for _ in range(3)]
    return min(run.output["seconds"] for run in runs), runs[0].gigabytes


def main():
    ours, theirs = (
        best_of_three(call, FACEBOOK)[0] for call in (OURS, "networkx.read_edgelist(sys.argv[1])")
    )
    detail = f"{ours:.2f} s against {theirs:.2f} s"
    report("Reading Facebook, speed over read_edgelist", theirs / ours, "times", at_least=1, detail=detail)
    with tempfile.TemporaryDirectory() as folder:
        path, measured = Path(folder, "edges.txt"), []
        for edges in (500_000, 5_000_000):
            np.savetxt(path, np.random.default_rng(0).integers(edges // 10, size=(edges, 2)), fmt="%d")
            measured.append(best_of_three(OURS, path))
    for name, unit, small, large in zip(("time", "memory"), ("s", "GB"), *measured, strict=True):
        detail = f"{small:.2f} {unit}, then {large:.2f} {unit}"
        report(f"Reading ten times the edges, {name}", large / small, "times", at_most=12, detail=detail)
