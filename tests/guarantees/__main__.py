"""Searches seeded setups of the detector for faults that break a guarantee."""

import argparse
import math
import os
import sys

from sim.base.forks import in_parallel
from tests.guarantees.search import CASES, failure

parser = argparse.ArgumentParser(prog="python -m tests.guarantees", description=__doc__)
parser.add_argument("--cases", type=int, default=10_000, help=f"in all; each setup has {CASES}")
parser.add_argument("--first", type=int, default=0, help="the number of the first setup")
arguments = parser.parse_args()

count = math.ceil(arguments.cases / CASES)
failed = 0
for _, report in in_parallel(lambda place: failure(arguments.first + place), count, os.cpu_count()):
    if report:
        failed += 1
        print(report, flush=True)
print(f"{count - failed:,} setups passed {CASES} cases each, and {failed:,} failed")
sys.exit(1 if failed else 0)
