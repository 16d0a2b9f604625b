"""False alarms where groups report at different rates, and power on real outbreaks."""

import csv
import tempfile
from pathlib import Path

from scipy.stats import binom

import sim
from scenarios.real_outbreak import powers
from tests.benchmarks.measure import report
from tests.support import DATA

TRIALS = 1000
MOST = round(100 * binom.ppf(0.995, TRIALS, 0.05) / TRIALS, 2)


def outbreak(name):
    stem = DATA / "outbreaks" / name
    return {"graph": f"{stem}.edges.csv", "nodes": f"{stem}.nodes.csv", "component": "all"}


def rows_of(name):
    with Path(outbreak(name)["nodes"]).open(newline="") as file:
        return list(csv.DictReader(file))


def cases_by(name, time):
    return [row["node"] for row in rows_of(name) if row["onset"] and float(row["onset"]) <= time]


def report_alarms(what, allowance, share, **settings):
    """`share` of the nodes report, roughly."""
    settings |= {"alpha": share / 5, "q": 1, "f": 4, "trials": TRIALS, "seed": 1, "redraws": 99}
    before = sim.trials(test="lean", **settings).false_alarms.rate
    for test in ("permutation", "lean", "multiscale"):
        rate = sim.trials(test=test, **settings, **allowance).false_alarms.rate
        report(
            f"{what}, {test}, false alarms",
            100 * rate,
            "%",
            at_most=MOST,
            detail=f"lean without: {100 * before:.1f}%",
        )


def report_groups(name, folder):
    rows, halves = rows_of(name), Path(folder) / "halves.csv"
    doubled = sorted({row["group"] for row in rows})[::2]
    halves.write_text(
        "node,group,rate\n"
        + "".join(f"{row['node']},{row['group']},{1 + (row['group'] in doubled)}\n" for row in rows)
    )
    for what, truth in {
        "equal rates": {},
        "half twice as often": {"truth": "baseline-rates", "rates_by": "rate", "nodes": str(halves)},
        "log-normal rates": {"truth": "group-rates", "rates_by": "group"},
    }.items():
        report_alarms(f"{name}, {what}", {"strata": "group"}, 0.1, **outbreak(name) | truth)


def main():
    for name, time, least in (("fmd", 35, 75), ("kfamily", 3, 45)):
        alpha = len(cases_by(name, time)) / len(rows_of(name))
        alarms = powers(sim.Settings(**outbreak(name), alpha=alpha, q=0.5, f=1, trials=500, seed=1))["alarms"]
        others = ", ".join(f"{test} {count / 5:.1f}%" for test, count in alarms.items() if test != "lean")
        report(
            f"{name} at {time}, thinned, power of lean",
            alarms["lean"] / 5,
            "%",
            at_least=least,
            detail=others,
        )
    for name, time in (("kfamily", 3), ("covid", 50)):
        for test in ("permutation", "lean"):
            result = sim.run(
                **outbreak(name), reporters=cases_by(name, time), strata="group", test=test, engine="array"
            )
            report(f"{name} at {time}, {test} with strata, p", result.p_value, "", at_most=0.05)
        with tempfile.TemporaryDirectory() as folder:
            report_groups(name, folder)
    for test in ("permutation", "lean", "multiscale"):
        epidemic = {"alpha": 0.02, "q": 0.15, "f": 8, "trials": TRIALS, "seed": 1, "test": test}
        split, plain = (
            1 - sim.trials(**outbreak("covid"), **epidemic, baseline=name).misses.rate
            for name in ("population", None)
        )
        report(f"covid, {test}, power with --baseline population", split, "", detail=f"without: {plain:.2f}")
    for count in (50, 235):
        truth = outbreak("covid") | {"truth": "baseline-rates", "rates_by": "population"}
        report_alarms(f"{count} counties by population", {"baseline": "population"}, count / 3109, **truth)
