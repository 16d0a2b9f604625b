"""The monitor's news, sink and p-value, stepped by hand."""

from dataclasses import replace
from math import comb

import pytest

from protocol.addresses import NOBODY, AddressSet
from protocol.detector.decision.clusters import Cluster
from protocol.detector.decision.strata import Strata
from protocol.detector.discovery.messages import Ring, ShortGossip
from protocol.detector.discovery.plan import DiscoveryOptions
from protocol.detector.discovery.table import RingTable
from protocol.detector.monitor import risk
from protocol.detector.monitor.evidence import ShiryaevRoberts
from protocol.detector.monitor.messages import MonitorCensus, News, NewsItem, Poll, RiskCounts
from protocol.detector.monitor.news import NewsExchange, Vicinity
from protocol.detector.monitor.node import EpochDeadline, EpochEnded, MonitorNode
from protocol.detector.monitor.sequential import SequentialTest, cluster_around, leading
from protocol.detector.monitor.sink import MonitorSink
from protocol.detector.tree.messages import (
    DOWN_TREE,
    FLOOD,
    Answer,
    Explore,
    FullAnswer,
    Nack,
    Question,
    WaveId,
)
from protocol.link.messages import PeerBack, PeerLost
from protocol.machine import ForgetOld, Me
from tests.protocol.stepping import BEST_EFFORT, RELIABLE, Clocked, delays, deployment_of, outputs, sent

TEST = SequentialTest(budget=50, strata=Strata(), redraws=99, false_alarm_every=100)
NONE_ABSENT = frozenset()


def vicinity():
    """Node 0 is 1 hop from 1 to 3, and h hops from node 10·h."""
    table = RingTable(TEST.plan(DiscoveryOptions(100)))
    table.enter_self(0, reporting=False)
    for hops, nodes in enumerate([[1, 2, 3], [20], [30], [40]]):
        table.learn([Ring(hops, NOBODY, AddressSet(nodes))])
    return Vicinity(table, 3, None)


def report(reporter, epoch=5):
    return NewsItem(epoch, reporter, 0)


def test_news_is_passed_on_once_and_not_to_those_who_told_it_or_are_absent():
    news = NewsExchange((1, 2, 3), 50)
    told = [(1, report(20)), (2, report(20)), (1, report(30))]
    assert sent(news.hear(told, vicinity(), NONE_ABSENT)) == [
        ([2], News((report(30),))),
        ([3], News((report(20), report(30)))),
    ]
    assert news.hear(told, vicinity(), NONE_ABSENT) == []
    assert sent(news.hear([(1, report(1))], vicinity(), frozenset([2]))) == [([3], News((report(1),)))]


def test_news_goes_four_hops_and_concerns_only_the_table():
    news = NewsExchange((1, 2, 3), 50)
    assert news.hear([(1, report(40)), (1, report(77))], vicinity(), NONE_ABSENT) == []
    assert news.before(6, vicinity()) == (round(240 * 3**0.25) * 64 * 4, {40})


@pytest.mark.parametrize(("budget", "passed"), [(2, [0]), (3, [0, 1])])
def test_a_hub_passes_on_only_its_own_report(budget, passed):
    [(_, told)] = sent(
        NewsExchange((1, 2, 3), budget).hear([(1, report(0)), (1, report(1))], vicinity(), NONE_ABSENT)
    )
    assert [item.reporter for item in told.items] == passed


def test_news_from_before_the_end_of_discovery_is_kept_and_told_to_a_neighbour_that_comes_back():
    news = NewsExchange((1, 2, 3), 50)
    assert news.hear([(1, report(20)), (1, report(77))], None, NONE_ABSENT) == news.repeat_for(2, None) == []
    assert sent(news.repeat_for(2, vicinity())) == [([2], News((report(20),)))]
    assert news.repeat_for(9, vicinity()) == []


def test_a_report_presses_for_twelve_epochs_and_is_then_forgotten():
    news = NewsExchange((1,), 50)
    news.hear([(2, report(20))], vicinity(), NONE_ABSENT)
    assert [epoch for epoch in range(30) if news.before(epoch, vicinity())[1]] == list(range(6, 18))
    news.forget_faded(17)
    assert news.repeat_for(1, vicinity())
    news.forget_faded(18)
    assert not news.repeat_for(1, vicinity())


@pytest.mark.parametrize(
    ("reports", "restarted", "history"),
    [
        ([], False, risk.NEVER),
        ([], True, risk.FORGOTTEN),
        ([1, 9], True, risk.EARLIER),
        ([9, 10], False, risk.LATELY),
        ([10, 29], False, risk.REGULAR),
    ],
)
def test_a_node_s_history_at_epoch_30(reports, restarted, history):
    assert risk.history_of(reports, 30, restarted=restarted) == history


