"""What moving nodes cost, at one size and at ten times that, at the same density."""

import time
from statistics import median

import sim
from protocol import Send
from tests.benchmarks.measure import report
from tests.machines import Hops

PAIRS = 3


class Greeter:
    def __init__(self, me):
        pass

    def start(self):
        return []

    def receive(self, inbox):
        return []

    def neighbours_changed(self, came, went):
        return [Send(came, Hops(0))]


def timed(size, mobility):
    start = time.process_time()
    run = sim.simulate(Greeter, graph=f"geometric:n={size}", mobility=mobility, time_limit=100)
    return time.process_time() - start, run.link_changes


def main():
    for mobility in ("waypoint:speed=0.1", "walk:speed=0.1"):
        timed(10, mobility)  # which does the imports
        pairs = [(timed(1000, mobility), timed(10_000, mobility)) for _ in range(PAIRS)]
        (_, few), (seconds, many) = pairs[-1]
        ratio = median(large[0] / small[0] for small, large in pairs)
        detail = f"{few:,} and {many:,} changes; {seconds:.1f} s"
        report(f"{mobility}, 10,000 nodes over 1,000", ratio, "times", at_most=15, detail=detail)
