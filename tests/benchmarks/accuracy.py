"""The tables of docs/verdicts.md. They take about half an hour, so `make bench` runs them only by name."""

from tests.benchmarks.measure import FACEBOOK, hotspot_sim
from tests.support import DATA, ENRON

CASES = {
    "Enron": (ENRON, 0.06, 0.05, 8, 10),
    "Internet AS": (DATA / "graphs" / "as-caida20071105.txt", 0.067, 0.05, 8, 10),
    "Random": ("er:n=8000,degree=2", 0.05, 0.2, 4, 1),
    "Grid": ("grid:side=90", 0.02, 0.2, 8, 1),
    "Facebook": (FACEBOOK, 0.03, 0.10, 8, 10),
}
CONDITIONS = ["", "--noise-prob 0.3 --noise-shift 2", "--null degree --truth degree-biased"]


def trials(name, flags):
    settings = zip(("--graph", "--alpha", "--q", "--f", "--sources"), CASES[name], strict=True)
    return hotspot_sim(
        "trials", *(word for pair in settings for word in pair), "--seed", 1, *flags.split()
    ).output


def interval(rate, *, complement=False):
    values = (
        [1 - rate[key] for key in ("rate", "high", "low")]
        if complement
        else [rate[key] for key in ("rate", "low", "high")]
    )
    return "{:.3f} [{:.3f}, {:.3f}]".format(*values)


def main():
    for name in ("Enron", "Internet AS", "Facebook"):
        for radius in (1, 2, 3):
            result = trials(name, f"--test calibrated --radius {radius} --match-count --trials 2000")
            error, minimum = result["mean_error"], result["rule"]["min_reporters"]
            print(
                f"{name}, radius {radius}, minimum {minimum}: mean error {interval(error)}, {error['count']} errors",
                flush=True,
            )
    for flags in CONDITIONS:
        for name in ("Enron", "Internet AS", "Random", "Grid"):
            result = trials(name, f"--trials 1000 {flags}")
            power, alarms = interval(result["misses"], complement=True), interval(result["false_alarms"])
            print(f"{name} {flags}: power {power}, false alarms {alarms}", flush=True)