def test_every_class_has_cells_of_its_own():
    parts = [
        (stratum, history, grade) for stratum in (0, 1, 2) for history in range(4) for grade in range(32)
    ]
    assert [risk.cell(*each) for each in parts] == list(range(384))
    assert risk.split_cell(risk.cell(2, 3, 31)) == (11, 31)
    assert (risk.risk_of(10**9, 0, Poll(0, 0, 0, 0)), risk.risk_of(1, 0, Poll(0, 0, 0, 0))) == (31, 4)


def test_a_cluster_expects_the_recent_rate_and_three_are_carried():
    cluster = cluster_around(7, 9, 2, 30, {3, 8}, Poll(0, 0, 0, rate=2**13))
    assert cluster == Cluster(score=9, centre=7, radius=2, reporters=2, expected=375, sketch=(3, 7, 8))
    apart = [replace(cluster, score=score, sketch=(score,)) for score in range(5)]
    assert [cluster.score for cluster in leading(apart)] == [4, 3, 2]


def counts(nodes, reporters, regulars=0):
    return RiskCounts(tuple(nodes.items()), tuple(reporters.items()), regulars, ())


def judge_of(size=10, min_coverage=0.9, **changes):
    return ShiryaevRoberts(deployment_of(test=replace(TEST, **changes), size=size, min_coverage=min_coverage))


def test_the_p_value_ranks_the_sum_of_squared_risks_within_classes():
    # In one class, the two reporters have the risks 0 and 3. In the other, the one has risk 2.
    found = counts({0: 4, 2: 3, 3: 1, 32: 1, 34: 1}, {0: 1, 3: 1, 34: 1})
    pairs = {0: comb(4, 2), 4: 4 * 3, 8: comb(3, 2), 9: 4, 13: 3}
    exact = sum(ways for total, ways in pairs.items() for other in (0, 4) if total + other >= 13) / 56
    verdict = judge_of(redraws=20_000).judge(0, found, list)
    assert verdict.p_value == pytest.approx(exact, abs=0.01)


def test_an_epoch_without_reporters_has_p_of_one_and_adds_no_evidence():
    verdict = judge_of().judge(3, counts({0: 8}, {}, regulars=1), list)
    assert (verdict.epoch, verdict.nodes, verdict.p_value, verdict.evidence, verdict.waves) == (3, 9, 1, 0, 1)


@pytest.mark.parametrize(("answered", "coverage"), [(8, 0.9), (0, 0)])
def test_too_few_answers_give_no_p_value(answered, coverage):
    verdict = judge_of(min_coverage=coverage).judge(0, counts({0: answered}, {}), list)
    assert (verdict.p_value, verdict.reason) == (
        None,
        f"only {answered} of 10 nodes answered, which is too few",
    )


def test_an_alarm_names_the_first_cluster_and_those_that_stand_out():
    clusters = [Cluster(score, centre, 1, 0, 0, (centre,)) for centre, score in enumerate([31, 1, 0])]
    found = counts({0: 99_998, 1: 1, 31: 1}, {0: 1, 1: 1, 31: 1})
    verdict = judge_of(redraws=19).judge(0, found, lambda: clusters)
    assert (verdict.alarm, verdict.p_value) == (True, 0.05)
    assert [(place.cluster.centre, place.p_value) for place in verdict.where] == [(0, 0.05), (1, 0.05)]


def test_evidence_stays_finite_and_an_alarm_needs_only_to_reach_the_interval():
    found = counts({0: 10**7, 31: 500}, {31: 500})
    first = judge_of().judge(0, found, lambda: [Cluster(31, 0, 1, 0, 0, (0,))])
    assert first.evidence == pytest.approx(7.225973768e86)
    assert judge_of(false_alarm_every=first.evidence).judge(0, found, lambda: [first.where[0].cluster]).alarm


def test_a_poll_tells_of_the_last_twelve_epochs():
    judge, census = judge_of(), MonitorCensus(nodes=10, degrees=20, squared_degrees=80, nearness=5000)
    judge.judge(0, counts({0: 10}, {0: 2}), list)
    assert [judge.poll(epoch, census) for epoch in (1, 12, 13)] == [
        Poll(1, mean_pressure=64 * 8 * 50, exposure_weight=11, rate=13107),
        Poll(12, 3 * 8 * 50, 11, 13107),
        Poll(13, 0, 11, 0),
    ]


def whole_wave(body, members=range(10)):
    return FullAnswer(0, False, False, False, AddressSet(members), body, NOBODY, True, 0)


def after_census(link):
    sink = MonitorSink(deployment_of(test=TEST, link=link))
    first = sink.open(0)
    assert (first.route, first.body) == (FLOOD, None)
    poll = sink.hear(whole_wave(MonitorCensus(10, 20, 40, 100)))
    assert (poll.route, poll.body.epoch) == (DOWN_TREE, 0)
    return sink


