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


DATED = """
import json, sys, time
from sim import Settings
from sim.settings import resolve
from sim.settings.monitor import batches_for
from sim.settings.spec import specify
if sys.argv[2] == "-":
    sys.stdin = open(sys.argv[1])
spec = specify(resolve(Settings(graph="ring:n=5000", reports=sys.argv[2], engine="array"), "monitor"))
start = time.perf_counter()
reports = sum(len(batch.reporters) for batch in batches_for(spec))
print(json.dumps({"seconds": time.perf_counter() - start}))
"""


def dated_reports(folder):
    """Daily counts of 5,000 regions, over 100 days and over 1,000."""
    path, seconds = Path(folder, "counts.csv"), {"a file": [], "standard input": []}
    for days in (100, 1000):
        counts = np.random.default_rng(0).poisson(0.2, (days, 5000)).tolist()
        with path.open("w") as file:
            file.write("date,region,cases\n")
            for day, row in zip(np.datetime64("2020-01-01") + np.arange(days), counts, strict=True):
                file.writelines(f"{day},{region},{count}\n" for region, count in enumerate(row))
        for own, source in zip(seconds.values(), (path, "-"), strict=True):
            runs = (process(sys.executable, "-c", DATED, path, source) for _ in range(2))
            own.append(min(run.output["seconds"] for run in runs))
    for route, (small, large) in seconds.items():
        detail = f"{small:.2f} s, then {large:.2f} s"
        report(
            f"Reading ten times the dated rows from {route}",
            large / small,
            "times",
            at_most=12,
            detail=detail,
        )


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
        dated_reports(folder)
        path, measured = Path(folder, "edges.txt"), []
        for edges in (500_000, 5_000_000):
            np.savetxt(path, np.random.default_rng(0).integers(edges // 10, size=(edges, 2)), fmt="%d")
            measured.append(best_of_three(OURS, path))
    for name, unit, small, large in zip(("time", "memory"), ("s", "GB"), *measured, strict=True):
        detail = f"{small:.2f} {unit}, then {large:.2f} {unit}"
        report(f"Reading ten times the edges, {name}", large / small, "times", at_most=12, detail=detail)
