"""Error against the number of sources, beside Median Ball. Presets: enron, facebook, as."""

from scenarios.kit import Study, lines, run_scenario

# The paper's outbreak on each network, and a generated network of about its size and density.
PRESETS = {
    "enron": ({"alpha": 0.06, "q": 0.05, "f": 8}, "powerlaw:n=33696,exponent=2.3,min_degree=3"),
    "facebook": ({"alpha": 0.03, "q": 0.10, "f": 8}, "powerlaw:n=63392,exponent=2.8,min_degree=12"),
    "as": ({"alpha": 0.067, "q": 0.05, "f": 8}, "powerlaw:n=26475,exponent=2.1,min_degree=1"),
}


def main(study: Study) -> None:
    outbreak, stand_in = study.preset(PRESETS)
    settings = {"graph": study.network(stand_in, quick="powerlaw:n=1500"), **outbreak, **study.trials(2000)}
    radii = study.pick((1, 2, 3, 4), (1, 2))
    detectors = {f"radius {radius}": {"test": "calibrated", "radius": radius} for radius in radii}
    detectors["Median Ball"] = {"test": "median-ball"} | study.trials(200, calibration=100)
    rows = study.sweep(settings, {"detector": detectors, "sources": study.pick([1, 10, 50, 200], [1, 3])})

    panels = study.panels()
    lines(panels[0], rows, "sources", "mean_error", "detector", xscale="log", ylim=(-0.01, 0.6))
    study.save(rows, panels, "Error against the number of sources")


if __name__ == "__main__":
    run_scenario(main)
