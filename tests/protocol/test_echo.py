"""One node's part in a wave. The node is 0, its peers are 1 to 3, and 1 invites it."""

from dataclasses import replace

import pytest

from protocol.addresses import NOBODY, AddressSet
from protocol.detector.decision.threshold import Tally
from protocol.detector.tree.echo import Echo
from protocol.detector.tree.messages import (
    DOWN_TREE,
    FLOOD,
    SEARCH,
    Answer,
    Explore,
    FullAnswer,
    FullInvitation,
    Nack,
    Question,
    WaveId,
)
from tests.protocol.stepping import deployment_of, sent

NONE_ABSENT = frozenset()
FIRST, SECOND = WaveId(1, has_question=False), WaveId(2, has_question=False)


def joined(invitation=None, absent=(), *, restarted=False, in_time=True):
    echo = Echo(0, (1, 2, 3), lists_members=True, restarted=restarted)
    echo.join(invitation or Explore(1), 1, frozenset(absent), in_time=in_time)
    return echo


def repair(route, missing, hops=0, wave=2):
    return FullInvitation(wave, route, True, AddressSet(missing), 3, hops, None, 0, None)


def answer_for(*members, wave=1, **changes):
    body = Tally(len(members), 0, 0)
    return replace(
        FullAnswer(wave, False, False, False, AddressSet(members), body, NOBODY, True, 0), **changes
    )


def reply_of(echo, absent=(), *, final=True):
    if echo.owes_part:
        echo.add_own(Tally(1, 0, 0), has_gaps=False)
    return echo.answer(deployment_of().test, frozenset(absent), final=final)


def invited_by(echo, invitation, absent=()):
    return [to for to, _ in sent(echo.join(invitation, 1, frozenset(absent), in_time=True), type(invitation))]


def test_it_merges_its_children_s_parts_with_its_own():
    echo = joined()
    assert echo.awaited == {2, 3}
    echo.hear_answer(2, answer_for(2, 7))
    assert echo.hear_invitation(3, FIRST) == []
    assert (echo.awaited, echo.children) == (set(), [2])
    assert reply_of(echo) == Answer(1, False, False, False, AddressSet([0, 2, 7]), Tally(3, 0, 0))
    assert (echo.owes_answer, echo.owes_part, echo.answered_in) == (False, False, (FIRST,))


def test_an_answer_that_overlaps_another_is_dropped_and_counts_as_damage():
    echo = joined()
    echo.hear_answer(2, answer_for(2, 7))
    echo.hear_answer(3, answer_for(3, 7))
    assert (echo.awaited, echo.children) == (set(), [2])
    assert reply_of(echo) == Answer(1, False, True, False, AddressSet([0, 2, 7]), Tally(3, 0, 0))


@pytest.mark.parametrize(
    ("sender", "changes"),
    [(2, {"wave": 2}), (2, {"has_question": True}), (1, {})],
    ids=["wave", "pass", "unasked"],
)
def test_an_answer_that_is_not_awaited_is_ignored(sender, changes):
    echo = joined()
    echo.hear_answer(sender, replace(answer_for(7), **changes))
    assert (echo.awaited, echo.parts) == ({2, 3}, [])


@pytest.mark.parametrize("mark", [{"gaps": True}, {"disturbed": True}, {"failed": AddressSet([9])}])
def test_what_a_child_says_of_trouble_is_passed_up(mark):
    echo = joined()
    echo.hear_answer(2, answer_for(2, **mark))
    echo.hear_answer(3, answer_for(3))
    reply = reply_of(echo)
    marks = {"gaps": reply.gaps, "disturbed": reply.disturbed, "failed": reply.failed}
    assert {name: value for name, value in marks.items() if value} == mark


def test_its_own_gaps_are_told_in_that_wave_only():
    echo = joined()
    echo.add_own(Tally(1, 0, 0), has_gaps=True)
    assert reply_of(echo).gaps
    invited_by(echo, repair(FLOOD, [9]))
    assert reply_of(echo) == FullAnswer(2, False, False, False, NOBODY, None, NOBODY, True, 0)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2, 1)])
def test_a_reply_in_instalments_is_whole_when_all_have_come(order):
    echo = joined()
    for earlier in order:
        assert 2 in echo.awaited
        echo.hear_answer(2, answer_for(10 + earlier, earlier=earlier, final=earlier == 2))
    assert (echo.awaited, echo.children, reply_of(echo).body.nodes) == ({3}, [2], 4)


