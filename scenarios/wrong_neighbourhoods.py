"""Error against missing edges, spurious edges, and hop counts corrupted in transit."""

from scenarios.kit import Study, lines, run_scenario

MISTAKES = {
    "missing_edges": ("share of edges missing", [0, 0.2, 0.4, 0.6]),
    "spurious_edges": ("spurious edges for each true one", [0, 0.5, 1, 2]),
    "corrupt_prob": ("chance that a hop count is off by one", [0, 0.1, 0.3, 0.6]),
}
TUNINGS = {
    "retuned": {"calibrate_without_noise": False},
    "tuned on the truth": {"calibrate_without_noise": True},
}


def main(study: Study) -> None:
    graph = study.network("smallworld:n=400,degree=4", quick="smallworld:n=60,degree=4")
    settings = {"graph": graph, "alpha": 0.15, "q": 0.6, "f": 1, "radius": 2, "test": "calibrated"}
    settings |= {"discovery": "reporters", "engine": "simpy", **study.trials(100)}

    rows = []
    panels = study.panels(3, sharey=True)
    for axes, (mistake, (label, levels)) in zip(panels, MISTAKES.items(), strict=True):
        found = study.sweep(settings, {"tuning": TUNINGS, mistake: study.pick(levels, levels[::2])})
        lines(axes, found, mistake, "mean_error", "tuning", xlabel=label)
        rows += [dict.fromkeys(MISTAKES, 0) | row for row in found]
    study.save(rows, panels, "Error against wrong knowledge of the neighbourhood")


if __name__ == "__main__":
    run_scenario(main)
