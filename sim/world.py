"""Everything about a run that does not depend on who reports: the network, its addresses and its sink."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from protocol.noise import DistanceNoise
from sim.arrays import Ints
from sim.errors import InputError, did_you_mean
from sim.methods.deployments import noise_of
from sim.networks.known import known_network
from sim.networks.load import network_for
from sim.networks.network import Network
from sim.networks.sinks import place_sink
from sim.seeds import stream
from sim.settings import Settings


@dataclass(frozen=True, eq=False)
class World:
    whole: Network  # as it was given
    true: Network  # the simulated part, on which epidemics spread
    known: Network  # the same nodes, with the links that they believe in
    address: Ints  # each node's address: a random order, which also breaks ties in distance
    sink: int
    noise: DistanceNoise | None

    @cached_property
    def node_at(self) -> Ints:
        """The inverse of `address`."""
        return np.argsort(self.address)

    def label_at(self, address: int) -> str:
        return self.true.labels[int(self.node_at[address])]

    def locate(self, label: str, purpose: str) -> int:
        return _locate(self.whole, self.true, label, purpose)


def build_world(settings: Settings) -> World:
    seed = settings.seed
    whole = network_for(settings)
    if whole.lacks_range:
        raise InputError(f"{settings.graph} holds positions, not edges; give --radio-range to link the nodes")
    true = whole.largest_component if settings.component == "largest" else whole
    known = known_network(true, settings.missing_edges, settings.spurious_edges, stream(seed, "known edges"))
    if settings.sink is None:
        sink = place_sink(known, settings.sink_policy or "degree", stream(seed, "sink"))
    else:
        sink = _locate(whole, true, settings.sink, "--sink")
    address = stream(seed, "addresses").permutation(true.size)
    return World(whole, true, known, address, sink, noise_of(settings))


def _locate(whole: Network, simulated: Network, label: str, purpose: str) -> int:
    if label in simulated.index:
        return simulated.index[label]
    if label in whole.index:
        raise InputError(f"{purpose}: node {label!r} is outside the largest component; add --component all")
    raise InputError(f"{purpose}: the network has no node {label!r}{did_you_mean(label, whole.labels)}")