def test_a_new_wave_forgets_the_instalments_of_the_last():
    echo = joined()
    echo.hear_answer(2, answer_for(7, final=False))
    reply_of(echo, final=False)
    invited_by(echo, repair(FLOOD, [8, 9]))
    echo.hear_answer(2, answer_for(8, wave=2, earlier=1))
    assert 2 in echo.awaited
    assert reply_of(echo).earlier == 0


def test_it_sends_each_part_in_one_instalment_only():
    echo = joined()
    first = reply_of(echo, final=False)
    assert (echo.owes_answer, echo.awaited) == (True, {2, 3})
    echo.hear_answer(2, answer_for(2))
    last = reply_of(echo)
    assert [(list(part.members), part.body.nodes, part.final, part.earlier) for part in (first, last)] == [
        ([0], 1, False, 0),
        ([2], 1, True, 1),
    ]
    assert not echo.awaited


def test_leaving_a_wave_unanswered_excuses_it_to_the_old_parent():
    echo = joined()
    assert sent(echo.join(repair(FLOOD, [0]), 2, NONE_ABSENT, in_time=True), Nack) == [([1], Nack.of(FIRST))]
    reply_of(echo)
    assert not sent(echo.join(repair(FLOOD, [0], wave=3), 1, NONE_ABSENT, in_time=True), Nack)


def test_every_invitation_gets_exactly_one_reply():
    echo = joined(repair(SEARCH, [2]))
    assert echo.hear_invitation(2, SECOND) == []  # the two crossed
    assert echo.hear_invitation(1, SECOND) == []  # the parent will get an answer
    assert sent(echo.hear_invitation(3, SECOND)) == [([3], Nack.of(SECOND))]
    assert sent(echo.hear_invitation(2, FIRST)) == [([2], Nack.of(FIRST))]


def test_only_a_nack_of_this_wave_is_a_reply():
    echo = joined(repair(FLOOD, [9]))
    echo.hear_nack(2, FIRST)
    echo.hear_nack(3, SECOND)
    assert (echo.awaited, reply_of(echo).disturbed) == ({2}, False)


@pytest.mark.parametrize(("peer", "disturbed"), [(2, True), (1, False)])
def test_dropping_a_peer_is_damage_only_if_it_was_awaited(peer, disturbed):
    echo = joined()
    echo.drop(peer)
    assert (peer in echo.awaited, reply_of(echo).disturbed) == (False, disturbed)


def test_it_names_the_absent_that_the_sink_wants():
    echo = joined(repair(FLOOD, [0, 2]), absent=[2, 3])
    assert (echo.awaited, echo.pinging, list(reply_of(echo, absent=[2, 3]).failed)) == (set(), {2}, [2])
    assert not joined(absent=[2]).pinging


def test_a_search_follows_damage_and_the_missing():
    def after(first_wave, missing=(9,), hops=0):
        echo = joined()
        first_wave(echo)
        reply_of(echo)
        return invited_by(echo, repair(SEARCH, missing, hops)), echo.invitation.hops

    assert after(lambda echo: echo.hear_answer(2, answer_for(2))) == ([], 0)
    assert after(lambda echo: echo.hear_answer(2, answer_for(2, disturbed=True))) == ([[2]], 0)
    assert after(lambda echo: echo.hear_answer(2, answer_for(2, failed=AddressSet([9])))) == ([[2]], 0)
    assert after(lambda echo: None, missing=[3]) == ([[3]], 0)
    assert after(lambda echo: echo.drop(2)) == ([[2, 3]], 3)
    assert after(lambda echo: None, hops=2) == ([[2, 3]], 1)
    assert after(lambda echo: None, hops=1) == ([], 0)


def test_damage_is_searched_once():
    echo = joined()
    echo.hear_answer(2, answer_for(2, disturbed=True))
    echo.drop(3)
    assert [invited_by(echo, repair(SEARCH, [9], wave=wave)) for wave in (2, 3)] == [[[2, 3]], []]


@pytest.mark.parametrize(
    ("absent", "invited", "disturbed"), [([], [[2]], False), ([3], [[2]], False), ([2], [], True)]
)
def test_a_question_goes_to_the_children_and_a_lost_one_is_damage(absent, invited, disturbed):
    echo = joined()
    echo.hear_answer(2, answer_for(2))
    reply_of(echo)
    assert invited_by(echo, Question(1, Tally(0, 0, 0)), absent) == invited
    assert reply_of(echo).disturbed == disturbed


