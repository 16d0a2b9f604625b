"""Choosing a parent by expected transmissions. Node 0 has neighbours 1 and 2, and a timeout is 3 rounds."""

from dataclasses import replace

import pytest

from protocol.detector.decision.threshold import Tally
from protocol.detector.tree.etx import Beacon, EtxParentSelection
from protocol.detector.tree.messages import Explore, Question
from protocol.link.messages import PeerBack, PeerLost, Probe
from protocol.machine import Me, Output
from tests.protocol.stepping import RELIABLE, Clocked, Recording, delays, deployment_of, sent

READY = 100  # by when the beacons are over
ME = Me(0, (1, 2), uplinks=(5,), deployment=deployment_of(link=RELIABLE))


def selecting(**changes):
    inner = Recording(Output("started"))
    return Clocked(EtxParentSelection(inner, replace(ME, **changes))), inner


def measured():
    """The link to 1 has an ETX of 1, and that to 2 of 4."""
    clocked, inner = selecting()
    clocked.receive(*[(1, Beacon(()))] * 28, *[(2, Beacon(()))] * 14)
    clocked.until(READY)
    return clocked, inner


def test_twenty_plain_beacons_are_followed_by_eight_with_counts():
    clocked, inner = selecting()
    clocked.receive((2, Beacon(())), (1, Beacon(())), (2, Beacon(())))
    log = clocked.until(READY)
    effects = [effect for _, effect in log]
    assert sent(effects) == [([1, 2], Beacon(()))] * 20 + [([1, 2], Beacon(((1, 1), (2, 2))))] * 8
    assert 0.75 <= min(delays(effects)) < 1
    assert 2 < max(delays(effects)) <= 2.25
    assert (clocked.at_start[0], inner.heard, clocked.is_idle) == (Output("started"), [], True)
    assert hasattr(Beacon(()), "is_best_effort")


def test_a_node_without_neighbours_sends_no_beacon():
    clocked, _ = selecting(neighbours=())
    assert (clocked.times_of(Beacon, READY), clocked.is_idle) == ([], True)


@pytest.mark.parametrize(
    ("heard", "counts", "etx"),
    [
        (28, (), 1),
        (40, ((0, 30),), 1),
        (14, (), 4),
        (14, ((0, 20),), 2),
        (28, ((7, 20), (0, 5)), 4),
        (28, ((7, 20),), 25),
        (1, (), 25),
    ],
)
def test_etx_is_one_over_the_product_of_both_shares(heard, counts, etx):
    clocked, _ = selecting()
    assert clocked.machine.etx(1) == 1
    clocked.receive((1, Beacon(counts)), *[(1, Beacon(()))] * (heard - 1))
    assert [clocked.machine.etx(peer) for peer in (1, 2, 5)] == [etx, 25, 1]


def test_a_later_invitation_over_a_better_link_wins():
    clocked, inner = measured()
    assert delays(clocked.receive((2, Explore(1)))) == [24]
    clocked.until(READY + 10)
    assert delays(clocked.receive((1, Explore(1)))) == [6]
    assert not inner.heard
    clocked.until(READY + 16)
    assert inner.heard == [(1, Explore(1)), (2, Explore(1))]
    clocked.until(READY + 100)
    assert len(inner.heard) == 2


def test_an_invitation_to_a_later_wave_stays_held():
    clocked, inner = measured()
    clocked.receive((2, Explore(2)), (1, Explore(1)))
    clocked.until(READY + 6)
    assert inner.heard == [(1, Explore(1))]
    clocked.until(READY + 24)
    assert inner.heard == [(1, Explore(1)), (2, Explore(2))]


def test_invitations_wait_for_the_beacons_unless_the_node_has_restarted():
    clocked, inner = selecting()
    assert clocked.receive((1, Explore(1))) == []
    clocked.until(READY)
    assert inner.heard == [(1, Explore(1))]
    clocked, _ = selecting(boot=1)
    assert clocked.is_idle
    assert delays(clocked.receive((1, Explore(1)))) == [6]


def test_what_offers_no_parent_passes_at_once():
    clocked, inner = measured()
    inbox = [(1, Probe()), (1, Question(1, Tally(0, 0, 0))), (2, Explore(1))]
    clocked.receive(*inbox[:2])
    clocked.receive(inbox[2])
    assert inner.heard == inbox
    clocked, inner = selecting(is_sink=True)
    clocked.receive((1, Explore(1)))
    assert inner.heard == [(1, Explore(1))]


@pytest.mark.parametrize("notice", [PeerLost(), PeerBack(restarted=True)])
def test_a_notice_does_not_overtake_its_peer_s_invitation(notice):
    clocked, inner = measured()
    clocked.receive((2, Explore(1)), (1, Explore(2)), (1, Probe()), (2, notice))
    assert inner.heard == [(1, Probe()), (2, Explore(1)), (2, notice)]


def test_the_detector_keeps_its_timers_and_hears_of_give_ups():
    clocked, inner = selecting()
    assert clocked.machine.expire([Output(1)]) == [Output(1)]
    clocked.machine.gave_up(2)
    assert inner.lost == [2]
