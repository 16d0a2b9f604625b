"""The paper's recipes for K and T, with checks that they can work at this size. See docs/verdicts.md."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from protocol.detector.decision.options import Threshold
from sim.methods.context import SimulationContext
from sim.methods.gamma import gamma_table
from sim.outbreaks.snapshots import Outbreak, matching_probability

_DENSE = 3  # the number of the theorem for a fixed share of reporters
_SPARSE = 5  # and of the one for a share that vanishes as the network grows
_LARGEST_K = 30  # that a recipe chooses by itself
_SEARCH_LIMIT = 1000  # for Theorem 5's K, which does not exist if everyone reports
_EPIDEMICS = 100  # simulated to estimate gamma


@dataclass(frozen=True)
class Recipe:
    """A theorem applied to an assumed outbreak. The share of reporters, p, is taken from the snapshot."""

    theorem: int
    nearest: int  # the paper's K
    gamma: float
    outbreak: Outbreak
    level: float  # the largest chance of an error that the checks accept

    def chance_if_uniform(self, reporters: int, nodes: int) -> float:
        """The paper's P: the chance that a reporter is a hotspot, if there is no epidemic."""
        return (reporters / nodes) ** self.nearest

    @property
    def chance_if_epidemic(self) -> float:
        """The paper's P_in: a lower bound on the same chance in an epidemic."""
        alpha, q, f = self.outbreak.alpha, self.outbreak.q, self.outbreak.f
        infected_reports = q + (1 - q) * min(1, f * q * alpha)
        return self.gamma * infected_reports**self.nearest / (f + 1)

    def __call__(self, reporters: int, nodes: int) -> Threshold:
        if_uniform = reporters * self.chance_if_uniform(reporters, nodes)
        if_epidemic = reporters * self.chance_if_epidemic
        # Theorem 5 means that one hotspot suffices, and the test is "more than T".
        threshold = (if_uniform + if_epidemic) / 2 if self.theorem == _DENSE else 0.0
        obstacle = self._obstacle(if_uniform, if_epidemic)
        if obstacle is None:
            return Threshold(threshold)
        return Threshold(
            threshold,
            f"Theorem {self.theorem} with K = {self.nearest} cannot separate the cases: {obstacle}; "
            f"{if_epidemic:.3g} hotspots can be counted on in an epidemic, "
            f"and {if_uniform:.3g} are expected without one",
        )

    def _obstacle(self, if_uniform: float, if_epidemic: float) -> str | None:
        """Why the test cannot work with these expected numbers of hotspots, or None if it can."""
        if self.theorem == _DENSE and if_epidemic <= if_uniform:
            return "P_in is not above P"
        # These two chances take the number of hotspots to be Poisson.
        chance_of_none = math.exp(-if_epidemic)
        if chance_of_none > self.level:
            return "an epidemic may well have no hotspot"
        if self.theorem == _SPARSE:
            chance_of_any = -math.expm1(-if_uniform)
            return "one hotspot arises by chance too often" if chance_of_any > self.level else None
        # Hotspots come in clumps of up to K + 1, which widens their count's spread.
        margin = NormalDist().inv_cdf(1 - self.level) * math.sqrt(if_uniform * (self.nearest + 1))
        return "the gap is within chance" if (if_epidemic - if_uniform) / 2 < margin else None

    def error_bounds(self, reporters: int, nodes: int) -> tuple[float, float]:
        """The paper's bounds on the type I and type II errors. 1 means that it promises nothing."""
        p = self.chance_if_uniform(reporters, nodes)
        p_in = self.chance_if_epidemic
        dependence = self.nearest**2 + 1  # the bounds' allowance for neighbourhoods that overlap
        if self.theorem == _SPARSE:
            type_1 = 1 - (1 - p) ** reporters
            type_2 = math.exp(-reporters * p_in * max(0, 1 - dependence / (4 * nodes)) / (2 * dependence))
            return type_1, type_2
        if p_in <= p:
            return 1.0, 1.0
        exponent = -reporters * (p_in - p) ** 2 / (16 * dependence)
        type_1 = math.exp(exponent / (p + (p_in - p) / 6))
        type_2 = math.exp(exponent / p_in)
        return type_1, type_2


def choose_recipe(
    context: SimulationContext, theorem: int | None, asked: int | None, form: str, level: float
) -> Recipe:
    """The given theorem, or else the first that can work for the assumed outbreak. `asked` overrides its K."""
    size = context.world.true.size
    outbreak = context.outbreak
    if asked:
        asked = min(asked, size)
    gammas = gamma_table(context, form, asked or _LARGEST_K, _EPIDEMICS).mean(axis=0).tolist()
    expected_reporters = round(size * matching_probability(size, outbreak))

    def recipe_for(number: int) -> Recipe:
        if asked:
            nearest = asked
        elif number == _DENSE:
            nearest = dense_k(gammas, outbreak.f)
        else:
            nearest = min(sparse_k(expected_reporters, size), _LARGEST_K)
        return Recipe(number, nearest, gammas[nearest - 1], outbreak, level)

    theorems = [theorem] if theorem else [_DENSE, _SPARSE]
    recipes = [recipe_for(number) for number in theorems]
    workable = (recipe for recipe in recipes if not recipe(expected_reporters, size).doubt)
    return next(workable, recipes[0])


def dense_k(gammas: list[float], f: float) -> int:
    """Theorem 3's K: the least K with K >= log(f + 1) - log(gamma(K)); failing that, the last with gamma > 0."""
    possible = [nearest for nearest, gamma in enumerate(gammas, start=1) if gamma > 0] or [1]
    return next((k for k in possible if gammas[k - 1] * math.exp(k) >= f + 1), possible[-1])


def sparse_k(reporters: int, nodes: int) -> int:
    """Theorem 5's K: the least K with beta (K + 1) > 1 strictly, where there are N**(1 - beta) reporters."""
    # The condition is tested in whole numbers, so that a 1/beta that is whole is not lost to rounding.
    return next((k for k in range(1, _SEARCH_LIMIT) if reporters ** (k + 1) < nodes**k), _SEARCH_LIMIT)
