"""Pacing on a shared medium. A slot is 2 rounds, a timeout 30, and every random draw is one half."""

from dataclasses import replace
from random import Random

import pytest

from protocol.detector.decision.threshold import Tally
from protocol.link.messages import Ack, Frame, Heartbeat
from protocol.link.paced import Paced
from protocol.link.rules import LinkRules
from protocol.machine import Event, Me, Send, Subscribe
from protocol.wire import Wire
from tests.protocol.stepping import Clocked, Recording, delays, sent

RULES = LinkRules(reliable=True, timeout=30, retries=2, frame_time=2)
BODY = Tally(1, 0, 0)


@pytest.fixture(autouse=True)
def halves(monkeypatch):
    monkeypatch.setattr(Random, "random", lambda rng: 0.5)


def paced(*at_start, neighbours=12, **changes):
    """With 12 neighbours, the first back-off is of up to 4 slots."""
    me = Me(0, tuple(range(1, neighbours + 1)))
    return Clocked(Paced(Recording(*at_start), me, replace(RULES, **changes), Wire()))


def numbers(effects):
    return [frame.number for _, frame in sent(effects, Frame)]


def test_a_batch_follows_a_back_off_and_waits_for_its_receivers():
    clocked = paced(*[Send([1, 2], BODY)] * 6)
    assert (sent(clocked.at_start), delays(clocked.at_start)) == ([], [4])
    batch = clocked.effects_until(4)
    assert (numbers(batch), delays(batch)) == ([1, 2, 3, 4], [(2 * 4 + 2 + 2 * 4) * 1.5 * 2])


def test_frames_take_turns_whatever_new_ones_come():
    clocked = paced(*[Send([1], BODY)] * 6)
    clocked.until(4)
    clocked.machine.expire([Send([2], BODY)] * 8)
    batch = [effect for effect in clocked.effects_until(70) if type(effect) is Send]
    assert numbers(batch) == [5, 6, 1, 2]
    assert [send.phase for send in batch] == ["convergecast"] * 2 + ["retransmission"] * 2


def test_a_batch_ends_as_soon_as_it_is_acknowledged_and_the_node_falls_idle():
    clocked = paced(Send([1, 2], BODY))
    clocked.until(4)
    assert clocked.receive((1, Ack(0, 0, (1,)))) == []
    assert delays(clocked.receive((2, Ack(0, 0, (1,))))) == [pytest.approx(2.8)]
    assert clocked.until(1000) == []
    assert delays(clocked.machine.expire([Send([1], BODY)])) == [pytest.approx(2.8)]


@pytest.mark.parametrize(("answering", "back_off"), [([], 6), ([1, 2], 6), ([1, 2, 3], 2.8)])
def test_the_back_off_shrinks_only_if_most_answered(answering, back_off):
    clocked = paced(Send([1, 2, 3, 4], BODY))
    clocked.until(4)
    for peer in answering:
        clocked.receive((peer, Ack(0, 0, (1,))))
    assert delays(clocked.effects_until(46)) == [pytest.approx(back_off)]
    assert sent(clocked.effects_until(52)) == [([1, 2, 3, 4][len(answering) :], Frame(0, 1, BODY))]


def test_the_back_off_is_at_least_one_slot():
    clocked = paced(Send([1], BODY), neighbours=1)
    clocked.until(2)
    assert delays(clocked.receive((1, Ack(0, 0, (1,))))) == [1]


def test_no_wait_grows_without_limit_and_giving_up_keeps_its_time():
    clocked = paced(Send([1], BODY), retries=12)
    log = clocked.until(10_000)
    assert delays([effect for _, effect in log])[-3:-1] == [30, 180]
    assert len([effect for _, effect in log if type(effect) is Send]) == 13
    [time] = [time for time, effect in log if type(effect) is Event]
    assert time <= replace(RULES, retries=12).give_up_time
    assert delays(paced(Send([1], BODY), neighbours=1000).at_start) == [60]


def test_any_acknowledgement_starts_the_count_of_silent_batches_again():
    clocked = paced(Send([1], BODY), Send([1], BODY))
    assert len(clocked.times_of(Frame, 50)) == 4
    clocked.receive((1, Ack(0, 0, (1,))))
    assert numbers(clocked.effects_until(10_000)) == [2] * 3


def test_a_peer_that_is_heard_again_gets_all_its_tries_again():
    clocked = paced(Subscribe(), Send([1], BODY))
    clocked.until(10_000)
    clocked.receive((1, Heartbeat(0, ping=False)))
    again = [effect for effect in clocked.effects_until(20_000) if type(effect) is Send]
    assert again == [Send([1], Frame(0, 1, BODY), "retransmission")] * 3


def test_acknowledgements_wait_and_go_together():
    clocked = paced()
    assert delays(clocked.receive((1, Frame(0, 1, BODY)))) == [pytest.approx(3.2)]
    assert clocked.receive((1, Frame(0, 2, BODY)), (1, Frame(0, 1, BODY))) == []
    assert sent(clocked.effects_until(4)) == [([1], Ack(0, 0, (1, 2, 1)))]
    assert delays(clocked.receive((1, Frame(0, 1, BODY)))) == [pytest.approx(4.8)]


@pytest.mark.parametrize(("frames", "last_delay"), [([1] * 12, 30), (range(1, 12), 1)])
def test_the_delay_of_acknowledgements_has_limits(frames, last_delay):
    clocked = paced()
    for number in frames:
        [delay] = delays(clocked.receive((1, Frame(0, number, BODY))))
        clocked.until(clocked.now + delay)
    assert delay == last_delay


def test_the_machine_s_own_timers_reach_it():
    assert paced().machine.expire([Event("own")]) == [Event("own")]
