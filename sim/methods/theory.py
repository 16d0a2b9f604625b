"""The paper's recipes for K and T, with checks that they can work at this size. See docs/verdicts.md."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from protocol.detector.decision.options import Threshold
from sim.methods.context import SimulationContext
from sim.methods.gamma import gamma_table
from sim.outbreaks.snapshots import Outbreak, matching_probability

_LARGEST_K = 30
_EPIDEMICS = 100


@dataclass(frozen=True)
class Recipe:
    """A theorem applied to an assumed outbreak. The share of reporters, p, is taken from the snapshot."""

    theorem: int
    nearest: int
    gamma: float
    outbreak: Outbreak
    level: float

    def chance_if_uniform(self, reporters: int, nodes: int) -> float:
        """The paper's P: that a reporter is a hotspot."""
        return (reporters / nodes) ** self.nearest

    @property
    def chance_if_epidemic(self) -> float:
        """The paper's P_in: a lower bound on the same chance."""
        alpha, q, f = self.outbreak.alpha, self.outbreak.q, self.outbreak.f
        infected_reports = q + (1 - q) * min(1, f * q * alpha)
        return self.gamma * infected_reports**self.nearest / (f + 1)

    def __call__(self, reporters: int, nodes: int) -> Threshold:
        low, high = reporters * self.chance_if_uniform(reporters, nodes), reporters * self.chance_if_epidemic
        # Theorem 5 means that one hotspot suffices, and the test is "more than T".
        threshold = (low + high) / 2 if self.theorem == 3 else 0.0
        why = self._why_not(low, high)
        return Threshold(
            threshold,
            why and f"Theorem {self.theorem} with K = {self.nearest} cannot separate the cases: {why}",
        )

    def _why_not(self, low: float, high: float) -> str | None:
        expected = (
            f"{high:.3g} hotspots can be counted on in an epidemic, and {low:.3g} are expected without one"
        )
        if self.theorem == 3 and high <= low:
            return f"P_in is not above P; {expected}"
        if math.exp(-high) > self.level:
            return f"an epidemic may well have no hotspot; {expected}"
        if self.theorem == 5:
            return (
                f"one hotspot arises by chance too often; {expected}"
                if -math.expm1(-low) > self.level
                else None
            )
        # Hotspots come in clumps of up to K + 1, which widens their count's spread.
        margin = NormalDist().inv_cdf(1 - self.level) * math.sqrt(low * (self.nearest + 1))
        return f"the gap is within chance; {expected}" if (high - low) / 2 < margin else None

    def error_bounds(self, reporters: int, nodes: int) -> tuple[float, float]:
        """The paper's bounds on the type I and type II errors. 1 means that it promises nothing."""
        low, high, clump = (
            self.chance_if_uniform(reporters, nodes),
            self.chance_if_epidemic,
            self.nearest**2 + 1,
        )
        if self.theorem == 5:
            miss = math.exp(-reporters * high * max(0, 1 - clump / (4 * nodes)) / (2 * clump))
            return 1 - (1 - low) ** reporters, miss
        if high <= low:
            return 1.0, 1.0
        exponent = -reporters * (high - low) ** 2 / (16 * clump)
        return math.exp(exponent / (low + (high - low) / 6)), math.exp(exponent / high)


def choose_recipe(
    context: SimulationContext, theorem: int | None, asked: int | None, form: str, level: float
) -> Recipe:
    """The given theorem, or else the first that can work for the assumed outbreak. `asked` overrides its K."""
    size, outbreak = context.world.true.size, context.outbreak
    asked = asked and min(asked, size)
    gammas = gamma_table(context, form, asked or _LARGEST_K, _EPIDEMICS).mean(axis=0).tolist()
    expected = round(size * matching_probability(size, outbreak))
    nearest = {3: asked or dense_k(gammas, outbreak.f), 5: asked or min(sparse_k(expected, size), _LARGEST_K)}
    theorems = [theorem] if theorem else [3, 5]
    recipes = [
        Recipe(number, nearest[number], gammas[nearest[number] - 1], outbreak, level) for number in theorems
    ]
    return next((recipe for recipe in recipes if not recipe(expected, size).doubt), recipes[0])


def dense_k(gammas: list[float], f: float) -> int:
    """Theorem 3's: the least K with K >= log(f + 1) - log(gamma(K)); failing that, the last with gamma > 0."""
    possible = [nearest for nearest, gamma in enumerate(gammas, start=1) if gamma > 0] or [1]
    return next((k for k in possible if gammas[k - 1] * math.exp(k) >= f + 1), possible[-1])


def sparse_k(reporters: int, nodes: int) -> int:
    """Theorem 5's: the least K with beta (K + 1) > 1 strictly, where there are N**(1 - beta) reporters."""
    # The same in whole numbers, so that a 1/beta that is whole is not lost to rounding.
    return next((k for k in range(1, 1000) if reporters ** (k + 1) < nodes**k), 1000)
