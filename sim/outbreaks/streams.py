"""Reports epoch by epoch: what a stream is, and simulating one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sim.base.arrays import Floats, Ints
from sim.base.errors import InputError
from sim.base.seeds import stream
from sim.networks.network import Network
from sim.outbreaks.snapshots import ReportingBias

_CHRONIC_SHARE = 0.02  # of the nodes, which report often whatever the background rate
_CHRONIC_RATE = 0.3  # the rate at which they report


class Batch(NamedTuple):
    """One epoch's reports."""

    start: float | str
    reporters: Ints
    notes: tuple[str, ...] = ()
    infected: int | None = None  # so far, if it was simulated


@dataclass(frozen=True)
class Background:
    rate: float
    swing: tuple[float, ...]  # each epoch's rate is multiplied by one of these
    habit: str  # independent, once or chronic
    reporting_bias: ReportingBias | None = None


@dataclass(frozen=True)
class Epidemic:
    onset: int
    sources: int
    q: float
    rate: float  # of infection over an edge, in an epoch
    growth: int | None  # if set, time is stretched so that this many fall ill in each epoch


def simulated(
    network: Network, epochs: int, background: Background, epidemic: Epidemic | None, seed: int
) -> Iterator[Batch]:
    size = network.size
    rng = stream(seed, "background")
    infection_epoch = np.full(size, np.inf)
    reports_if_infected = np.zeros(size, dtype=np.bool_)
    if epidemic:
        infection_epoch = _epochs_of_infection(network, epidemic, stream(seed, "epidemic"))
        reports_if_infected = stream(seed, "true reports").random(size) < epidemic.q
    bias = background.reporting_bias
    weights = bias.factors(size, rng) if bias else np.ones(size)
    rates = background.rate * weights
    if background.habit == "chronic":
        rates[rng.random(size) < _CHRONIC_SHARE] = _CHRONIC_RATE
    reported_once = np.zeros(size, dtype=np.bool_)
    for epoch in range(epochs):
        factor = background.swing[rng.integers(len(background.swing))]
        false_reports = rng.random(size) < factor * rates
        true_reports = reports_if_infected & (infection_epoch == epoch)
        reporting = (false_reports | true_reports) & ~reported_once
        if background.habit == "once":
            reported_once |= reporting
        yield Batch(epoch, np.flatnonzero(reporting), infected=int((infection_epoch <= epoch).sum()))


def _epochs_of_infection(network: Network, epidemic: Epidemic, rng: Generator) -> Floats:
    """With an exponential clock on each edge, a node's time is its distance from the sources."""
    reachable = np.flatnonzero(network.in_largest)
    if epidemic.sources > len(reachable):
        raise InputError(f"--sources cannot exceed the {len(reachable):,} nodes of the largest component")
    sources = rng.choice(reachable, epidemic.sources, replace=False)
    clocks = rng.exponential(1 / epidemic.rate, len(network.edges))
    graph = csr_array((clocks, tuple(network.edges.T.astype(np.int32))), shape=network.matrix.shape)
    times = dijkstra(graph, directed=False, indices=sources, min_only=True)
    if epidemic.growth:
        ranks = np.argsort(np.argsort(times))
        times = np.where(np.isfinite(times), ranks / epidemic.growth, np.inf)
    return np.asarray(epidemic.onset + np.floor(times))
