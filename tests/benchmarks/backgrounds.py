"""Backgrounds that are uneven: the classes of --baseline, and --learn. Both were designed on other seeds."""

from random import Random
from statistics import mean

import networkx as nx
from scipy.stats import binom

import sim
from tests.benchmarks.measure import report
from tests.benchmarks.monitor import first_alarm

SIDE = 30
TRIALS = 2000
STREAMS = range(5000, 5300)


def grid_with(**attributes):
    """Each attribute is a function of a node's column and row."""
    graph = nx.grid_2d_graph(SIDE, SIDE)
    for (column, row), own in graph.nodes.items():
        own.update({name: value(column, row) for name, value in attributes.items()})
    return nx.convert_node_labels_to_integers(graph)


def report_ages(youngest, oldest, doubling):
    def age(column, row):
        return youngest + (oldest - youngest) * (column + row / SIDE) / SIDE

    graph = grid_with(age=age, rate=lambda *place: 2 ** ((age(*place) - youngest) / doubling))
    rates = {"truth": "baseline-rates", "rates_by": "rate", "alpha": 0.03, "q": 0.7, "f": 4}
    for test in ("multiscale", "permutation"):
        result = sim.trials(graph=graph, baseline="age", test=test, trials=TRIALS, seed=1, **rates)
        most = round(100 * binom.ppf(0.995, TRIALS, 0.05) / TRIALS, 2)
        what = f"Ages {youngest} to {oldest}, doubling every {doubling}, {test}, false alarms"
        report(what, 100 * result.false_alarms.rate, "%", at_most=most)


def gradient(rng):
    return lambda column, row: 1 + 2 * column / (SIDE - 1)


def block(rng):
    left, top = rng.randrange(SIDE - 4), rng.randrange(SIDE - 4)
    return lambda column, row: 10 if 0 <= column - left < 5 and 0 <= row - top < 5 else 1


def regions(rng):
    rates = [rng.lognormvariate(0, 0.5) for _ in range(9)]
    return lambda column, row: rates[3 * (3 * column // SIDE) + 3 * row // SIDE]


def report_learning(learn):
    for background in (gradient, block, regions):
        stream = {"truth": "baseline-rates", "rates_by": "rate", "learn": learn, "epochs": learn + 100}
        firsts = [
            first_alarm(graph=grid_with(rate=background(Random(seed))), seed=seed, **stream)
            for seed in STREAMS
        ]
        what = f"--learn {learn}, {background.__name__}, quiet streams with an alarm"
        report(what, 100 * mean(first is not None for first in firsts), "%", at_most=20 if learn else None)


def mean_delay(learn, onset, growth):
    stream = {"graph": f"grid:side={SIDE}", "onset": onset, "epochs": onset + 100, "growth": growth, "q": 0.4}
    return mean(
        (first_alarm(onset, seed=seed, learn=learn, **stream) or onset + 100) - onset for seed in STREAMS
    )


def main():
    for ages in ((65, 85, 7), (65, 85, 3), (1, 100, 7), (1000, 1100, 25)):
        report_ages(*ages)
    for learn in (0, 100, 365):
        report_learning(learn)
    for learn in (100, 365):
        for growth in (8, 4):
            without, learned = (mean_delay(epochs, learn + 10, growth) for epochs in (0, learn))
            detail = f"{learned:.1f} epochs against {without:.1f}"
            most = 1.2 if learn == 365 else None
            report(
                f"--learn {learn}, growth {growth}, delay",
                learned / without,
                "times",
                at_most=most,
                detail=detail,
            )
