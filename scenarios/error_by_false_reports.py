"""Error against f, the false reports for each true one, on a power-law graph with exponent 2.5."""

from scenarios.kit import Study, lines, run_scenario


def main(study: Study) -> None:
    graph = study.network("powerlaw:n=8400,exponent=2.5", quick="powerlaw:n=500,exponent=2.5")
    settings = {"graph": graph, "alpha": 0.4, "q": 0.25, "test": "calibrated", **study.trials(2000)}
    rules = {f"radius {radius}": {"radius": radius} for radius in (1, 2, 3)}
    # A tenth of the nodes report truly, so at f = 10 everyone reports.
    rows = study.sweep(settings, {"rule": rules, "f": study.pick([1, 3, 5, 7, 8, 9], [1, 7])})

    panels = study.panels()
    lines(panels[0], rows, "f", "mean_error", "rule", xlabel="f, false reports for each true one")
    study.save(rows, panels, "Error against false reports")


if __name__ == "__main__":
    run_scenario(main)