@pytest.mark.parametrize(
    ("link", "heard", "route"),
    [(BEST_EFFORT, 10, DOWN_TREE), (BEST_EFFORT, 9, FLOOD), (RELIABLE, 9, DOWN_TREE)],
)
def test_without_repairs_a_poll_that_missed_someone_is_followed_by_a_flood(link, heard, route):
    sink = after_census(link)
    sink.hear(whole_wave(counts({0: heard}, {}), range(heard)))
    invitation = sink.open(2)
    assert (invitation.route, invitation.wave) == (route, 2 * 129)


@pytest.mark.parametrize(
    ("heard", "reason"), [(9, None), (8, "which is too few; the epoch's rounds ran out")]
)
def test_an_epoch_that_is_cut_short_is_judged_on_what_has_come(heard, reason):
    sink = after_census(RELIABLE)
    assert sink.hear(whole_wave(counts({0: heard}, {}), range(heard))).repairs
    verdict = sink.cut_short()
    assert (verdict.nodes, verdict.waves, verdict.reason and verdict.reason.partition(", ")[2]) == (
        heard,
        2,
        reason,
    )
    assert (sink.is_open, sink.hear(whole_wave(counts({0: 1}, {}), [9]))) == (False, None)


def monitor_node(*, is_sink=False, boot=0, test=TEST):
    """Node 0, with neighbours 1 and 2, after a discovery of one step."""
    test = replace(test, budget=2)
    plan = replace(test.plan(DiscoveryOptions(3)), steps=1)
    deployment = deployment_of(size=3, test=test, discovery=plan, link=RELIABLE)
    clocked = Clocked(MonitorNode(Me(0, (1, 2), is_sink=is_sink, boot=boot, deployment=deployment)))
    for peer in (1, 2):
        clocked.receive((peer, ShortGossip(1, (Ring(0, NOBODY, AddressSet([peer])),), last=True, degree=1)))
    return clocked


def polled(clocked, epoch, *, reporting):
    """The node's counts, and the news that it then tells."""
    assert clocked.expire(EpochEnded(epoch, reporting))[0] == ForgetOld()
    effects = clocked.receive((1, Question(epoch + 1, Poll(epoch, 1, 0, 0))))
    [(_, answer)] = sent(effects, Answer)
    return answer.body, sent(effects, News)


def test_a_node_tells_of_its_report_after_its_answer_unless_it_is_a_regular():
    clocked = monitor_node()
    found = [polled(clocked, epoch, reporting=epoch != 1) for epoch in range(5)]
    histories = [[cell // risk.RISKS for cell, _ in own.nodes] for own, _ in found]
    assert histories == [[risk.NEVER], [risk.LATELY], [risk.LATELY], [], []]
    assert [(len(own.reporters), own.regulars) for own, _ in found] == [
        (1, 0),
        (0, 0),
        (1, 0),
        (0, 1),
        (0, 1),
    ]
    told = [[([1, 2], News((report(0, epoch),)))] if epoch in (0, 2) else [] for epoch in range(5)]
    assert [news for _, news in found] == told
    assert len(clocked.machine.detector.aggregation.status().answered_in) == 1


@pytest.mark.parametrize(("age", "is_retold"), [(len(risk.FADING) - 1, True), (len(risk.FADING), False)])
def test_after_a_refresh_a_node_retells_its_report_unless_it_has_faded(age, is_retold):
    clocked = monitor_node(test=replace(TEST, refresh=100))
    polled(clocked, 99, reporting=True)
    clocked.expire(EpochEnded(100, reporting=False))
    _, news = polled(clocked, 99 + age, reporting=False)
    assert news == ([([1, 2], News((report(0, 99),)))] if is_retold else [])


def test_a_restarted_node_has_forgotten_its_reports():
    clocked = monitor_node(boot=1)
    clocked.receive((1, Nack.of(WaveId(1, has_question=False))))
    [(cell, _)] = polled(clocked, 3, reporting=False)[0].nodes
    assert cell // risk.RISKS == risk.FORGOTTEN


def test_a_neighbour_that_comes_back_is_told_the_news_that_has_not_faded():
    clocked = monitor_node()
    clocked.receive((2, PeerLost()))
    assert not sent(clocked.receive((1, News((report(1, 0), report(1, 5))))))
    clocked.expire(EpochEnded(13, reporting=False))
    assert sent(clocked.receive((2, PeerBack(restarted=False)))) == [([2], News((report(1, 5),)))]


def test_each_poll_starts_the_heartbeats_afresh():
    clocked = monitor_node()
    clocked.until(100)
    assert delays(clocked.receive((1, Explore(1)))) == [48]


@pytest.mark.parametrize("is_sink", [True, False])
def test_the_sink_alone_closes_an_epoch_and_only_once(is_sink):
    clocked = monitor_node(is_sink=is_sink)
    clocked.expire(EpochEnded(0, reporting=False))
    assert [len(outputs(clocked.expire(EpochDeadline()))) for _ in range(2)] == [is_sink, 0]
    assert not outputs(clocked.receive((1, Explore(1)), (2, Explore(1))))
