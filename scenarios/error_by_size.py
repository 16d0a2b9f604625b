"""Error against N for radii 1 to 4, beside Median Ball, as true reports become ever rarer.

The paper gives the orders of growth but not the constants. These are 3 N^0.3 infected nodes, q = 2 N^-0.2 and
f = N^0.3 / 2. With constants of 1 there are only two or three true reporters, and nothing can find them.
"""

import sim
from scenarios.kit import Study, lines, run_scenario


def outbreak(nodes: int) -> dict[str, float]:
    return {"alpha": min(0.5, 3 * nodes**-0.7), "q": min(1, 2 * nodes**-0.2), "f": nodes**0.3 / 2}


def main(study: Study) -> None:
    sizes = study.pick([1000, 2000, 4000, 8000, 16000, 32000, 64000], [500, 1000])
    stand_ins = {
        size: {"graph": f"er:n={size},degree=2", "component": "all"} | outbreak(size) for size in sizes
    }
    networks = study.networks(stand_ins)
    if study.graph:
        networks = {name: given | outbreak(len(sim.load_graph(**given))) for name, given in networks.items()}
    detectors = {f"radius {radius}": {"test": "calibrated", "radius": radius} for radius in (1, 2, 3, 4)}
    detectors["Median Ball"] = {"test": "median-ball"} | study.trials(500, calibration=300)
    rows = study.sweep(study.trials(2000), {"network": networks, "detector": detectors})

    panels = study.panels()
    lines(panels[0], rows, "nodes", "mean_error", "detector", xscale="log", ylim=(0, 0.55))
    study.save(rows, panels, "Error against the size of the network")


if __name__ == "__main__":
    run_scenario(main)
