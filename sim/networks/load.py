"""From whatever the user gave as `graph` to a network."""

import re
from dataclasses import fields
from pathlib import Path

from sim.files.networks import read_network
from sim.files.options import ReadOptions
from sim.networks.generators import GENERATORS, generate
from sim.networks.network import Network, from_networkx
from sim.seeds import stream
from sim.settings import Settings


def names_generator(graph: object) -> bool:
    """Whether `graph` is written like a generator, known or not, rather than a path."""
    return isinstance(graph, str) and (graph in GENERATORS or bool(re.fullmatch(r"[\w-]{2,}:[^/\\]*", graph)))


def network_for(settings: Settings) -> Network:
    graph = settings.graph
    if isinstance(graph, Network):
        return graph
    if not isinstance(graph, str):
        return from_networkx(graph, settings.report_attribute)
    if names_generator(graph) and not Path(graph).is_file():
        return generate(graph, stream(settings.seed, "network"))
    given = {option.name: getattr(settings, option.name, None) for option in fields(ReadOptions)}
    return read_network(graph, ReadOptions(**given))
