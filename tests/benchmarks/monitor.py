"""The watch's false alarms, delays and costs. It was designed on seed 777, and is scored on seeds from 1000."""

import csv
import tempfile
from pathlib import Path
from random import Random
from statistics import mean, median

import sim
from tests.benchmarks.groups import outbreak, rows_of
from tests.benchmarks.measure import report

GRID, GEOMETRIC = "grid:side=50", "geometric:n=2500,degree=10"
RANDOM, POWER_LAW = "er:n=3000,degree=3", "powerlaw:n=2500"
SWINGS = {"swing": (0.5, 1, 1, 2)}
BACKGROUNDS = {
    "swinging": SWINGS,
    "once": {"habit": "once"},
    "chronic": {"habit": "chronic"},
    "group rates": {"truth": "group-rates", "strata": "group"},
}


def first_alarm(since=0, **settings):
    epochs = sim.monitor(engine="array", redraws=19, **settings)
    return next((epoch.epoch for epoch in epochs if epoch.alarm and epoch.epoch >= since), None)


def report_false_alarms(graph):
    network = sim.load_graph(graph=graph, seed=1000)
    for place, own in enumerate(network.nodes.values()):
        own["group"] = 4 * place // len(network)
    network = sim.settings.network_for(sim.Settings(graph=network, strata="group"))
    for name, background in BACKGROUNDS.items():
        expiries = sum(
            first_alarm(graph=network, seed=seed, **background) is not None for seed in range(1000, 1500)
        )
        report(f"{graph}, {name}, quiet streams with an alarm", expiries / 5, "%", at_most=20)


def report_delay(graph, most=None):
    stream = {"graph": graph, "epochs": 50, "onset": 20, "growth": 8, "q": 0.4, **SWINGS}
    delays = [(first_alarm(20, seed=seed, **stream) or 99) - 20 for seed in range(1000, 1300)]
    found = 100 * mean(delay < 30 for delay in delays)
    report(f"{graph}, median delay", median(delays), "epochs", at_most=most)
    report("  found within 30 epochs", found, "%", at_least=50 if graph == RANDOM else None)


def report_cost(graph):
    quiet = mean(epoch.cost.bytes for epoch in list(sim.monitor(graph=graph, epochs=20, seed=1000))[12:])
    lean = sim.run(graph=graph, test="lean", truth="uniform", alpha=0.01, q=1, f=0, seed=1000).cost.bytes
    report(
        f"{graph}, a quiet epoch over a lean run",
        100 * quiet / lean,
        "%",
        at_most=25,
        detail=f"{quiet:,.0f} bytes",
    )


def alarm_in(settings):
    cases = 0
    for epoch in sim.monitor(engine="array", **settings):
        cases += epoch.reports
        if epoch.alarm:
            return epoch.start, cases
    return None


def report_real(name, folder):
    day, cases = alarm_in(outbreak(name) | {"report_attribute": "onset"})
    report(f"{name}, first alarm", day, "days", detail=f"{cases} cases")
    rows, path, found = rows_of(name), Path(folder) / "shuffled.csv", []
    for seed in range(100):
        onsets = Random(seed).sample([row["onset"] for row in rows], len(rows))
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(
                [("node", "onset"), *zip((row["node"] for row in rows), onsets, strict=True)]
            )
        found += filter(None, [alarm_in(outbreak(name) | {"reports": path})])
    report("  shuffles with an alarm", len(found), "of 100", detail=f"days and cases: {sorted(found)}")


def main():
    for graph, most in ((GRID, 9), (GEOMETRIC, 8), (RANDOM, None), (POWER_LAW, None)):
        report_delay(graph, most)
        report_cost(graph)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("fmd", "covid"):
            report_real(name, folder)
    for graph in (GRID, GEOMETRIC, POWER_LAW):
        report_false_alarms(graph)