def test_a_child_that_answers_twice_is_listed_once():
    echo = joined()
    echo.hear_answer(2, answer_for(2))
    invited_by(echo, repair(FLOOD, [9]))
    echo.hear_answer(2, answer_for(9, wave=2))
    echo.hear_answer(3, answer_for(wave=2, body=None))
    assert echo.children == [2]


def test_with_no_time_left_it_invites_and_pings_nobody():
    echo = joined(repair(FLOOD, [0, 2, 3]), absent=[2], in_time=False)
    assert (echo.awaited, echo.pinging, reply_of(echo).disturbed) == (set(), set(), True)


def test_after_a_restart_it_sits_out_the_first_wave_that_it_hears_of():
    echo = joined(restarted=True)
    assert reply_of(echo) == FullAnswer(1, False, True, False, NOBODY, None, AddressSet([0]), True, 0)
    invited_by(echo, repair(FLOOD, [0]))
    assert reply_of(echo) == Answer(2, False, False, False, AddressSet([0]), Tally(1, 0, 0))


@pytest.mark.parametrize(
    ("told", "takes_part"), [([FIRST], True), ([SECOND], False), ([SECOND, FIRST], False)]
)
def test_a_nack_tells_a_restarted_node_which_wave_to_sit_out(told, takes_part):
    echo = Echo(0, (1, 2, 3), lists_members=True, restarted=True)
    for wave in told:
        echo.hear_nack(2, wave)
    invited_by(echo, repair(FLOOD, [0]))
    assert echo.owes_part == takes_part


def test_a_nack_makes_no_other_node_sit_out_a_wave():
    never_down = Echo(0, (1, 2, 3), lists_members=True, restarted=False)
    for echo in (never_down, joined(restarted=True)):
        echo.hear_nack(2, SECOND)
        invited_by(echo, repair(FLOOD, [0]))
        assert echo.owes_part


def test_a_restarted_node_has_forgotten_its_children():
    invitation = replace(repair(DOWN_TREE, [9]), repairs=False)
    assert [reply_of(joined(invitation, restarted=bit)).disturbed for bit in (True, False)] == [True, False]


@pytest.mark.parametrize(("missing", "failed"), [([2], [2]), ([9], [])])
def test_a_peer_that_restarts_is_written_off_and_told_the_wave(missing, failed):
    echo = joined(repair(FLOOD, missing))
    assert sent(echo.welcome_back(2, restarted=True)) == [([2], Nack.of(SECOND))]
    assert echo.awaited == {3}
    # It has forgotten the invitation that would have been the reply to its own.
    assert sent(echo.hear_invitation(2, SECOND)) == [([2], Nack.of(SECOND))]
    assert echo.hear_invitation(1, SECOND) == echo.hear_invitation(3, SECOND) == []
    reply = reply_of(echo)
    assert (reply.disturbed, list(reply.failed)) == (True, failed)


def test_a_parent_that_restarts_expects_no_answer():
    echo = joined()
    echo.welcome_back(1, restarted=True)
    assert sent(echo.hear_invitation(1, FIRST)) == [([1], Nack.of(FIRST))]
    assert not reply_of(echo).failed
    invited_by(echo, repair(SEARCH, [9]))
    assert echo.hear_invitation(1, SECOND) == []


def test_a_peer_that_answers_a_ping_is_invited():
    echo = joined(repair(FLOOD, [2]), absent=[2])
    assert echo.welcome_back(3, restarted=False) == []
    assert sent(echo.welcome_back(2, restarted=False)) == [([2], echo.invitation)]
    assert (echo.awaited, echo.pinging) == ({2, 3}, set())
    assert echo.hear_invitation(2, SECOND) == echo.hear_invitation(3, SECOND) == []


def test_before_any_wave_a_restart_needs_no_nack():
    assert Echo(0, (1,), lists_members=True, restarted=False).welcome_back(1, restarted=True) == []


def test_under_a_deadline_an_invitation_counts_its_depth():
    invitation = repair(FLOOD, [9])
    assert invitation.onward(is_damage_site=True) is invitation
    assert replace(invitation, time_allowed=5.0, depth=2).onward(is_damage_site=False).depth == 3
    assert repair(SEARCH, [8, 9]).summary() == {"wave": 2, "route": "search", "missing": 2}
    assert invitation.summary()["route"] == "flood"
