"""Error, bytes, energy and time against loss, for the four ways to aggregate."""

import sim
from scenarios.kit import Study, averaged, lines, run_scenario

WAYS: dict[str, dict[str, object]] = {
    "tree, reliable": {"reliable": True},
    "tree, best effort": {"reliable": False},
    "multipath": {"reliable": False, "aggregation": "multipath"},
    "gossip": {"reliable": False, "aggregation": "gossip"},
}
MEASURES = {
    "miscount": "relative error in the hotspots",
    "bytes": "bytes sent, by broadcast",
    "energy": "microjoules",
    "rounds": "rounds",
}


def outcome(settings: sim.Settings) -> dict[str, float]:
    result = sim.run(settings)
    assert result.cost
    assert result.cost.radio
    costs = {"bytes": result.cost.radio.bytes, "energy": result.cost.energy, "rounds": result.cost.rounds}
    exact = (result.perfect_links or result).hotspots
    return {"miscount": abs(result.hotspots - exact) / max(exact, 1), **costs}


def main(study: Study) -> None:
    graph = study.network("geometric:n=300,degree=10", quick="geometric:n=25,degree=10")
    outbreak = {"alpha": 0.3, "q": 0.8}  # with more hotspots than a sketch holds, or its count would be exact
    settings = {"graph": graph, "radius": 2, "threshold": 5, "radio": True, "min_coverage": 0, **outbreak}
    losses: list[float] = study.pick([0, 0.1, 0.2, 0.3, 0.4], [0.2])
    runs = study.sweep(settings, {"way": WAYS, "loss": losses}, repeats=study.pick(8, 2), measure=outcome)
    rows = averaged(runs, ["way", "loss"], list(MEASURES))

    panels = study.panels(2, 2)
    for panel, (measure, words) in zip(panels, MEASURES.items(), strict=True):
        scale = "linear" if measure == "miscount" else "log"
        lines(panel, rows, "loss", measure, "way", ylabel=words, yscale=scale)
    study.save(rows, panels, "Four ways to aggregate")


if __name__ == "__main__":
    run_scenario(main)
