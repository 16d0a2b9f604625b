"""Messages, bytes and rounds against N, radius and topology, beside their bounds and a central baseline."""

from itertools import product

import networkx as nx

import sim
from scenarios.kit import Study, averaged, lines, run_scenario

TOPOLOGIES = {"random": "er:n={n},degree=4", "grid": "grid:side={side}", "power law": "powerlaw:n={n}"}
PROTOCOLS: dict[str, dict[str, object]] = {f"radius {radius}": {"radius": radius} for radius in (1, 2, 3)}
PROTOCOLS |= {"radius 3, bounded": {"radius": 3, "discovery": "bounded"}}
PROTOCOLS |= {"ship all to the sink": {"radius": 1, "discovery": "central"}}
COSTS = {
    "messages": "messages",
    "bytes": "bytes",
    "busiest": "bytes into the busiest node",
    "rounds": "rounds",
}


def cost_and_bounds(settings: sim.Settings) -> dict[str, float]:
    result = sim.run(settings)
    assert result.cost
    hops = 0 if settings.discovery == "central" else settings.radius or 0
    return {
        "nodes": result.nodes,
        "messages": result.cost.messages,
        "bytes": result.cost.bytes,
        "rounds": result.cost.rounds,
        "busiest": max(result.per_node["bytes_received"]),
        "messages_bound": 2 * result.edges * (hops + 1),
        "rounds_bound": hops + 2 * nx.eccentricity(sim.load_graph(settings), result.sink) + 1,
    }


def main(study: Study) -> None:
    shapes = product(TOPOLOGIES.items(), study.pick([16, 32, 64, 100], [6, 12]))
    networks = study.networks(
        {f"{name}: {side**2}": {"graph": spec.format(n=side**2, side=side)} for (name, spec), side in shapes}
    )
    vary = {"network": networks, "protocol": PROTOCOLS}
    runs = study.sweep(
        {"threshold": 0, "min_reporters": 3}, vary, repeats=study.pick(8, 1), measure=cost_and_bounds
    )
    rows = averaged(runs, ["network", "protocol"], ["nodes", *COSTS, "messages_bound", "rounds_bound"])

    topologies = list(dict.fromkeys(row["network"].partition(":")[0] for row in rows))
    panels = study.panels(len(COSTS), len(topologies))
    for axes, (topology, cost) in zip(panels, product(topologies, COSTS), strict=True):
        chosen = [row for row in rows if row["network"].partition(":")[0] == topology]
        scale = "linear" if cost == "rounds" else "log"
        lines(
            axes,
            chosen,
            "nodes",
            cost,
            "protocol",
            title=topology,
            xscale="log",
            yscale=scale,
            ylabel=COSTS[cost],
        )
        if f"{cost}_bound" in chosen[0]:
            lines(axes, chosen, "nodes", f"{cost}_bound", "protocol", dashed=True)
    study.save(rows, panels, "Cost on perfect links (dashed: bounds)")


if __name__ == "__main__":
    run_scenario(main)
