"""Multipath and averaging, stepped by hand. A tick is 2 rounds, and the sink's depth 3."""

import struct
from dataclasses import replace

import pytest

from protocol.addresses import NOBODY, AddressSet
from protocol.detector.estimates.aggregation import ClockedAggregation
from protocol.detector.estimates.averaging import Averaging, Offer
from protocol.detector.estimates.contract import Bits, Count, Estimate, Timetable
from protocol.detector.estimates.multipath import (
    Multipath,
    RingQuery,
    Sketches,
    SketchesWithUnsure,
    size_from,
)
from protocol.detector.node import Detector
from protocol.machine import Me, Output, Timer
from tests.protocol.stepping import BEST_EFFORT, Clocked, delays, deployment_of, outputs, sent
from tests.support import fixed_deployment

TIMETABLE = Timetable(
    depth=3, tick=2, burst=0, loss=0, jitter=0, discovery_step=5, latest_start=7, sketch_size=4
)
HOT = Bits(reporting=True, hotspot=True, unsure=False)


class Asleep:
    """Only the sink's aggregator is started."""

    def __init__(self, aggregator):
        self.start, self.receive, self.expire = list, aggregator.receive, aggregator.expire
        self.estimate = aggregator.estimate


def aggregator(kind, *, is_sink=False, neighbours=(1, 2, 3, 4), bits=HOT, boot=0, **changes):
    me = Me(9, neighbours, is_sink=is_sink, size=100, boot=boot)
    machine = kind(me, replace(TIMETABLE, **changes), lambda: bits)
    return Clocked(machine if is_sink else Asleep(machine))


def test_a_ring_passes_the_query_on_and_then_sends_across_and_inward():
    clocked = aggregator(Multipath)
    clocked.receive((1, RingQuery(1)), (2, RingQuery(2)))
    assert clocked.receive((3, RingQuery(3))) == []
    log = [(time, to, type(message)) for time, effect in clocked.until(99) for to, message in sent([effect])]
    assert log == [(0, [1, 2, 3, 4], RingQuery), (36, [1, 2, 4], Sketches), (38, [1, 4], Sketches)]
    assert clocked.machine.estimate() is None


def test_beyond_the_outermost_ring_a_node_sends_at_once():
    assert delays(aggregator(Multipath).receive((1, RingQuery(20)))) == [0, 2, 0]


def test_on_a_shared_medium_sending_is_spread_over_a_share_of_a_tick():
    rng = Me(9, ()).rng
    expected = [2 * (ticks + 0.5 * rng.random()) for ticks in (0, 25)]
    assert delays(aggregator(Multipath, is_sink=True, jitter=0.5).at_start) == expected


@pytest.mark.parametrize("unsure", [NOBODY, AddressSet([3])])
def test_a_sketch_keeps_the_lowest_addresses(unsure):
    clocked = aggregator(Multipath, bits=HOT._replace(hotspot=False))
    heard = AddressSet([1, 3, 20, 30]), AddressSet([3]), NOBODY
    clocked.receive((1, RingQuery(0)), (2, SketchesWithUnsure(heard, unsure)))
    lowest = AddressSet([1, 3, 9, 20]), AddressSet([3, 9]), NOBODY
    assert sent(clocked.effects_until(99))[-1][1] == (
        SketchesWithUnsure(lowest, unsure) if unsure else Sketches(lowest)
    )


def test_the_sink_waits_for_the_outermost_ring():
    clocked = aggregator(Multipath, is_sink=True)
    assert clocked.receive((1, RingQuery(1))) == []
    assert clocked.until(99)[1:] == [(50, Output(Estimate(*[Count(1, 0)] * 3, Count(0, 0))))]


@pytest.mark.parametrize(
    ("lowest", "expected"),
    [([1, 5, 7], (3, 0)), ([1, 5, 7, 15], (20, 20 * 0.32**0.5)), ([0, 1, 2, 3], (100, 100 * 0.12**0.5))],
)
def test_the_size_of_a_set_from_its_sketch(lowest, expected):
    assert size_from(AddressSet(lowest), 4, 100) == pytest.approx(expected)


def offer(tick, *values, degree=1):
    return Offer(tick, degree, struct.pack(f"<{len(values)}f", *values))


def test_a_node_offers_its_weighted_mean_pushed_on():
    clocked = aggregator(Averaging, depth=10)
    # The weight of a link is 0.7 times the depth, over the roots of both degrees.
    clocked.receive((1, offer(1, 1, 0, 0.5, degree=49)), (2, offer(1)))
    offers = [message for _, message in sent(clocked.effects_until(0))]
    mean = [0.5 / 1.5, 1 / 1.5, 1.25 / 1.5]
    pushed = [2 * own - theirs for own, theirs in zip(mean, (1, 0, 0.5), strict=True)]
    assert offers == [offer(1, *values, degree=4) for values in (pushed, mean, (), ())]


def test_a_node_sleeps_when_the_sink_s_news_stops_and_wakes_when_it_resumes():
    clocked = aggregator(Averaging, neighbours=(1,))
    assert clocked.receive((1, offer(0))) == []
    clocked.receive((1, offer(5)))
    assert clocked.receive((1, offer(6))) == []
    assert clocked.times_of(Offer, 500) == list(range(0, 48, 2))
    assert clocked.receive((1, offer(6))) == []
    assert clocked.receive((1, offer(7))) == [Timer(0)]


