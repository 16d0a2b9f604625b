"""The timeouts and retries that an operator would set, from the kind of links and the global facts."""

import math
from dataclasses import dataclass, replace

from protocol.link.rules import MAX_BACKOFF, LinkRules
from sim.links.carrier import Links
from sim.links.conditions import Conditions
from sim.links.facts import GlobalFacts

_WRONG_GIVE_UP = 1e-12  # the chance, for one frame, that random loss alone defeats every retry
_MIN_RETRIES, _MAX_RETRIES = 8, 200
_HOPS_IN_A_TIMEOUT = 2.5  # a round trip, and some to spare
_LONG_MESSAGE = 8000  # bytes, beside a bitmap or two of all addresses
_SHORT_MESSAGE = 100
_EDGES_IN_A_ROUND = 1000  # that a process can serve, on real sockets
_COLLIDING = 0.3  # the share of frames that a shared medium is assumed to spoil


@dataclass(frozen=True)
class Recovery:
    """What the user has fixed. What is None is chosen to suit the links."""

    reliable: bool | None = None
    timeout: float | None = None
    retries: int | None = None


def link_rules(conditions: Conditions, fixed: Recovery, facts: GlobalFacts) -> LinkRules:
    reliable = conditions.faulty if fixed.reliable is None else fixed.reliable
    if reliable:
        rules = _with_acknowledgements(conditions, fixed, facts)
    elif conditions.can_lose:
        # With no replies to go by, one timeout must cover a late start and a long message.
        late, long = conditions.failures.start_spread, long_message_time(conditions.links, facts)
        timeout = fixed.timeout or _round_trip(conditions, facts) + late + long
        rules = LinkRules(timeout=timeout, mtu=conditions.links.mtu)
    else:
        rules = LinkRules(mtu=conditions.links.mtu)
    return rules if conditions.deadline is None else _for_deadline(rules, conditions, facts)


def slow_hop_time(conditions: Conditions, facts: GlobalFacts) -> float:
    """How long a short message may take over one link, loss aside."""
    return _longest_delay(conditions, facts) + _short_message_time(conditions.links)


def long_message_time(links: Links, facts: GlobalFacts) -> float:
    return (_LONG_MESSAGE + facts.size / 4) / links.bandwidth if links.bandwidth else 0


def worst_loss(links: Links, facts: GlobalFacts) -> float:
    return 1 - (1 - facts.worst_loss) * (1 - _COLLIDING) if links.mac else facts.worst_loss


def _with_acknowledgements(conditions: Conditions, fixed: Recovery, facts: GlobalFacts) -> LinkRules:
    links = conditions.links
    timeout = fixed.timeout or _round_trip(conditions, facts)
    loss = worst_loss(links, facts)
    longest_burst = -links.burst * math.log(_WRONG_GIVE_UP) / (1 - min(loss, 0.5))
    silence = conditions.failures.start_spread + longest_burst  # the longest that a live peer may say nothing
    if not fixed.timeout:  # a very long silence is waited out more slowly, not with ever more retries
        timeout = max(timeout, silence / (MAX_BACKOFF * _MAX_RETRIES))
    return LinkRules(
        reliable=True,
        timeout=timeout,
        retries=_retries(loss, silence / timeout) if fixed.retries is None else fixed.retries,
        fifo=links.fifo,
        mtu=links.mtu,
        bandwidth=links.bandwidth,
        frame_time=_frame_time(links),
    )


def _for_deadline(rules: LinkRules, conditions: Conditions, facts: GlobalFacts) -> LinkRules:
    """Adds what a node needs to work out its share of the deadline."""
    longest = _longest_delay(conditions, facts)
    loss = min(worst_loss(conditions.links, facts), 0.9) if rules.reliable else 0
    retransmitting = 2 * (rules.timeout or 0) * loss / (1 - loss)
    for_slow_messages = 0 if conditions.has_steady_latency else 2 * longest
    margin = replace(rules, retries=2).give_up_time if loss else for_slow_messages
    return replace(
        rules,
        fastest_hop=longest if conditions.has_steady_latency else 0,
        slowest_hop=longest + (retransmitting + _short_message_time(conditions.links)),
        deadline_margin=margin,
    )


def _round_trip(conditions: Conditions, facts: GlobalFacts) -> float:
    return _HOPS_IN_A_TIMEOUT * _longest_delay(conditions, facts) or 1


def _longest_delay(conditions: Conditions, facts: GlobalFacts) -> float:
    if conditions.links.mac:  # each neighbour of the busiest node may go first
        return _frame_time(conditions.links) * (4 + facts.greatest_degree)
    if conditions.sockets:  # a message waits for its process, which serves many nodes
        return max(1, facts.edges / _EDGES_IN_A_ROUND) + facts.longest_latency
    return facts.longest_latency


def _frame_time(links: Links) -> float:
    return links.mac.airtime(links.mtu or 0) if links.mac else 0


def _short_message_time(links: Links) -> float:
    return _SHORT_MESSAGE / links.bandwidth if links.bandwidth else 0


def _retries(loss: float, silent_timeouts: float) -> int:
    failure = 1 - (1 - loss) ** 2  # of a frame or its acknowledgement
    for_loss = math.log(_WRONG_GIVE_UP) / math.log(failure) if 0 < failure < 1 else 0
    for_silence = math.ceil(min(silent_timeouts / MAX_BACKOFF, _MAX_RETRIES))
    return min(_MAX_RETRIES, max(_MIN_RETRIES, math.ceil(for_loss))) + for_silence
