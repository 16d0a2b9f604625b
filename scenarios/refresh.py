"""The monitor's delay and bytes against the refresh interval, on moving nodes or on timed contacts."""

from statistics import fmean

import sim
from scenarios.kit import Study, averaged, lines, run_scenario

PRESETS: dict[str, dict[str, object]] = {
    "moving": {},
    # A round is a second, and an epoch ten minutes. Two who have met stay linked for that long.
    "school": {"link_times": "1", "contact_length": "10min", "round_length": "1s", "epoch_rounds": 600},
}
NEVER = 64  # epochs, which is longer than any stream here
MEASURES = {
    "delay": "mean delay, in epochs",
    "bytes": "bytes in an epoch",
    "recall": "recall of the neighbourhoods",
}


def until_alarm(settings: sim.Settings) -> dict[str, float]:
    """Follows one stream to its first alarm from the onset on, or to its end. Epoch 0 is the same for all."""
    onset, epochs = settings.onset or 0, []
    for epoch in sim.monitor(settings):
        epochs.append(epoch)
        if epoch.alarm and epoch.epoch >= onset:
            break
    return {
        "delay": epochs[-1].epoch - onset + (not epochs[-1].alarm),
        "bytes": fmean(epoch.cost.bytes for epoch in epochs[1:] if epoch.cost),
        "recall": fmean(epoch.knowledge.recall or 0 for epoch in epochs[1:] if epoch.knowledge),
    }


def main(study: Study) -> None:
    network: dict[str, object]
    if contacts := study.preset(PRESETS):
        if not study.graph:
            raise sim.InputError("this preset is for timed contacts; give those as --graph")
        network = contacts | {"graph": study.network(study.graph)}
    else:
        network = study.placed_network("geometric:n=300,degree=8", quick="geometric:n=20,degree=8")
        network |= {"mobility": "waypoint:speed=0.002", "epoch_rounds": 1000}
    onset, horizon = study.pick((17, 30), (2, 3))
    # Uplinks keep everyone counted, so the delay shows only what stale neighbourhoods do.
    settings = network | {"uplinks": True, "budget": 32, "measure_knowledge": True}
    settings |= {"onset": onset, "epochs": onset + horizon, "growth": 2, "q": 0.8}
    intervals = study.pick([1, 2, 4, 8, 16, NEVER], [1, NEVER])
    repeats = study.pick(study.trials(20)["trials"], 2)
    runs = study.sweep(settings, {"refresh": intervals}, repeats=repeats, measure=until_alarm)
    rows = averaged(runs, ["refresh"], list(MEASURES))

    panels = study.panels(3)
    for axes, (measure, label) in zip(panels, MEASURES.items(), strict=True):
        axes.set_xscale("log", base=2)
        lines(axes, rows, "refresh", measure, xlabel="epochs between refreshes", ylabel=label, ylim=(0, None))
    study.save(rows, panels, "Refreshing the monitor's neighbourhoods")


if __name__ == "__main__":
    run_scenario(main)
