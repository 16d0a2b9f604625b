"""Each sampler's census and redraws, for all nodes at once."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from protocol.addresses import NOBODY, from_array
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.decision.rank_sampler import RATE_UNITS, RankCensus, RankSampler, RankStratum
from protocol.detector.decision.set_sampler import SetCensus, SetSampler, SetStratum, rate_among
from protocol.detector.decision.shuffle import keys_for, shuffled
from protocol.detector.deployment import Deployment
from sim.base.arrays import Floats, Ints, Mask
from sim.engines.arrays.nodes import in_tree_order, strata_of
from sim.engines.arrays.shells import Shells
from sim.networks.world import World


class ArraySampler(Protocol):
    """`census` is the message of the protocol's own sampler, as it would reach the sink."""

    @property
    def names(self) -> Ints:
        """By which the nodes gossip."""

    def census(self, reporting: Mask) -> Any: ...

    def redraw(self, census: Any, seed: int) -> Ints:
        """For each redraw, the nodes that report in it."""

    def expected(self, census: Any, shells: Shells) -> Floats:
        """For each node, the mean number of reporters in each of its neighbourhoods."""


class ArraySetSampler:
    def __init__(self, sampler: SetSampler, world: World, deployment: Deployment[PermutationTest]) -> None:
        self.names = world.address
        self._sampler = sampler
        self._world = world
        self._redraws = deployment.test.redraws
        self._strata = strata_of(world, deployment.test.strata)

    def census(self, reporting: Mask) -> SetCensus:
        degrees = self._world.known.degrees
        strata = tuple(
            SetStratum(key, from_array(self.names[nodes]), int(reporting[nodes].sum()))
            for key, nodes in self._strata.items()
        )
        return SetCensus(strata, int(degrees.sum()), int(degrees[reporting].sum()))

    def redraw(self, census: SetCensus, seed: int) -> Ints:
        redraws = self._sampler.draw(self._sampler.request(census, seed), self._redraws)
        return self._world.node_at[redraws.chosen]

    def expected(self, census: SetCensus, shells: Shells) -> Floats:
        population = self._sampler.population(census)
        return np.asarray(shells.sizes * rate_among(population.nodes, population.reporters))


class ArrayRankSampler:
    def __init__(self, sampler: RankSampler, world: World, deployment: Deployment[PermutationTest]) -> None:
        self._sampler = sampler
        self._degrees = world.known.degrees
        self._redraws = deployment.test.redraws
        order = in_tree_order(world) if deployment.numbered else world.node_at
        place_in_order = np.argsort(order)
        # Each stratum's nodes, in order of rank.
        self._strata = {
            key: order[np.sort(place_in_order[nodes])]
            for key, nodes in strata_of(world, deployment.test.strata).items()
        }
        self.names = np.argsort(np.concatenate(list(self._strata.values())))

    def census(self, reporting: Mask) -> RankCensus:
        degrees = self._degrees
        strata = tuple(
            RankStratum(key, len(nodes), int(reporting[nodes].sum()), NOBODY)
            for key, nodes in self._strata.items()
        )
        return RankCensus(strata, int(degrees.sum()), int(degrees @ degrees), int(degrees[reporting].sum()))

    def redraw(self, census: RankCensus, seed: int) -> Ints:
        """A node asks where its own rank goes. This asks instead which ranks land among the reporters."""
        keys = keys_for(
            self._sampler.request(census, seed).seed, np.arange(len(census.strata)), self._redraws
        )
        chosen = [np.empty((self._redraws, 0), dtype=np.int64)]
        for nodes, stratum, own_keys in zip(self._strata.values(), census.strata, keys, strict=True):
            if stratum.reporters:
                ranks = shuffled(np.arange(stratum.reporters), stratum.nodes, own_keys[:, None], undo=True)
                chosen.append(nodes[ranks])
        return np.hstack(chosen)

    def expected(self, census: RankCensus, shells: Shells) -> Floats:
        strata = census.strata
        rates_by_name = np.repeat([stratum.rate for stratum in strata], [stratum.nodes for stratum in strata])
        return shells.sum_of(rates_by_name[self.names]) / RATE_UNITS


ARRAY_SAMPLERS: dict[type, Callable[[Any, World, Deployment[PermutationTest]], ArraySampler]] = {
    SetSampler: ArraySetSampler,
    RankSampler: ArrayRankSampler,
}
