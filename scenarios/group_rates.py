"""False alarms and power when groups report at different rates, for each null."""

import sim
from scenarios.kit import Study, lines, run_scenario

NULLS: dict[str, dict[str, object]] = {
    "uniform": {},
    "degree": {"null": "degree"},
    "strata": {"strata": "community"},
    "strata and degree": {"strata": "community", "null": "degree"},
}


def rates(settings: sim.Settings) -> dict[str, float]:
    """The groups are the node attribute `community` or, if the network has none, its Louvain communities."""
    import networkx as nx

    graph = sim.load_graph(settings, strata=None)
    if not nx.get_node_attributes(graph, "community"):
        groups = nx.community.louvain_communities(graph, seed=settings.seed)
        community_of = {node: place for place, group in enumerate(groups) for node in group}
        nx.set_node_attributes(graph, community_of, "community")
    result = sim.trials(settings.without("Network file"), graph=graph, nodes=None)
    alarms, misses = result.false_alarms, result.misses
    return {
        "false_alarms": alarms.rate,
        "false_alarms_low": alarms.low,
        "false_alarms_high": alarms.high,
        "power": 1 - misses.rate,
        "power_low": 1 - misses.high,
        "power_high": 1 - misses.low,
    }


def main(study: Study) -> None:
    graph = study.network(
        "communities:n=2000,groups=10,degree=4,mixing=0.05", quick="communities:n=150,groups=3"
    )
    settings = {"graph": graph, "test": "lean", "truth": "group-rates", "alpha": 0.04, "q": 0.5, "f": 3}
    spreads: list[float] = study.pick([0, 0.25, 0.5, 0.75, 1], [0, 1])
    rows = study.sweep(
        settings | study.trials(500), {"null_model": NULLS, "rate_spread": spreads}, measure=rates
    )

    panels = study.panels(2, sharey=True)
    for panel, measure in zip(panels, ("false_alarms", "power"), strict=True):
        lines(panel, rows, "rate_spread", measure, "null_model", xlabel="sigma of the groups' log rates")
    panels[0].axhline(0.05, color="#555555", linestyle=":")
    study.save(rows, panels, "Groups that report at different rates (dotted: the level)")


if __name__ == "__main__":
    run_scenario(main)
