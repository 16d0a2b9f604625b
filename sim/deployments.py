"""From a user's settings to the settings that every node is given."""

from protocol.deployment import Deployment
from protocol.discovery import plan_discovery
from protocol.neighbourhood import Scope
from protocol.noise import DistanceNoise
from sim.seeds import subseed
from sim.settings import Settings


def noise_of(settings: Settings) -> DistanceNoise | None:
    if not settings.noise_prob:
        return None
    return DistanceNoise(settings.noise_prob, settings.noise_shift, subseed(settings.seed, "distance noise"))


def fixed_deployment(settings: Settings, size: int) -> Deployment:
    scope = Scope((settings.nearest or settings.radius or 2,), nearest=settings.nearest is not None)
    minimum = settings.min_reporters or settings.nearest or 1
    shifts = (
        settings.noise_shift if chance else 0 for chance in (settings.noise_prob, settings.corrupt_prob)
    )
    plan = plan_discovery(settings.discovery, scope, minimum, size, *shifts)
    return Deployment(size, scope, minimum, settings.threshold, plan, noise_of(settings), settings.announce)
