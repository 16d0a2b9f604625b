"""From whatever the user gave as `graph` to a network."""

import re
from pathlib import Path

from sim.faults.distributions import distribution
from sim.files.networks import read_network
from sim.files.options import ReadOptions
from sim.networks.generators import GENERATORS, generate
from sim.networks.network import Network, from_networkx
from sim.seeds import stream
from sim.settings import Settings, names_in


def names_generator(graph: object) -> bool:
    """Whether `graph` is written like a generator, known or not, rather than a path."""
    return isinstance(graph, str) and (graph in GENERATORS or bool(re.fullmatch(r"[\w-]{2,}:[^/\\]*", graph)))


def network_for(settings: Settings) -> Network:
    graph = settings.graph
    attribute = distribution(settings.latency, "--latency").attribute
    if isinstance(graph, Network):
        return graph
    if not isinstance(graph, str):
        return from_networkx(graph, settings.report_attribute, attribute)
    if names_generator(graph) and not Path(graph).is_file():
        return generate(graph, stream(settings.seed, "network"))
    given = {name: getattr(settings, name) for name in names_in("Network file")}
    return read_network(
        graph, ReadOptions(**given, report_attribute=settings.report_attribute, edge_attribute=attribute)
    )
