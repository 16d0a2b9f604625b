"""Puts a seeded sample of small faults into protocol/, one at a time, and counts those that the tests catch."""

import argparse
import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path
from queue import SimpleQueue

import pytest

from tests.mutation.copies import TIMED_OUT, applied, copy_project, pytest_in
from tests.mutation.mutants import sample
from tests.mutation.reach import Reach
from tests.support import ROOT

TARGET = 0.9
FIRST_SECONDS = 1  # of tests. Most mutants fall to these, and collecting all the others would take longer.
HANGS, CANNOT_LOAD = "a test never ends", "the tests cannot be loaded"


def catcher(mutant, copy, reach, seconds):
    """The test that fails, or None."""
    tests = reach.tests_of(mutant)
    started = [0, *accumulate(map(reach.seconds, tests))]
    with applied(mutant, copy):
        for low, high in ((0, FIRST_SECONDS), (FIRST_SECONDS, seconds)):
            batch = [test for test, time in zip(tests, started, strict=False) if low <= time < high]
            if batch and (failed := first_failure(copy, batch, reach)):
                return failed
    return None


def first_failure(copy, tests, reach):
    options = ["-x", "-q", "--tb=no", "--cache-clear", "-p", "no:cov", "-p", "no:xdist"]
    status, _ = pytest_in(copy, [*options, *tests], timeout=30 + 2 * sum(map(reach.seconds, tests)))
    if status == pytest.ExitCode.TESTS_FAILED:
        return next(iter(json.loads((copy / ".pytest_cache/v/cache/lastfailed").read_text())))
    return {pytest.ExitCode.OK: None, TIMED_OUT: HANGS}.get(status, CANNOT_LOAD)


def equivalents():
    """The mutants that change no behaviour, as the path and the line before and after."""
    blocks = Path(__file__).with_name("equivalent.txt").read_text().split("\n\n")[1:]
    lines = ([line.strip() for line in block.splitlines()] for block in blocks)
    return {(head.partition(":")[0], old[2:], new[2:]) for head, old, new in lines}


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument("--mutants", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--under", default="protocol", help="a folder or a file of protocol/")
    parser.add_argument(
        "--seconds", type=float, default=60, help="of tests, after which a mutant has survived"
    )
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of some mutants of the sample")
    parser.add_argument("--verbose", action="store_true", help="also name the test that caught each")
    return parser.parse_args()


def run(arguments, folder):
    copies = SimpleQueue()
    for worker in range(arguments.workers):
        copies.put(first := copy_project(folder / str(worker)))
    reach = Reach(first, ROOT / ".mutation_cache.json")
    mutants = dict(enumerate(sample(first, arguments.mutants, arguments.seed, arguments.under)))
    mutants = {number: mutants[number] for number in arguments.only or mutants}
    harmless = equivalents()
    judged = {n: one for n, one in mutants.items() if (one.path, *one.first_difference[1:]) not in harmless}

    def judge(mutant):
        copy = copies.get()
        try:
            return catcher(mutant, copy, reach, arguments.seconds)
        finally:
            copies.put(copy)

    catchers = []
    with ThreadPoolExecutor(arguments.workers) as pool:
        for number, test in zip(judged, pool.map(judge, judged.values()), strict=True):
            if test:
                catchers.append(test)
            if arguments.verbose or not test:
                print(f"{number} {f'caught ({test})' if test else 'survived'}: {judged[number]}", flush=True)

    named = sorted(set(catchers) - {HANGS, CANNOT_LOAD})
    if named and (failed := first_failure(first, named, reach)):
        raise SystemExit(f"no figure can be given, since this happens without any mutant: {failed}")
    share = len(catchers) / max(len(judged), 1)
    print(f"{len(catchers)} of {len(judged)} caught: {share:.1%}, against a target of {TARGET:.0%}")
    print(f"{catchers.count(HANGS)} of them by a timeout, and {catchers.count(CANNOT_LOAD)} on import")
    print(f"{len(mutants) - len(judged)} more change no behaviour")
    return share >= TARGET


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(0 if run(parse_arguments(), Path(temporary).resolve()) else 1)
