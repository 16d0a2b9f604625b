"""Which waves the sink sends, when it stops, and what it then claims."""

from dataclasses import replace

import pytest

from protocol.addresses import AddressSet
from protocol.detector.decision.threshold import Tally
from protocol.detector.tree.collector import Collector, DeadlineClock
from protocol.detector.tree.messages import DOWN_TREE, FLOOD, SEARCH, Explore, FullAnswer, Question
from protocol.detector.tree.sink import SnapshotSink
from protocol.link.rules import LinkRules
from tests.protocol.stepping import BEST_EFFORT, RELIABLE, deployment_of


def wave(members=(), failed=(), *, disturbed=False, gaps=False):
    body = Tally(len(members), 0, 0) if members else None
    return FullAnswer(1, False, disturbed, gaps, AddressSet(members), body, AddressSet(failed), True, 0)


def collecting(size=100, link=RELIABLE, clock=None, **changes):
    collector = Collector(replace(deployment_of(link=link, **changes), size=size), 0, clock)
    collector.begin_pass(None, AddressSet(range(size)), FLOOD)
    return collector


def routes(collector, *waves):
    return [(repair := collector.hear(total)) and repair.route for total in waves]


DISTURBED, QUIET = wave(disturbed=True), wave()


def test_a_repair_asks_only_for_the_missing():
    collector = collecting()
    repair = collector.hear(wave(range(97), disturbed=True))
    assert (repair.wave, repair.repairs, list(repair.missing), repair.reach) == (2, True, [97, 98, 99], 3)
    assert (repair.hops, repair.depth, repair.time_allowed) == (0, 0, None)
    assert collector.hear(wave([97, 98, 99], disturbed=True)) is None
    assert (collector.repairs, collector.limit, [part.nodes for part in collector.parts]) == (
        1,
        None,
        [97, 3],
    )
    assert list(map(len, collector.counted_in.values())) == [97, 3]


def test_searches_go_on_while_they_bring_something_and_a_quiet_flood_ends_the_pass():
    waves = wave(range(90), disturbed=True), wave([90]), QUIET, DISTURBED, QUIET
    assert routes(collecting(), *waves) == [SEARCH, SEARCH, FLOOD, FLOOD, None]


def test_even_a_quiet_first_flood_is_followed_by_one_repair():
    assert routes(collecting(), wave(range(90)), QUIET) == [SEARCH, None]
    assert routes(collecting(), wave(range(90)), wave([90])) == [SEARCH, SEARCH]
    assert routes(collecting(), wave(range(90)), DISTURBED) == [SEARCH, FLOOD]


@pytest.mark.parametrize(("coverage", "expected"), [(0.75, [SEARCH, None]), (0.76, [SEARCH, FLOOD, None])])
def test_if_the_missing_have_all_failed_only_a_lack_of_coverage_is_worth_a_flood(coverage, expected):
    waves = [wave(range(6), failed=[6, 7], disturbed=True), DISTURBED, DISTURBED]
    assert routes(collecting(8, min_coverage=coverage), *waves[: len(expected)]) == expected


@pytest.mark.parametrize(
    ("size", "failed", "route"), [(50, 4, SEARCH), (50, 5, FLOOD), (650, 26, SEARCH), (650, 27, FLOOD)]
)
def test_widespread_damage_gets_a_flood(size, failed, route):
    first = wave(range(size - 30), failed=[0, *range(size - failed, size)], disturbed=True)
    assert routes(collecting(size), first) == [route]


@pytest.mark.parametrize(("coverage", "floods"), [(0.5, 4), (0.99, 16)])
def test_disturbed_floods_that_bring_nothing_are_limited(coverage, floods):
    collector = collecting(min_coverage=coverage)
    routes(collector, wave(range(80), disturbed=True), *[DISTURBED] * 3)
    found = routes(collector, wave([80], disturbed=True), *[DISTURBED] * (floods + 1))
    assert (found, collector.limit) == ([SEARCH, *[FLOOD] * floods, None], "waves")


def test_the_count_of_fruitless_floods_starts_at_zero():
    assert routes(collecting(min_coverage=0), *[DISTURBED] * 4) == [FLOOD] * 3 + [None]


def test_a_pass_has_at_most_64_waves():
    collector = collecting()
    found = routes(collector, *(wave([node], disturbed=True) for node in range(64)))
    assert (found, collector.limit) == ([SEARCH] * 63 + [None], "waves")


