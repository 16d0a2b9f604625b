"""Type I and II errors against distance noise, with T tuned without noise and retuned."""

from itertools import product

from scenarios.kit import Study, lines, run_scenario

TUNINGS = {
    "tuned without noise": {"calibrate_without_noise": True},
    "retuned": {"calibrate_without_noise": False},
}
ERRORS = {"false_alarms": "false alarms (type I)", "misses": "misses (type II)"}


def main(study: Study) -> None:
    graph = study.network("er:n=4000,degree=2", quick="er:n=500,degree=2")
    settings = {
        "graph": graph,
        "alpha": 0.2,
        "q": 0.3,
        "f": 4 / 3,
        "test": "calibrated",
        **study.trials(2000),
    }
    radii = study.pick((1, 2, 3), (2,))
    rules = {
        f"radius {radius}, d = {d}": {"radius": radius, "noise_shift": d} for radius in radii for d in (1, 2)
    }
    chances = study.pick([0, 0.1, 0.2, 0.3, 0.5], [0, 0.3])
    rows = study.sweep(settings, {"rule": rules, "noise_prob": chances, "tuning": TUNINGS})

    panels = study.panels(2, 2)
    for axes, (tuning, error) in zip(panels, product(TUNINGS, ERRORS), strict=True):
        chosen = [row for row in rows if row["tuning"] == tuning]
        lines(
            axes,
            chosen,
            "noise_prob",
            error,
            "rule",
            title=tuning,
            xlabel="noise probability",
            ylabel=ERRORS[error],
        )
    for axes in panels[1:]:
        axes.set_ylim(0, max(0.05, axes.get_ylim()[1]))
    study.save(rows, panels, "Error against distance noise")


if __name__ == "__main__":
    run_scenario(main)