def test_a_silent_peer_is_forgotten_after_24_ticks():
    clocked = aggregator(Averaging, is_sink=True, neighbours=(1,))
    clocked.receive((1, offer(0, 0, 0, 0)))
    assert [bool(message.values) for _, message in sent(clocked.effects_until(50))] == [True] * 24 + [
        False
    ] * 2


@pytest.mark.parametrize(("burst", "end"), [(0, 54), (10, 270)])
def test_a_settled_sink_stops_after_four_ticks_for_each_hop_and_a_margin(burst, end):
    clocked = aggregator(Averaging, is_sink=True, burst=burst)
    assert clocked.until(999)[-1] == (end, Output(Estimate(*[Count(1, 0)] * 3, Count(0, 0))))


@pytest.mark.parametrize(("swing", "ticks"), [(0.001, 28), (0.01, 700)])
def test_a_sink_whose_counts_move_by_over_one_per_cent_goes_on_to_its_limit(swing, ticks):
    clocked = aggregator(Averaging, is_sink=True, neighbours=(1,))
    for tick in range(ticks):
        assert not clocked.is_idle
        clocked.receive((1, offer(0, 0.1 + swing * (tick % 2), 1, 1)))
        clocked.until(2 * tick)
    assert clocked.is_idle


def test_a_restarted_sink_counts_on_from_above_its_earlier_ticks():
    [(_, first)] = sent(aggregator(Averaging, is_sink=True, neighbours=(1,), boot=2).effects_until(0))
    assert first.sink_tick == 2 * 2**24 + 1


def test_ticks_on_a_shared_medium_vary_about_their_length():
    clocked = aggregator(Averaging, is_sink=True, jitter=0.5)
    assert delays(clocked.at_start) == [Me(9, ()).rng.random()]
    waits = delays(clocked.effects_until(999))
    assert 1.5 <= min(waits) < 1.7 < 2.3 < max(waits) <= 2.5


def clocked_sink(estimate, **changes):
    """A sink whose aggregator gives this estimate one round after it is started."""

    class Fixed:
        kinds = ()

        def __init__(self, *_):
            self.start = lambda: [Timer(1)]
            self.expire = lambda token: [Output(estimate)]
            self.estimate = lambda: estimate

    deployment = replace(fixed_deployment(100, radius=2, threshold=5), timetable=TIMETABLE, **changes)
    me = Me(0, (1,), is_sink=True, deployment=deployment)
    return Clocked(Detector(me, aggregation=ClockedAggregation(Fixed, me)))


def estimate_of(nodes=(100, 0), hotspots=(20, 0), unsure=0):
    return Estimate(Count(*nodes), Count(30, 1), Count(*hotspots), Count(unsure, 0))


@pytest.mark.parametrize(
    ("deadline", "time", "limit"), [(None, 18, None), (99, 18, None), (3, 3, "deadline")]
)
def test_the_sink_decides_once_after_discovery_has_had_its_time(deadline, time, limit):
    log = clocked_sink(estimate_of(), deadline=deadline).until(200)
    assert [(when, effect.value.limit) for when, effect in log if type(effect) is Output] == [(time, limit)]


@pytest.mark.parametrize(
    ("estimate", "said"),
    [
        (estimate_of(hotspots=(7.5, 1)), "epidemic"),
        (
            estimate_of(hotspots=(7.4, 1)),
            "7.4 hotspots, give or take 1.0, is too near the threshold of 5 to call",
        ),
        (estimate_of(hotspots=(3.5, 1)), "uniform"),
        (estimate_of(hotspots=(3.5, 1), unsure=1), "give or take 1.5"),
        (estimate_of(hotspots=(7.5, 1), unsure=50), "epidemic"),
        (estimate_of(nodes=(85.5, 2)), "epidemic"),
        (estimate_of(nodes=(85.4, 2)), "about 85 of 100"),
        (estimate_of(nodes=(100, 50)), "epidemic"),
        (estimate_of(nodes=(100, 51)), "had not settled"),
        (None, "about 0 of 100"),
    ],
)
def test_an_estimate_must_be_clear_by_two_errors(estimate, said):
    [verdict] = outputs(clocked_sink(estimate).effects_until(99))
    assert said in (verdict.reason or verdict.outcome)
    assert (verdict.outcome == "inconclusive", verdict.complete) == (bool(verdict.reason), False)


@pytest.mark.parametrize(("nodes", "unheard"), [((98, 1), 2), ((103, 1), 3), ((100, 4), 4)])
def test_where_messages_can_be_lost_the_errors_allow_for_the_unheard(nodes, unheard):
    estimate = estimate_of(nodes, hotspots=(20, 2), unsure=6)
    [verdict] = outputs(clocked_sink(estimate, link=BEST_EFFORT).effects_until(99))
    per_node = unheard**2 / (nodes[0] + 2)
    expected = {
        "nodes": nodes[1],
        "reporters": (1 + 31 * per_node) ** 0.5,
        "hotspots": (4 + 21 * per_node) ** 0.5 + 3,
    }
    assert (verdict.errors, verdict.nodes) == (pytest.approx(expected), min(nodes[0], 100))


def test_a_reporter_that_is_asked_before_discovery_is_over_is_unsure():
    deployment = deployment_of(settings={"aggregation": "multipath"}, timetable=TIMETABLE)
    clocked = Clocked(Detector(Me(0, (1,), reporting=True, deployment=deployment)))
    clocked.receive((1, RingQuery(20)))
    assert list(sent(clocked.effects_until(2), Sketches)[0][1].unsure) == [0]
