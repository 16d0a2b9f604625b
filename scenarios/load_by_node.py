"""Load by node, and how the sink's position changes the time and the heaviest load."""

import numpy as np

import sim
from scenarios.kit import Study, averaged, lines, run_scenario

PERCENTILES = [0, 10, 25, 50, 75, 90, 99, 100]


def load(settings: sim.Settings) -> dict[str, object]:
    result = sim.run(settings)
    assert result.cost
    handled = np.add(result.per_node["bytes_sent"], result.per_node["bytes_received"])
    at_sink = handled[result.per_node["node"].index(result.sink)]
    return {
        "rounds": result.cost.rounds,
        "at_sink": at_sink,
        "percentiles": np.percentile(handled, PERCENTILES),
    }


def main(study: Study) -> None:
    graph = study.network("geometric:n=2000,degree=10", quick="geometric:n=150,degree=10")
    protocols: dict[str, dict[str, object]] = {
        "permutation test": {},
        "threshold, full": {"threshold": 0},
        "threshold, bounded": {"threshold": 0, "discovery": "bounded"},
        "ship all to the sink": {"threshold": 0, "discovery": "central"},
    }
    runs = study.sweep(
        {"graph": graph, "radius": 2, "min_reporters": 3},
        {"protocol": protocols, "sink_policy": ["central", "degree", "random"]},
        repeats=study.pick(8, 2),
        measure=load,
    )
    spread = (
        run | {"percentile": at, "load": value}
        for run in runs
        for at, value in zip(PERCENTILES, run["percentiles"], strict=True)
    )
    rows = averaged(spread, ["protocol", "sink_policy", "percentile"], ["load", "at_sink", "rounds"])

    panels = study.panels(3)
    central = [row for row in rows if row["sink_policy"] == "central"]
    busiest = [row for row in rows if row["percentile"] == 100]
    lines(
        panels[0],
        central,
        "percentile",
        "load",
        "protocol",
        yscale="log",
        xlabel="percentile of nodes (central sink)",
        ylabel="bytes sent and received",
    )
    lines(
        panels[1],
        busiest,
        "sink_policy",
        "load",
        "protocol",
        yscale="log",
        ylabel="bytes at the busiest node",
    )
    lines(panels[2], busiest, "sink_policy", "rounds", "protocol")
    study.save(rows, panels, "Load by node")


if __name__ == "__main__":
    run_scenario(main)
