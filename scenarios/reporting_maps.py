"""Who reports in an epidemic, beside uniform reporting: can you tell them apart by eye?"""

from typing import Any

import sim
from scenarios.kit import Study, layout, run_scenario


def snapshot(settings: sim.Settings) -> dict[str, Any]:
    result = sim.run(settings)
    return {name: result.per_node[name] for name in ("node", "reporting", "infected")} | {"p": result.p_value}


def main(study: Study) -> None:
    settings = {
        "graph": study.network("grid:side=50", quick="grid:side=15"),
        "alpha": 0.15,
        "q": 0.25,
        "f": 3,
    }
    maps = study.sweep(settings | {"engine": "array"}, {"truth": ["uniform", "epidemic"]}, measure=snapshot)
    place = layout(sim.load_graph(graph=settings["graph"], seed=maps[0]["run_seed"]))

    rows, panels = [], study.panels(3)
    for row in maps:
        for node, reporting, infected in zip(row["node"], row["reporting"], row["infected"], strict=True):
            x, y = place[node]
            rows.append(
                {
                    "truth": row["truth"],
                    "node": node,
                    "x": x,
                    "y": y,
                    "reporting": reporting,
                    "infected": infected,
                }
            )
    for axes, row, marks in zip(
        panels, [*maps, maps[1]], (["reporting"], ["reporting"], ["infected", "reporting"]), strict=True
    ):
        points = [point for point in rows if point["truth"] == row["truth"]]
        axes.scatter([point["x"] for point in points], [point["y"] for point in points], s=3, color="#cccccc")
        for mark in marks:
            marked = [point for point in points if point[mark]]
            colour, size = ("#F0B323", 26) if mark == "infected" else ("#0072B2", 9)
            axes.scatter(
                [point["x"] for point in marked], [point["y"] for point in marked], size, colour, label=mark
            )
        title = f"{row['truth']}: p = {row['p']:.3f}" if len(marks) == 1 else "the same epidemic, revealed"
        axes.set(title=title, aspect="equal")
        axes.axis("off")
    study.save(rows, panels, "Reporting maps")


if __name__ == "__main__":
    run_scenario(main)
