"""The reporting models."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from sim.base.arrays import Floats, Ints, Mask
from sim.networks.network import Network
from sim.outbreaks.spread import Spread, infect

_ISOLATED_LOG_WEIGHT = -1e4


@dataclass(frozen=True)
class Outbreak:
    """The paper's parameters."""

    alpha: float  # the share of nodes that are infected
    q: float  # the chance that an infected node reports
    f: float  # false reports for each true one
    sources: int


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Who reports and, if the snapshot was simulated, who is really infected."""

    reporting: Mask
    infected: Mask | None = None


@dataclass(frozen=True, eq=False)
class Observation:
    """A snapshot and where it came from."""

    snapshot: Snapshot
    truth: str | None = None
    path: str | None = None
    left_out: int = 0  # reporters outside the simulated component
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ReportingBias:
    """Why some nodes report more than others, with nothing spreading."""

    log_weights: Floats | float = 0
    groups: Ints | None = None  # each has a log-normal factor, drawn afresh for each snapshot
    spread: float = 0  # the standard deviation of the groups' log factors
    in_epidemics: bool = True  # whether an epidemic's false reports have the same bias

    def choose(self, size: int, count: int, rng: Generator) -> Ints:
        """A weighted sample of `count` nodes without replacement, by the Gumbel top-k method."""
        keys = self._with_groups(self.log_weights + rng.gumbel(size=size), rng)
        return np.argsort(-keys, kind="stable")[:count]

    def factors(self, size: int, rng: Generator) -> Floats:
        """The weights, with mean 1."""
        logs = self._with_groups(self.log_weights + np.zeros(size), rng)
        weights = np.exp(logs - logs.max())
        return np.asarray(weights / weights.mean())

    def _with_groups(self, logs: Floats, rng: Generator) -> Floats:
        if self.groups is None:
            return logs
        return np.asarray(logs + rng.normal(0, self.spread, self.groups.max() + 1)[self.groups])


def by_degree(network: Network, bias: float) -> ReportingBias | None:
    """Weights of degree**bias. Isolated nodes come last."""
    if not bias:
        return None
    log_degrees = np.log(np.maximum(network.degrees, 1))
    log_weights = np.where(network.degrees, bias * log_degrees, _ISOLATED_LOG_WEIGHT)
    return ReportingBias(log_weights, in_epidemics=False)


def _at_random(size: int, count: int, rng: Generator, reporting_bias: ReportingBias | None) -> Ints:
    if reporting_bias:
        return reporting_bias.choose(size, count, rng)
    return rng.choice(size, count, replace=False)


def epidemic_snapshot(
    network: Network,
    outbreak: Outbreak,
    rng: Generator,
    compiled: Spread | None = None,
    reporting_bias: ReportingBias | None = None,
) -> Snapshot:
    size = network.size
    infected = infect(network, outbreak.sources, round(outbreak.alpha * size), rng, compiled)
    true = infected[rng.random(len(infected)) < outbreak.q]
    count = round(min(size, outbreak.f * len(true)))
    if reporting_bias and not reporting_bias.in_epidemics:
        reporting_bias = None
    false = _at_random(size, count, rng, reporting_bias)
    return Snapshot(mask_of(size, np.concatenate([true, false])), mask_of(size, infected))


def null_snapshot(
    network: Network,
    outbreak: Outbreak,
    rng: Generator,
    reporting_bias: ReportingBias | None = None,
    count: int | None = None,
) -> Snapshot:
    """A snapshot with no epidemic. It has `count` reporters, or on average as many as the outbreak would."""
    size = network.size
    if count is None:
        count = int(rng.binomial(size, matching_probability(size, outbreak)))
    reporters = _at_random(size, count, rng, reporting_bias)
    return Snapshot(mask_of(size, reporters), infected=np.zeros(size, dtype=np.bool_))


@lru_cache(maxsize=256)
def matching_probability(size: int, outbreak: Outbreak) -> float:
    """The expected share of reporters in an epidemic, allowing for nodes that are drawn as both true and false."""
    from scipy.special import gammaln, xlog1py, xlogy  # slow to import, and most runs do without

    infected = round(outbreak.alpha * size)
    true = np.arange(infected + 1)
    silent = infected - true
    log_ways = gammaln(infected + 1) - gammaln(true + 1) - gammaln(silent + 1)
    chance = np.exp(log_ways + xlogy(true, outbreak.q) + xlog1py(silent, -outbreak.q))  # binomial
    false = np.minimum(size, np.round(outbreak.f * true))
    return min(1.0, float(chance @ (true + false - true * false / size)) / size)


def mask_of(size: int, nodes: Ints | list[int]) -> Mask:
    mask = np.zeros(size, dtype=np.bool_)
    mask[nodes] = True
    return mask
