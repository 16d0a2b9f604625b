"""Everything about a run that does not depend on who reports: the network, its addresses and its sink."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.base.arrays import Floats, Ints
from sim.base.errors import InputError, did_you_mean
from sim.networks.contacts import ContactTimeline, Timeline
from sim.networks.movement.timelines import Movement
from sim.networks.network import Network, appearance
from sim.networks.own_attributes import OwnAttributes
from sim.networks.sinks import uplinked_roots


@dataclass(frozen=True, eq=False)
class World:
    whole: Network  # as it was given
    true: Network  # the simulated part, on which epidemics spread
    known: Network  # the same nodes, with the links that they believe in
    address: Ints  # each node's address: a random order, which also breaks ties in distance
    sink: int | None  # a node, not an address; only a user's machine can do without
    groups: Ints | None = None  # each node's group, under --strata
    baselines: Floats | None = None  # each node's baseline, under --baseline
    losses: Floats | None = None  # each true edge's loss in both directions, if links differ in it
    # At most one of these is set. With contacts `true` has every pair that ever meets; with movement, those at time 0.
    contacts: ContactTimeline | None = None
    movement: Movement | None = None

    @property
    def timeline(self) -> Timeline | None:
        return self.contacts or self.movement

    @cached_property
    def node_at(self) -> Ints:
        """The inverse of `address`."""
        return np.argsort(self.address)

    @cached_property
    def simulated_as(self) -> Ints:
        """For each node of the whole network, its number in the simulated part, or -1."""
        if self.true.size == self.whole.size:
            return np.arange(self.true.size)
        return np.where(self.whole.in_largest, np.cumsum(self.whole.in_largest) - 1, -1)

    @cached_property
    def labels_by_address(self) -> list[str]:
        return [self.true.labels[node] for node in self.node_at.tolist()]

    @cached_property
    def traits(self) -> list[tuple[int, float]]:
        """Each node's group and baseline."""
        size = self.true.size
        if self.groups is None and self.baselines is None:
            return [(0, 1.0)] * size
        groups = [0] * size if self.groups is None else self.groups.tolist()
        baselines = [1.0] * size if self.baselines is None else self.baselines.tolist()
        return list(zip(groups, baselines, strict=True))

    @cached_property
    def own_attributes(self) -> OwnAttributes:
        return OwnAttributes(self.whole, self.true)

    @property
    def sink_address(self) -> int:
        """For code that needs a sink."""
        assert self.sink is not None
        return int(self.address[self.sink])

    @property
    def sink_label(self) -> str | None:
        return None if self.sink is None else self.true.labels[self.sink]

    @cached_property
    def uplinks(self) -> list[tuple[int, int]]:
        """The sink, with the root of each other component. These are nodes, not addresses."""
        if self.sink is None:
            return []
        return [(self.sink, root) for root in uplinked_roots(self.known, self.sink)]

    def label_at(self, address: int) -> str:
        return self.labels_by_address[address]

    def locate(self, label: str, purpose: str) -> int:
        return locate(self.whole, self.true, label, purpose)


def locate(whole: Network, simulated: Network, label: str, purpose: str) -> int:
    """The simulated node with this label, or with the only label that looks the same. `purpose` opens any error."""
    if label not in whole.index:
        lookalikes = [own for own in whole.labels if appearance(own) == appearance(label)]
        if len(lookalikes) == 1:
            label = lookalikes[0]
    if label in simulated.index:
        return simulated.index[label]
    if label in whole.index:
        raise InputError(f"{purpose}: node {label!r} is outside the largest component; add --component all")
    raise InputError(f"{purpose}: the network has no node {label!r}{did_you_mean(label, whole.labels)}")
