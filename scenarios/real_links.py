"""Ideal links, beside links that lose evenly, links of their own quality, and a shared medium.

A k7 trace has its measured links. The stand-in has loss by distance, and any other network has even loss only.
"""

from statistics import mean

import sim
from scenarios.kit import Study, averaged, lines, run_scenario

MEASURES = {
    "messages": "messages",
    "retransmission_messages": "retransmissions",
    "rounds": "rounds (ms on the medium)",
}


def share_lost(graph: str, loss: str) -> float:
    """The share of messages that this model of loss drops, when nothing is retransmitted."""
    settings = sim.Settings(graph=graph, loss=loss, reliable=False, reporters=[], radius=3, threshold=0)
    costs = [sim.run(settings, seed=seed).cost for seed in range(4)]
    return mean(cost.delivery.dropped / cost.messages for cost in costs if cost)


def loss_by_link(graph: str, *, is_stand_in: bool) -> str | None:
    """The model that gives each link its own loss, if this network has one."""
    if ".k7" in graph:
        return "edge:delivery=pdr,least=0.2"
    return "distance:least=0.2" if is_stand_in else None


def main(study: Study) -> None:
    graph = study.network("geometric:n=100,degree=10", quick="geometric:n=20,degree=10")
    own_loss = loss_by_link(graph, is_stand_in=not study.graph)
    even_loss = round(share_lost(graph, own_loss), 3) if own_loss else 0.1
    links: dict[str, dict[str, object]] = {
        "ideal": {"reliable": True},
        "even loss": {"loss": even_loss},
        "medium": {"mac": "csma"},
    }
    if own_loss:
        links |= {
            "own loss": {"loss": own_loss},
            "own loss, ETX tree": {"loss": own_loss, "tree": "etx"},
            "own loss, medium": {"loss": own_loss, "mac": "csma"},
        }
    radii: list[int] = study.pick([1, 2, 3], [1])
    runs = study.sweep(
        {"graph": graph, "threshold": 5}, {"links": links, "radius": radii}, repeats=study.pick(10, 2)
    )
    runs = [run | {name: run.get(name) or 0 for name in MEASURES} for run in runs]
    rows = averaged(runs, ["links", "radius"], list(MEASURES))

    panels = study.panels(3)
    for panel, (measure, words) in zip(panels, MEASURES.items(), strict=True):
        scale = "log" if measure == "rounds" else "linear"
        lines(panel, rows, "radius", measure, "links", ylabel=words, xticks=radii, yscale=scale)
    study.save(rows, panels, "What real links cost")


if __name__ == "__main__":
    run_scenario(main)
