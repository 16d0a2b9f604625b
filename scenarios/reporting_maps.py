"""Who reports in an epidemic, beside uniform reporting: can you tell them apart by eye?"""

import sim
from scenarios.kit import Study, layout, run_scenario

# The colour and the size of a node's marker.
MARKERS = {"infected": ("#F0B323", 26), "reporting": ("#0072B2", 9)}


def snapshot(settings: sim.Settings) -> dict[str, object]:
    result = sim.run(settings)
    columns = {name: result.per_node[name] for name in ("node", "reporting", "infected")}
    return {**columns, "p": result.p_value}


def main(study: Study) -> None:
    settings = {
        "graph": study.network("grid:side=50", quick="grid:side=15"),
        "alpha": 0.15,
        "q": 0.25,
        "f": 3,
    }
    maps = study.sweep(settings | {"engine": "array"}, {"truth": ["uniform", "epidemic"]}, measure=snapshot)
    place = layout(sim.load_graph(graph=settings["graph"], seed=maps[0]["run_seed"]))

    rows = []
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
    uniform, epidemic = maps
    views = [(uniform, ["reporting"]), (epidemic, ["reporting"]), (epidemic, ["infected", "reporting"])]
    panels = study.panels(3)
    for axes, (row, marks) in zip(panels, views, strict=True):
        points = [point for point in rows if point["truth"] == row["truth"]]
        axes.scatter([point["x"] for point in points], [point["y"] for point in points], s=3, color="#cccccc")
        for mark in marks:
            marked = [point for point in points if point[mark]]
            colour, size = MARKERS[mark]
            axes.scatter(
                [point["x"] for point in marked], [point["y"] for point in marked], size, colour, label=mark
            )
        title = f"{row['truth']}: p = {row['p']:.3f}" if len(marks) == 1 else "the same epidemic, revealed"
        axes.set(title=title, aspect="equal")
        axes.axis("off")
    study.save(rows, panels, "Reporting maps")


if __name__ == "__main__":
    run_scenario(main)
