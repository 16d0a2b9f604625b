"""The lean and the multiscale test's aim, and their false alarms under faults."""

import networkx as nx
from scipy.stats import binom

import sim
from tests.benchmarks.measure import report
from tests.support import DATA, ENRON

NAMES = ("graph", "alpha", "q", "f", "sources")
CASES = {
    "Enron": (ENRON, 0.06, 0.05, 8, 10),
    "Internet AS": (DATA / "graphs" / "as-caida20071105.txt", 0.067, 0.05, 8, 10),
    "Power law": ("powerlaw:n=8400", 0.05, 0.1, 6, 3),
    "Random": ("er:n=8000,degree=2", 0.05, 0.1, 6, 1),
    "Grid": ("grid:side=90", 0.02, 0.1, 10, 1),
    "Geometric": ("geometric:n=5000,degree=10", 0.03, 0.1, 8, 1),
    "Small world": ("smallworld:n=5000,degree=6,rewire=0.05", 0.04, 0.1, 6, 2),
    "Tree": ("tree:n=4000", 0.02, 0.2, 5, 1),
    "Power grid": (DATA / "formats" / "power.gml", 0.02, 0.15, 10, 1),
}
FAULTS = {"loss": 0.1, "crash_fraction": 0.1, "crash_time": "uniform:high=40", "min_coverage": 0}
TRIALS = 2000


def flags_of(case):
    return [word for name, value in zip(NAMES, case, strict=True) for word in (f"--{name}", value)]


def settings_of(case, test):
    return sim.Settings(**dict(zip(NAMES, case, strict=True)), test=test, seed=1, trials=TRIALS)


def report_alarms(what, result):
    most = binom.ppf(0.995, TRIALS, 0.05) / TRIALS
    detail = f"power {1 - result.misses.rate:.3f}"
    report(
        f"{what}, false alarms",
        100 * result.false_alarms.rate,
        "%",
        at_most=round(100 * most, 2),
        detail=detail,
    )


def report_aim(name, test):
    settings = settings_of(CASES[name], test).without("Trials")
    graph, hits = sim.load_graph(settings), []
    for seed in range(1, 201):
        result = sim.run(settings, graph=graph, seed=seed, engine="array")
        if result.verdict == "epidemic":
            infected = dict(zip(result.per_node["node"], result.per_node["infected"], strict=True))
            hits.append(any(map(infected.get, nx.ego_graph(graph, result.where[0].node, 2))))
    report(
        f"{name}, {test}, first cluster within two hops",
        100 * sum(hits) / len(hits),
        "%",
        at_least=80,
        detail=f"{len(hits)} alarms",
    )


def main():
    for test in ("lean", "multiscale"):
        for name in ("Grid", "Geometric", "Power grid"):
            report_aim(name, test)
        # Faults need SimPy, and so a small network.
        small = settings_of(("er:n=60,degree=3", 0.25, 0.8, 0.5, 1), test)
        report_alarms(f"{test}, crashes and loss", sim.trials(small, budget=16, **FAULTS))
