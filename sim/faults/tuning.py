"""Timeouts and retries, set from the kind of links as an operator would set them."""

import math

from protocol.link.reliable import MOST_BACK_OFF
from protocol.link.rules import LinkRules
from sim.faults.distributions import distribution
from sim.faults.links import edge_latencies
from sim.settings import Settings
from sim.world import World

_WRONG_GIVE_UP = 1e-12  # the chance, for one frame, that random loss alone defeats every retry
_FEWEST_RETRIES, _MOST_RETRIES = 8, 200
_LARGE_MESSAGE = 8000  # bytes, beside a bitmap or two of all addresses


def can_lose(settings: Settings) -> bool:
    events = (settings.crash, settings.link_down, settings.partition, settings.partition_one_way)
    return bool(settings.loss or settings.crash_fraction or any(events))


def is_faulty(settings: Settings) -> bool:
    return can_lose(settings) or bool(settings.duplicate)


def without_faults(settings: Settings) -> Settings:
    return settings.without("Links", "Failures", "Recovery")


def link_rules(world: World, settings: Settings) -> LinkRules:
    reliable = is_faulty(settings) if settings.reliable is None else settings.reliable
    if not reliable and not can_lose(settings):
        return LinkRules(mtu=settings.mtu)
    slow = max(
        edge_latencies(world, settings).values(), default=distribution(settings.latency, "--latency").high
    )
    timeout = settings.timeout or 2.5 * slow or 1
    if not reliable:
        # With no replies to go by, one tick must cover a late start and a long message.
        sending = (_LARGE_MESSAGE + world.true.size / 4) / settings.bandwidth if settings.bandwidth else 0
        return LinkRules(
            timeout=settings.timeout or timeout + settings.start_spread + sending, mtu=settings.mtu
        )
    silence = settings.start_spread - settings.burst * math.log(_WRONG_GIVE_UP) / (
        1 - min(settings.loss, 0.5)
    )
    if not settings.timeout:  # a very long silence is waited out more slowly, not with ever more retries
        timeout = max(timeout, silence / (MOST_BACK_OFF * _MOST_RETRIES))
    retries = _retries(settings.loss, silence / timeout) if settings.retries is None else settings.retries
    return LinkRules(True, timeout, retries, settings.mtu, settings.bandwidth)


def _retries(loss: float, silent_timeouts: float) -> int:
    failure = 1 - (1 - loss) ** 2  # of a frame and its acknowledgement
    for_loss = math.log(_WRONG_GIVE_UP) / math.log(failure) if 0 < failure < 1 else 0
    for_silence = math.ceil(min(silent_timeouts / MOST_BACK_OFF, _MOST_RETRIES))
    return min(_MOST_RETRIES, max(_FEWEST_RETRIES, math.ceil(for_loss))) + for_silence
