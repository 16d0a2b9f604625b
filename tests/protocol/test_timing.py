"""What a detector does as time passes: heartbeats, probes, pings and deadlines. A timeout is 3 rounds."""

from dataclasses import replace

import pytest

from protocol.addresses import NOBODY, AddressSet
from protocol.detector.decision.threshold import Tally
from protocol.detector.discovery.messages import Gossip, Ring
from protocol.detector.node import Detector
from protocol.detector.tree.messages import FLOOD, Announce, Answer, Explore, FullAnswer, FullInvitation
from protocol.link.messages import Heartbeat, PeerBack, PeerLost, Probe
from protocol.link.rules import LinkRules
from protocol.machine import Event, Me, Output, Subscribe
from tests.protocol.stepping import (
    BEST_EFFORT,
    RELIABLE,
    Clocked,
    deployment_of,
    events,
    outputs,
    sent,
    timers,
)
from tests.support import fixed_deployment


def node(link=RELIABLE, *, deployment=None, boot=0, is_sink=False, gossip_from=(1, 2), **changes):
    """Node 0, with neighbours 1 and 2."""
    deployment = replace(deployment or deployment_of(), link=link, min_coverage=0, **changes)
    clocked = Clocked(Detector(Me(0, (1, 2), is_sink=is_sink, boot=boot, deployment=deployment)))
    for peer in gossip_from:
        clocked.receive((peer, Gossip(1, (Ring(0, NOBODY, AddressSet([peer])),), last=True)))
    return clocked


def waiting_for_2(*arguments, **named):
    clocked = node(*arguments, **named)
    clocked.receive((1, Explore(1)))
    return clocked


def repair(missing=(9,), **changes):
    return replace(FullInvitation(2, FLOOD, True, AddressSet(missing), 3, 0, None, 0, None), **changes)


def answer_of(peer, wave=1):
    return peer, Answer(wave, False, False, False, AddressSet([peer]), Tally(1, 0, 0))


def test_on_perfect_links_nothing_is_timed():
    clocked = waiting_for_2(LinkRules())
    assert clocked.is_idle
    assert Subscribe not in map(type, clocked.at_start)


def test_a_slow_node_beats_at_intervals_that_grow_by_half_up_to_a_cap():
    # The intervals are 48, 24, 36, and then 48 each. A timeout passes between a beat and its check.
    assert waiting_for_2().times_of(Heartbeat, 220) == [75, 114, 165, 216]
    assert waiting_for_2().times_of(Probe, 220) == [78, 117, 168, 219]


@pytest.mark.parametrize(
    ("changes", "cap"), [({"size": 100}, 150), ({"link": replace(RELIABLE, retries=12)}, 130.5)]
)
def test_the_cap_follows_the_size_and_the_time_to_give_up(changes, cap):
    *_, one, other = waiting_for_2(**changes).times_of(Heartbeat, 2000)
    assert other - one == cap + 3


def test_beats_go_to_the_parent_and_probes_to_the_silent():
    log = waiting_for_2(boot=1).effects_until(80)
    assert sent(log) == [([1], Heartbeat(1, ping=False)), ([2], Probe())]
    assert sent(node(gossip_from=[2]).effects_until(80)) == [([1], Probe())]
    assert not node(is_sink=True).times_of(Heartbeat, 200)


def test_a_peer_that_was_heard_since_the_last_check_is_not_probed():
    clocked = waiting_for_2()
    clocked.until(60)
    clocked.receive((2, Heartbeat(0, ping=False)))
    assert clocked.times_of(Probe, 120) == [117]


def test_a_repair_starts_the_intervals_afresh_and_an_ordinary_wave_does_not():
    for invitation, beats in ((repair(), [195]), (Explore(2), [165])):
        clocked = waiting_for_2()
        clocked.until(120)
        clocked.receive((1, invitation))
        assert clocked.times_of(Heartbeat, 200) == beats


def test_the_timers_stop_once_it_has_answered():
    clocked = waiting_for_2()
    assert sent(clocked.receive(answer_of(2)), Answer)
    assert not sent(clocked.effects_until(51))
    assert clocked.is_idle