def test_a_new_pass_starts_its_counts_afresh():
    collector = collecting()
    routes(collector, wave(range(90), gaps=True), QUIET)
    second = collector.begin_pass(Tally(0, 0, 0), AddressSet(range(90)), DOWN_TREE)
    assert (second.wave, second.repairs, second.body, len(second.missing)) == (2, False, Tally(0, 0, 0), 90)
    assert (collector.parts, collector.counted_in, collector.gaps) == ([], {}, False)
    assert routes(collector, QUIET, DISTURBED) == [FLOOD, FLOOD]


@pytest.mark.parametrize("link", [LinkRules(), BEST_EFFORT])
def test_without_reliable_delivery_there_is_one_wave(link):
    collector = collecting(link=link)
    assert (collector.hear(wave(range(50), disturbed=True)), collector.limit) == (None, None)


def test_without_repairs_the_invitations_are_short():
    collector = Collector(deployment_of(), 7)
    assert collector.begin_pass(None, AddressSet([0]), FLOOD) == Explore(8)
    assert collector.begin_pass(Tally(0, 0, 0), AddressSet([0]), DOWN_TREE) == Question(8, Tally(0, 0, 0))
    assert collector.begin_pass(Tally(0, 0, 0), AddressSet([0]), DOWN_TREE).wave == 9


def test_the_passes_share_the_deadline():
    clock = DeadlineClock(512, passes=2)
    collector = Collector(deployment_of(link=RELIABLE, deadline=512), 0, clock)
    assert collector.begin_pass(None, AddressSet(range(10)), FLOOD).time_allowed == 256
    clock.ticks = 28
    assert collector.hear(wave([0], disturbed=True)).time_allowed == 198
    assert collector.begin_pass(Tally(0, 0, 0), AddressSet([0]), DOWN_TREE).time_allowed == 454
    clock.ticks = 256
    assert clock.time_left(at_start=False) == 0


@pytest.mark.parametrize(
    ("link", "ticks", "limit"),
    [(RELIABLE, 254, None), (RELIABLE, 255, "deadline"), (LinkRules(), 0, "deadline")],
)
def test_no_repair_starts_in_the_last_tick_or_where_nothing_can_be_lost(link, ticks, limit):
    clock = DeadlineClock(10, passes=1)
    collector = collecting(link=link, clock=clock, deadline=10)
    clock.ticks = ticks
    assert (collector.hear(wave([0])) is None, collector.limit) == (bool(limit), limit)


def verdict_after(*waves, link=BEST_EFFORT, **changes):
    sink = SnapshotSink(deployment_of(link=link, **changes), boot=0)
    sink.start()
    *_, decision = map(sink.hear, waves)
    assert decision.announcement.outcome == decision.output.outcome
    return decision.output


@pytest.mark.parametrize(
    ("nodes", "gaps", "complete"), [(10, False, True), (10, True, False), (9, False, False)]
)
def test_a_verdict_is_complete_only_with_every_node_and_no_gap(nodes, gaps, complete):
    assert verdict_after(wave(range(nodes), gaps=gaps)).complete == complete


def test_a_gap_in_any_wave_counts():
    verdict = verdict_after(wave(range(9), gaps=True), wave([9]), link=RELIABLE)
    assert (verdict.nodes, verdict.complete, verdict.waves) == (10, False, 2)


@pytest.mark.parametrize(
    ("deadline", "total", "limit"),
    [
        (5, wave(range(10), gaps=True), "deadline"),
        (5, wave(range(10), failed=[3], gaps=True), None),
        (5, wave(range(10)), None),
        (None, wave(range(10), gaps=True), None),
    ],
)
def test_a_gap_with_no_failure_is_put_down_to_the_deadline(deadline, total, limit):
    assert verdict_after(total, deadline=deadline).limit == limit


@pytest.mark.parametrize(("nodes", "outcome"), [(5, "uniform"), (4, "inconclusive")])
def test_the_minimum_coverage_is_enough(nodes, outcome):
    assert verdict_after(wave(range(nodes)), min_coverage=0.5).outcome == outcome


def test_a_restarted_sink_numbers_its_waves_above_all_earlier_ones():
    assert [SnapshotSink(deployment_of(), boot).start().wave for boot in (0, 2)] == [1, 2049]
