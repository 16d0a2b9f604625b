"""The calibrated test's table in docs/verdicts.md."""

from tests.benchmarks.measure import FACEBOOK, hotspot_sim
from tests.support import DATA, ENRON

CASES = {
    "Enron": (ENRON, 0.06, 0.05, 8, 10),
    "Internet AS": (DATA / "graphs" / "as-caida20071105.txt", 0.067, 0.05, 8, 10),
    "Facebook": (FACEBOOK, 0.03, 0.10, 8, 10),
}


def trials(name, flags):
    settings = zip(("--graph", "--alpha", "--q", "--f", "--sources"), CASES[name], strict=True)
    return hotspot_sim(
        "trials", *(word for pair in settings for word in pair), "--seed", 1, *flags.split()
    ).output


def interval(rate):
    return "{rate:.3f} [{low:.3f}, {high:.3f}]".format(**rate)


def main():
    for name in ("Enron", "Internet AS", "Facebook"):
        for radius in (1, 2, 3):
            result = trials(name, f"--test calibrated --radius {radius} --match-count --trials 2000")
            error, minimum = result["mean_error"], result["rule"]["min_reporters"]
            print(
                f"{name}, radius {radius}, minimum {minimum}: mean error {interval(error)}, {error['count']} errors",
                flush=True,
            )