@pytest.mark.parametrize("expects", ["a wave", "a question"])
def test_a_node_that_expects_something_keeps_its_timers_for_a_while(expects):
    clocked = node()
    if expects == "a question":
        clocked = waiting_for_2(deployment=fixed_deployment(10, radius=1))
        clocked.receive((2, Explore(1)))
    clocked.until(830)
    assert not clocked.is_idle
    clocked.until(831)
    assert clocked.is_idle


def test_a_restarted_node_tells_all_its_peers():
    assert sent(node(boot=1).at_start, Probe) == [([1, 2], Probe())]
    assert not sent(node().at_start, Probe)


@pytest.mark.parametrize(
    ("link", "boot", "members"), [(RELIABLE, 0, [0]), (RELIABLE, 1, []), (BEST_EFFORT, 1, [0])]
)
def test_where_waves_are_repaired_a_restarted_node_sits_out_the_first(link, boot, members):
    [(_, answer)] = sent(waiting_for_2(link, boot=boot).receive((2, Explore(1))))
    assert list(answer.members) == members


def test_a_restarted_sink_counts_itself_at_once():
    clocked = node(is_sink=True, boot=1, size=3)
    [verdict] = outputs(clocked.receive(answer_of(1, wave=1025), answer_of(2, wave=1025)))
    assert (verdict.nodes, verdict.waves) == (3, 1)


def test_a_lost_peer_holds_up_neither_discovery_nor_the_answer():
    clocked = waiting_for_2(gossip_from=[1])
    assert clocked.machine.awaited() == {2}
    [(to, answer)] = sent(clocked.receive((2, PeerLost())))
    assert (to, answer.gaps, answer.disturbed, list(answer.failed)) == ([1], True, True, [2])
    clocked.receive((2, PeerBack(restarted=False)))
    assert not clocked.machine.absent


def test_it_awaits_peers_for_discovery_and_for_the_tree():
    assert waiting_for_2(gossip_from=[2]).machine.awaited() == {1, 2}


def test_a_notice_does_not_overtake_the_answer_before_it():
    [(_, answer)] = sent(waiting_for_2().receive(answer_of(2), (2, PeerLost())))
    assert (list(answer.members), answer.disturbed) == ([0, 2], False)


@pytest.mark.parametrize("restarted", [True, False])
def test_only_a_restarted_neighbour_is_told_the_gossip_again(restarted):
    assert bool(sent(node().receive((2, PeerBack(restarted))), Gossip)) == restarted


def test_a_repair_pings_a_missing_peer_four_times_before_it_answers():
    clocked = node()
    clocked.receive((2, PeerLost()))
    assert sent(clocked.receive((1, repair([2])))) == [([2], Heartbeat(0, ping=True))]
    log = [(time, type(message)) for time, effect in clocked.until(40) for _, message in sent([effect])]
    assert log == [(3, Heartbeat), (6, Heartbeat), (9, Heartbeat), (12, FullAnswer)]


def test_the_pings_of_an_earlier_wave_stop():
    clocked = node()
    clocked.receive((2, PeerLost()), (1, repair([2])))
    clocked.until(1)
    clocked.receive((1, repair([2], wave=3)))
    assert clocked.times_of(Heartbeat, 40) == [4, 7, 10]


def test_without_acknowledgements_a_child_is_dropped_after_four_silent_ticks():
    clocked = waiting_for_2(BEST_EFFORT)
    log = clocked.until(100)
    assert [time for time, effect in log if sent([effect]) == [([1], Probe())]] == [3, 6, 9, 12, 15]
    assert [(time, *events([effect])) for time, effect in log if type(effect) is Event] == [
        (15, ("give-up", 2))
    ]
    assert [time for time, effect in log if sent([effect], Answer)] == [15]
    assert clocked.is_idle


def test_without_acknowledgements_a_sign_of_life_buys_four_more_ticks():
    clocked = waiting_for_2(BEST_EFFORT)
    clocked.until(10)
    clocked.receive((2, Probe()))
    assert clocked.times_of(Answer, 100) == [24]


