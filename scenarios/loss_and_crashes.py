"""Cost, time and error against loss, crashes and churn, with and without reliable delivery."""

from itertools import product

from scenarios.kit import Study, lines, run_scenario

DELIVERY: dict[str, dict[str, object]] = {
    "reliable": {"reliable": True},
    "reliable, deadline 120": {"reliable": True, "deadline": 120},
    "best effort": {"reliable": False},
}
LABELS = {
    "loss": "loss",
    "crash_fraction": "share that crashes by round 20",
    "churn": "crashes a round, each for 100",
}


def main(study: Study) -> None:
    graph = study.network("er:n=200,degree=4", quick="er:n=20,degree=4")
    settings = {
        "graph": graph,
        "alpha": 0.15,
        "q": 0.9,
        "f": 0.3,
        "radius": 1,
        "redraws": 19,
        **study.trials(100),
    }
    # With no minimum coverage the sink always answers, so the error shows what a missing subtree does.
    settings |= {"min_coverage": 0, "crash_time": "uniform:high=20", "engine": "simpy"}
    faults = {
        "loss": study.pick([0, 0.05, 0.1, 0.2, 0.3], [0, 0.2]),
        "crash_fraction": study.pick([0, 0.05, 0.1, 0.2], [0, 0.1]),
        "churn": study.pick([0, 0.05, 0.1, 0.2], [0, 0.02]),
    }
    found = {}
    for fault, levels in faults.items():
        restarts = {"restart_after": 100} if fault == "churn" else {}
        found[fault] = study.sweep(settings | restarts, {"delivery": DELIVERY, fault: levels})

    panels = study.panels(3, 3)
    for axes, (fault, measure) in zip(
        panels, product(faults, ("messages", "rounds", "mean_error")), strict=True
    ):
        lines(axes, found[fault], fault, measure, "delivery", ylim=(0, None), xlabel=LABELS[fault])
    rows = [dict.fromkeys(faults, 0) | row for rows in found.values() for row in rows]
    study.save(rows, panels, "Loss, crashes and churn")


if __name__ == "__main__":
    run_scenario(main)
