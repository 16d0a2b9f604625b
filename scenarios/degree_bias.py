"""False alarms when the well connected report more and nothing spreads, for each null."""

from scenarios.kit import Study, lines, run_scenario


def main(study: Study) -> None:
    graph = study.network("powerlaw:n=3000", quick="powerlaw:n=200")
    settings = {"graph": graph, "truth": "degree-biased", "alpha": 0.06, "q": 0.2, "f": 4, "redraws": 99}
    # The array engine gives SimPy's p-values exactly. `--set engine=simpy` passes the messages too.
    biases: list[float] = study.pick([0, 0.1, 0.25, 0.5, 1], [0, 1])
    rows = study.sweep(settings | study.trials(500), {"null": ["uniform", "degree"], "bias": biases})

    panels = study.panels(2, sharey=True)
    lines(
        panels[0], rows, "bias", "false_alarms", "null", xlabel="bias: a node reports with weight degree^bias"
    )
    panels[0].axhline(0.05, color="#555555", linestyle=":")
    lines(
        panels[1],
        [row for row in rows if row["bias"] == 0],
        "null",
        "misses",
        ylabel="epidemics missed",
        xlim=(-0.5, 1.5),
    )
    panels[1].lines[0].set_linestyle("none")
    study.save(rows, panels, "Degree-biased reporting (dotted: the level)")


if __name__ == "__main__":
    run_scenario(main)
