"""Gossip where neighbours are late, absent or restarted. The node is 0, with neighbours 1 and 2."""

from dataclasses import replace

import pytest

from protocol.addresses import NOBODY, AddressSet
from protocol.detector.discovery.gossip import Discovery
from protocol.detector.discovery.messages import Gossip, Ring
from protocol.detector.discovery.neighbourhoods import ByBudget, ByHops, Scope
from protocol.detector.discovery.plan import DiscoveryOptions, Plan
from protocol.detector.discovery.table import RingTable
from tests.protocol.stepping import sent

THREE_HOPS = Plan(reach=3, steps=3, true_hops=True)
NONE_ABSENT = frozenset()


def ring(hops, reporters=(), others=()):
    return Ring(hops, AddressSet(reporters) or NOBODY, AddressSet(others) or NOBODY)


def started(plan=THREE_HOPS, neighbours=(1, 2)):
    discovery = Discovery(neighbours, plan, keep_sent=True)
    discovery.start(0, reporting=False)
    return discovery


def tell(discovery, sender, step, *nodes, absent=(), last=False, **more):
    rings = (ring(step - 1, others=nodes),) if nodes else ()
    return sent(discovery.hear([(sender, Gossip(step, rings, last, **more))], frozenset(absent)))


def test_a_step_closes_when_every_neighbour_has_spoken():
    discovery = started()
    assert tell(discovery, 1, 1, 1) == tell(discovery, 1, 2, 5) == []
    assert (discovery.awaited(NONE_ABSENT), discovery.awaited(frozenset([2]))) == ({2}, set())
    assert tell(discovery, 2, 1, 2) == [([1, 2], Gossip(2, (ring(1, others=[1, 2]),), last=False))]
    assert tell(discovery, 2, 2, 6) == [([1, 2], Gossip(3, (ring(2, others=[5, 6]),), last=True))]
    assert tell(discovery, 1, 3, 7, last=True) == tell(discovery, 2, 3, last=True) == []
    assert (discovery.done, discovery.partial, discovery.table.known) == (True, False, 5)
    assert not discovery.awaited(NONE_ABSENT)


def test_gossip_that_comes_before_the_start_is_kept():
    discovery = Discovery((1,), THREE_HOPS, keep_sent=False)
    assert (tell(discovery, 1, 1, 1), discovery.table.known) == ([], 0)
    assert [gossip.step for _, gossip in sent(discovery.start(0, reporting=True))] == [1, 2]


def test_doing_without_a_neighbour_marks_all_later_gossip():
    [(_, gossip)] = tell(discovery := started(), 1, 1, 1, absent=[2])
    assert (gossip.partial, discovery.partial) == (True, True)
    tell(discovery := started(), 1, 1, 1)
    [(_, gossip)] = tell(discovery, 2, 1, 2, partial=True)
    assert gossip.partial


@pytest.mark.parametrize(
    ("absent", "overdue", "is_edge"), [([1, 2], 0, True), ([], 1, False), ([1], 1, False)]
)
def test_silence_is_the_edge_of_the_component_only_if_nobody_is_late(absent, overdue, is_edge):
    discovery = started()
    [(_, gossip)] = sent(discovery.advance(frozenset(absent), overdue))
    assert (gossip.step, gossip.last, discovery.done) == (2, is_edge, is_edge)


@pytest.mark.parametrize(("last", "awaited"), [(True, {1}), (False, {1, 2})])
def test_a_late_last_message_still_ends_the_wait_for_its_sender(last, awaited):
    discovery = started()
    tell(discovery, 1, 1, 1)
    discovery.advance(NONE_ABSENT, overdue=1)
    tell(discovery, 2, 1, 2, last=last)
    assert (discovery.awaited(NONE_ABSENT), discovery.table.known) == (awaited, 1)


def test_a_restarted_neighbour_is_told_all_even_after_its_last_message():
    discovery = started()
    tell(discovery, 1, 1, 1)
    assert tell(discovery, 2, 1, 2, last=True)[0][0] == [1]
    for _ in range(2):
        assert [(to, gossip.step) for to, gossip in sent(discovery.repeat_for(2, NONE_ABSENT))] == [
            ([2], 1),
            ([2], 2),
        ]
    assert (tell(discovery, 1, 2, 5)[0][0], discovery.partial) == ([1, 2], False)
    assert discovery.repeat_for(9, NONE_ABSENT) == []


def test_a_neighbour_that_restarts_twice_is_not_waited_for():
    discovery = started()
    tell(discovery, 1, 1, 1)
    discovery.repeat_for(2, NONE_ABSENT)
    assert (discovery.awaited(NONE_ABSENT), discovery.partial) == ({2}, False)
    *_, (to, gossip) = sent(discovery.repeat_for(2, NONE_ABSENT))
    assert (to, gossip.step, gossip.partial, discovery.awaited(NONE_ABSENT)) == ([1, 2], 2, True, {1})


