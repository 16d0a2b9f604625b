"""The settings that every node is given."""

import math
from dataclasses import dataclass, replace

from protocol.deployment import Deployment
from protocol.discovery import plan_discovery
from protocol.neighbourhood import Scope
from protocol.noise import DistanceNoise
from protocol.survey.decision import Bar, PermutationTest, ThresholdTest
from sim.seeds import subseed
from sim.settings import Settings

_DEFAULT_RADIUS = 3
_MOST_RADII = 8


@dataclass(frozen=True)
class Fixed:
    threshold: float

    def __call__(self, reporters: int, nodes: int) -> Bar:
        return Bar(self.threshold)


def noise_of(settings: Settings) -> DistanceNoise | None:
    if not settings.noise_prob:
        return None
    return DistanceNoise(settings.noise_prob, settings.noise_shift, subseed(settings.seed, "distance noise"))


def scope_of(settings: Settings, radii: tuple[int, ...]) -> Scope:
    """The neighbourhoods that the settings' rule counts in; for the ball rule, those of these radii."""
    return Scope(settings.nearest or radii, nearest=bool(settings.nearest))


def deployment_for(
    settings: Settings, size: int, scope: Scope, test: ThresholdTest | PermutationTest
) -> Deployment:
    minimum = test.minimum if isinstance(test, ThresholdTest) else 0
    shifts = (
        settings.noise_shift if chance else 0 for chance in (settings.noise_prob, settings.corrupt_prob)
    )
    plan = plan_discovery(settings.discovery, scope, minimum, size, *shifts)
    plan = replace(plan, degrees=isinstance(test, PermutationTest) and not test.minimums)
    return Deployment(size, scope, test, plan, noise_of(settings), settings.announce)


def fixed_deployment(settings: Settings, size: int) -> Deployment:
    scope = scope_of(settings, (settings.radius or 2,))
    minimum = settings.min_reporters or (scope.widest if scope.nearest else 1)
    return deployment_for(settings, size, scope, ThresholdTest(minimum, Fixed(settings.threshold or 0)))


def permutation_deployment(settings: Settings, size: int) -> Deployment:
    minimum, radius = settings.min_reporters, settings.radius or _DEFAULT_RADIUS
    smaller = () if settings.radius and minimum else range(1, min(radius, _MOST_RADII))
    scope = scope_of(settings, (*smaller, radius))
    minimums = (minimum,) * len(scope.sizes) if minimum else settings.nearest
    redraws = settings.redraws or max(199, math.ceil(2 / settings.level) - 1)
    test = PermutationTest(
        minimums, settings.null == "degree", redraws, settings.level, subseed(settings.seed, "redraws")
    )
    return deployment_for(settings, size, scope, test)
