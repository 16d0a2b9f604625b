"""Delay against the false-alarm interval: the monitor, a repeated snapshot test, and a CUSUM on report counts."""

from functools import cache

import numpy as np

import sim
from scenarios.kit import Study, averaged, lines, run_scenario

INTERVALS = (50, 200, 1000)  # mean epochs between false alarms
LOOK_EVERY = 5  # epochs between snapshot tests
LOOK_BACK = 10  # epochs of reports in each snapshot
QUIET_RUNS = 50  # simulated streams with no epidemic, on which the CUSUM's thresholds are tuned
QUIET_EPOCHS = 4000  # in each of them
LEGEND = {"watch": "monitor", "snapshots": "snapshots", "count": "count"}  # by a method's name in stored runs


@cache
def cusum_thresholds(
    size: int, background: float, swing: tuple[float, ...], reference: float
) -> dict[int, float]:
    """For each interval, the lowest threshold whose false alarms are at least that far apart on average.

    They are tuned on simulated counts, so this baseline has the advantage of knowing the background rate.
    """
    rng = np.random.default_rng(0)
    thresholds = np.geomspace(1, 30 * reference + 30, 80)[:, None]
    sums = np.zeros((len(thresholds), QUIET_RUNS))
    alarms = np.zeros(len(thresholds))
    rates = np.minimum(1, background * rng.choice(swing, (QUIET_EPOCHS, QUIET_RUNS)))
    for counts in rng.binomial(size, rates):
        sums = np.maximum(0, sums + counts - reference)
        alarms += (sums >= thresholds).sum(axis=1)
        sums[sums >= thresholds] = 0
    total_epochs = QUIET_RUNS * QUIET_EPOCHS
    return {every: float(thresholds[np.argmax(alarms * every <= total_epochs), 0]) for every in INTERVALS}


def cusum_alarms(epochs: list[sim.Epoch], reference: float, threshold: float) -> list[int]:
    """The epochs in which a CUSUM of the count of reports reaches the threshold. It restarts after each."""
    alarms = []
    total = 0.0
    for epoch in epochs:
        total = max(0, total + epoch.reports - reference)
        if total >= threshold:
            alarms.append(epoch.epoch)
            total = 0
    return alarms


def snapshot_p_values(settings: sim.Settings, epochs: list[sim.Epoch]) -> dict[int, float]:
    """By epoch, the lean test's p-value on the recent reports, from the onset until every interval has an alarm."""
    snapshot = settings.without("Monitoring", "Snapshot", "Report table").replace(test="lean", redraws=399)
    first_look = (settings.onset or 0) + settings.seed % LOOK_EVERY
    p_values = {}
    for now in range(first_look, settings.epochs, LOOK_EVERY):
        window = epochs[max(0, now + 1 - LOOK_BACK) : now + 1]
        recent = {label for epoch in window for label in epoch.reporters}
        p_values[now] = sim.run(snapshot, reporters=recent).p_value or 1
        if p_values[now] <= LOOK_EVERY / INTERVALS[-1]:
            break
    return p_values


def delays(settings: sim.Settings) -> dict[str, dict[str, int]]:
    """For each method and interval, the epochs from the onset to its next alarm, or to the end."""
    onset = settings.onset or 0
    streams = {every: list(sim.monitor(settings, false_alarm_every=every)) for every in INTERVALS}
    epochs = streams[INTERVALS[0]]  # all streams have the same reports
    size = epochs[0].nodes_counted
    p_values = snapshot_p_values(settings, epochs)
    # The CUSUM's reference value lies halfway between the mean counts without and with an epidemic.
    background_reports = size * settings.background * float(np.mean(settings.swing))
    true_reports = (settings.growth or 0) * settings.q
    reference = background_reports + true_reports / 2
    found = {}
    for every, threshold in cusum_thresholds(size, settings.background, settings.swing, reference).items():
        alarms_by_method = {
            "watch": [epoch.epoch for epoch in streams[every] if epoch.alarm],
            "snapshots": [now for now, p_value in p_values.items() if p_value <= LOOK_EVERY / every],
            "count": cusum_alarms(epochs, reference, threshold),
        }
        for method, alarms in alarms_by_method.items():
            detected = min(now for now in (*alarms, settings.epochs) if now >= onset)
            found[f"{method} {every}"] = detected - onset
    return {"delays": found}


def main(study: Study) -> None:
    grid, random = study.pick(("grid:side=50", "er:n=3000,degree=3"), ("grid:side=10", "er:n=100,degree=3"))
    networks = study.networks({"grid": {"graph": grid}, "random": {"graph": random}})
    backgrounds = {"steady": {"swing": "1"}, "swinging": {"swing": "0.5,1,1,2"}}
    onset, horizon = study.pick((20, 40), (3, 4))
    settings = {"engine": "array", "onset": onset, "epochs": onset + horizon, "growth": 8, "q": 0.4}
    repeats = study.pick(study.trials(100)["trials"], 2)
    runs = study.sweep(settings, {"network": networks, "rate": backgrounds}, repeats=repeats, measure=delays)
    each = [
        {
            "panel": f"{run['network']}, {run['rate']} rate",
            "method": key.split()[0],
            "interval": int(key.split()[1]),
            "delay": delay,
        }
        for run in runs
        for key, delay in run["delays"].items()
    ]
    rows = averaged(each, ["panel", "method", "interval"], ["delay"])

    panels = study.panels(2, len(networks), sharey=True)
    for panel, title in zip(panels, dict.fromkeys(row["panel"] for row in rows), strict=True):
        own = [{**row, "method": LEGEND[row["method"]]} for row in rows if row["panel"] == title]
        own.sort(key=lambda row: (row["method"], row["interval"]))
        lines(
            panel,
            own,
            "interval",
            "delay",
            "method",
            title=title,
            xscale="log",
            xlabel="epochs between false alarms",
            ylabel=f"mean delay, at most {horizon}",
        )
    study.save(rows, panels, "How soon the alarm rings")


if __name__ == "__main__":
    run_scenario(main)
