"""Coverage, error and cost against the speed at which nodes move."""

from scenarios.kit import Study, averaged, lines, run_scenario

ROUTES = {"over the moving links": {"uplinks": False}, "with uplinks": {"uplinks": True}}
MEASURES = {"coverage": "share of nodes counted", "mean_error": "mean error", "bytes": "bytes"}
NETWORKS = 10  # each has its own movement


def main(study: Study) -> None:
    network = study.placed_network("geometric:n=80,degree=12", quick="geometric:n=16,degree=8")
    settings = network | {"alpha": 0.25, "q": 0.9, "f": 0.3, "test": "multiscale", "redraws": 39}
    settings |= {"trials": study.trials(5)["trials"], "match_count": True}
    speeds = study.pick([0.003, 0.03, 0.1, 0.3, 1, 3], [0.003, 0.1])
    models = {speed: {"mobility": f"waypoint:speed={speed}"} for speed in speeds}
    runs = study.sweep(settings, {"route": ROUTES, "speed": models}, repeats=study.pick(NETWORKS, 1))
    rows = averaged(runs, ["route", "speed"], [*MEASURES, "rounds"])

    panels = study.panels(3)
    for axes, (measure, label) in zip(panels, MEASURES.items(), strict=True):
        lines(axes, rows, "speed", measure, "route", xlabel="speed, in metres a round", ylabel=label)
        axes.set(xscale="log", ylim=(0, 1.05 if measure == "coverage" else None))
    study.save(rows, panels, "Moving nodes")


if __name__ == "__main__":
    run_scenario(main)