def test_without_acknowledgements_each_tick_closes_a_step_of_discovery():
    clocked = node(BEST_EFFORT, deployment=deployment_of(radius=3), gossip_from=())
    assert clocked.times_of(Gossip, 100) == [3, 6]
    assert (clocked.machine.discovery.partial, clocked.is_idle) == (True, True)


TIMED = replace(RELIABLE, fastest_hop=2, slowest_hop=3, deadline_margin=5)


@pytest.mark.parametrize(("allowed", "invites"), [(12.0, True), (11.9, False)])
def test_it_invites_only_those_who_could_answer_by_the_deadline(allowed, invites):
    invitation = repair([0], time_allowed=allowed, depth=2)
    assert bool(sent(node(TIMED).receive((1, invitation)), FullInvitation)) == invites


@pytest.mark.parametrize(("allowed", "depth", "time"), [(30.0, 2, 13), (12.0, 1, 2), (12.0, 2, 0)])
def test_it_sends_what_it_has_when_its_share_of_the_deadline_is_up(allowed, depth, time):
    clocked = node(TIMED, gossip_from=[1])
    clocked.receive((1, repair([0, 2], wave=1, time_allowed=allowed, depth=depth)))
    [(when, (_, first))] = [(when, send) for when, effect in clocked.until(40) for send in sent([effect])]
    assert (when, list(first.members), first.final, first.gaps) == (time, [0], False, True)
    assert not sent(clocked.receive((2, Probe())))
    [(_, rest)] = sent(clocked.receive(answer_of(2)))
    assert (list(rest.members), rest.final) == ([2], True)


@pytest.mark.parametrize(("test", "missing"), [({"threshold": 1}, [2]), ({"redraws": 19}, [0, 2])])
def test_a_deadline_cuts_discovery_short_only_for_a_part_that_needs_it(test, missing):
    clocked = node(TIMED, deployment=fixed_deployment(10, radius=1, **test), gossip_from=[1])
    clocked.receive((1, repair(missing, wave=1, time_allowed=12.0, depth=1)))
    clocked.until(10)
    assert not clocked.machine.discovery.done


@pytest.mark.parametrize(("discovery", "passes"), [({"threshold": 1, "discovery": "central"}, 1), ({}, 2)])
def test_the_first_pass_gets_its_share_of_the_deadline(discovery, passes):
    clocked = node(
        TIMED, deployment=fixed_deployment(10, **discovery), is_sink=True, deadline=32, gossip_from=()
    )
    assert sent(clocked.at_start, FullInvitation)[0][1].time_allowed == 32 / passes


def test_a_hurried_node_passes_on_each_instalment_at_once():
    clocked = node(TIMED)
    clocked.receive((1, repair([2], wave=1, time_allowed=12.0, depth=1)))
    assert not clocked.times_of(FullAnswer, 5)
    part = FullAnswer(1, False, False, False, AddressSet([2]), Tally(1, 0, 0), NOBODY, False, 0)
    assert sent(clocked.receive((2, part))) == [([1], part)]


def test_the_sink_decides_at_its_deadline_with_what_it_has():
    clocked = node(TIMED, is_sink=True, deadline=32, gossip_from=[1])
    clocked.receive(answer_of(1))
    [(time, verdict)] = [
        (time, effect.value) for time, effect in clocked.until(200) if type(effect) is Output
    ]
    assert (time, verdict.nodes, verdict.limit) == (32, 2, "deadline")
    assert clocked.is_idle


def test_the_sink_marks_a_repair_in_the_trace():
    effects = node(is_sink=True).receive(answer_of(1), answer_of(2))
    assert (events(effects), outputs(effects)[0].waves) == ([("wave", None)], 2)


@pytest.mark.parametrize("announce", [True, False])
def test_the_verdict_is_passed_to_the_children_once(announce):
    clocked = waiting_for_2(announce=announce)
    clocked.receive(answer_of(2))
    assert sent(clocked.receive((1, Announce("uniform")))) == [([2], Announce("uniform"))] * announce
    assert not timers(clocked.receive((1, Announce("epidemic"))))
    assert clocked.machine.aggregation.outcome == "uniform"
