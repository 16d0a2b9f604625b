"""The times that an operator would set for the parts of the detector that go by the clock."""

import math

from protocol.detector.estimates.contract import Timetable
from sim.links.conditions import Conditions
from sim.links.facts import GlobalFacts
from sim.links.timing import long_message_time, slow_hop_time, worst_loss

_JITTER = 0.8  # of a tick, on a shared medium
_FIVE_ATTEMPTS = 15  # timeouts, with back-off
_BURSTS_IN_A_STEP = 5  # of mean length, which few bursts outlast
_SHORTEST_EPOCH = 1000  # rounds
_ETX_SLOWDOWN = 8  # for the invitations that it holds back


def aggregator_timetable(conditions: Conditions, facts: GlobalFacts, sketch_size: int) -> Timetable:
    links, rules = conditions.links, conditions.rules
    is_steady = conditions.has_steady_latency and not links.bandwidth
    tick = slow_hop_time(conditions, facts) or 1
    if not is_steady:
        tick *= 4 if links.mac else 2
    if rules.timeout:
        retrying = _FIVE_ATTEMPTS * rules.timeout + _BURSTS_IN_A_STEP * links.burst
        step = retrying if rules.reliable else rules.timeout
    else:
        step = tick if is_steady else 4 * tick + long_message_time(links, facts)
    return Timetable(
        depth=facts.sink_depth,
        tick=tick,
        burst=links.burst,
        loss=worst_loss(links, facts),
        jitter=_JITTER if links.mac else 0,
        discovery_step=step,
        latest_start=conditions.failures.start_spread,
        sketch_size=sketch_size,
    )


def epoch_length(conditions: Conditions, facts: GlobalFacts, *, etx: bool) -> int:
    """A round number of rounds that leaves time for the first epoch's two passes, and for several repairs."""
    rules = conditions.rules
    hop = max(slow_hop_time(conditions, facts), rules.timeout or 0)
    if etx:
        hop *= _ETX_SLOWDOWN
    needed = max(_SHORTEST_EPOCH, 5 * (facts.sink_depth + 4) * hop + 3 * rules.give_up_time)
    unit = 10 ** math.floor(math.log10(needed))
    return int(math.ceil(needed / unit) * unit)