def test_restarts_before_its_start_or_after_its_end_cost_nothing():
    waiting, finished = Discovery((1, 2), THREE_HOPS, keep_sent=True), started(replace(THREE_HOPS, steps=1))
    tell(finished, 1, 1, 1)
    tell(finished, 2, 1, 2)
    for discovery in (waiting, finished):
        discovery.repeat_for(2, NONE_ABSENT)
        discovery.repeat_for(2, NONE_ABSENT)
        assert not discovery.partial


@pytest.mark.parametrize(("enough", "done"), [(3, True), (4, False)])
def test_a_node_stops_as_soon_as_its_table_has_enough(enough, done):
    tell(discovery := started(replace(THREE_HOPS, enough=enough)), 1, 1, 1)
    tell(discovery, 2, 1, 2)
    assert (discovery.table.entries, discovery.done) == (3, done)


def under_budget(budget):
    return started(replace(THREE_HOPS, degrees=True, budget=budget))


@pytest.mark.parametrize(("degree", "to", "last"), [(4, [1, 2], False), (5, [1], True)])
def test_beside_a_hub_a_node_stops_after_its_first_ring(degree, to, last):
    tell(discovery := under_budget(4), 1, 1, 1, degree=2)
    [(receivers, gossip)] = tell(discovery, 2, 1, 2, degree=degree)
    assert (receivers, gossip.last, discovery.neighbour_degrees) == (to, last, (2, degree))


@pytest.mark.parametrize(("budget", "rings"), [(1, 0), (2, 1)])
def test_a_hub_keeps_its_first_ring_to_itself(budget, rings):
    tell(discovery := under_budget(budget), 1, 1, 1, degree=1)
    [(_, gossip)] = tell(discovery, 2, 1, 2, degree=1)
    assert (len(gossip.rings), gossip.last, discovery.table.known) == (rings, not rings, 2)


@pytest.mark.parametrize(("budget", "known"), [(3, 2), (4, 4)])
def test_a_ring_is_kept_only_if_it_fits_whole(budget, known):
    discovery = under_budget(budget)
    for sender, step, nodes in [(1, 1, [1]), (2, 1, [2]), (1, 2, [0, 5]), (2, 2, [0, 5, 6])]:
        tell(discovery, sender, step, *nodes, degree=3)
    assert (discovery.table.known, discovery.done) == (known, known == 2)


@pytest.mark.parametrize(
    ("budget", "most_hops", "steps"), [(0, None, 1), (5, None, 5), (50, None, 10), (50, 4, 4)]
)
def test_no_ball_within_a_budget_has_more_hops_than_nodes(budget, most_hops, steps):
    plan = ByBudget(budget, most_hops).plan(DiscoveryOptions(10), degrees=False)
    assert plan == Plan(reach=steps, steps=steps, true_hops=True, degrees=True, budget=budget)


def test_a_table_keeps_the_shortest_of_corrupted_distances():
    table = RingTable(Plan(reach=3, steps=4, true_hops=False))
    table.enter_self(0, reporting=True)
    table.learn([ring(2, [5], [6, 7]), ring(0, [1])])
    assert table.learn([ring(0, [5], [6]), ring(2, [1]), ring(3, [9])]) == (ring(1, [5], [6]),)
    assert table.rings == {0: ring(0, [0]), 1: ring(1, [1, 5], [6]), 3: ring(3, [], [7])}
    assert (table.known, table.radius) == (4, 2)


@pytest.mark.parametrize(
    ("scope", "options", "expected"),
    [
        (Scope((1, 2)), {}, {"reach": 2, "steps": 2, "enough": None, "count_limit": None}),
        (
            Scope((2,)),
            {"noise_shift": 1, "corruption_shift": 2},
            {"reach": 3, "steps": 5, "true_hops": False},
        ),
        (Scope((50,)), {}, {"reach": 50, "steps": 10}),
        (Scope((2,)), {"mode": "bounded"}, {"enough": 4, "count_limit": 3, "trimmed": True}),
        (
            Scope((3,), nearest=True),
            {"noise_shift": 2},
            {"reach": 7, "enough": 4, "margin": 4, "count_limit": None},
        ),
    ],
)
def test_a_plan_goes_as_far_as_noise_can_matter(scope, options, expected):
    plan = ByHops(scope).plan(DiscoveryOptions(10, **options), degrees=False, minimum=3)
    assert {name: getattr(plan, name) for name in expected} == expected
