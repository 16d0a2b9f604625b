"""The link layers, stepped by hand. A timeout is 3 rounds."""

from dataclasses import replace

import pytest

from protocol.detector.decision.threshold import Tally
from protocol.detector.tree.etx import Beacon
from protocol.detector.tree.messages import Announce
from protocol.link.fragments import Fragments
from protocol.link.messages import (
    Ack,
    Fragment,
    Frame,
    Heartbeat,
    Ordered,
    PeerBack,
    PeerLost,
    Probe,
    SkipTo,
    payload_of,
)
from protocol.link.rules import LinkRules
from protocol.link.stack import with_link_layer
from protocol.machine import Event, ForgetOld, Me, Output, Send, Subscribe
from protocol.wire import Wire
from tests.protocol.stepping import RELIABLE, Clocked, Recording, delays, events, sent

A, B, C = (Tally(number, 0, 0) for number in (1, 2, 3))
LONG = Announce("x" * 40)
FIFO = replace(RELIABLE, fifo=True)


def linked(*at_start, rules=RELIABLE, boot=0):
    inner = Recording(*at_start)
    return Clocked(with_link_layer(inner, Me(0, (1, 2), boot=boot), rules, Wire())), inner


def alive(peer=1, boot=0):
    return peer, Heartbeat(boot, ping=False)


@pytest.mark.parametrize("retries", [0, 1, 2, 3, 5])
def test_waits_double_up_to_eight_timeouts_and_add_up_to_the_time_to_give_up(retries):
    rules = replace(RELIABLE, retries=retries)
    clocked, inner = linked(Send([1], A), rules=rules)
    log = clocked.until(1000)
    times = [3, 9, 21, 45, 69, 93]
    assert [time for time, effect in log if sent([effect])] == times[:retries]
    assert [time for time, effect in log if type(effect) is Event] == [times[retries]] == [rules.give_up_time]
    assert inner.lost == [1]


def test_the_time_to_give_up_on_a_shared_medium_and_on_perfect_links():
    assert (replace(RELIABLE, frame_time=1).give_up_time, LinkRules().give_up_time) == (72, 0)


def test_the_wait_allows_for_the_longest_queue():
    clocked, _ = linked(Send([1, 2], A), Send([1], B), rules=replace(RELIABLE, bandwidth=4))
    assert delays(clocked.at_start) == [3 + 2 * (7 + 7 + 6) / 4]


def test_only_the_silent_peer_is_sent_a_frame_again():
    clocked, _ = linked(Send([1, 2], A))
    clocked.receive((1, Ack(0, 0, (1,))))
    assert clocked.effects_until(3)[0] == Send([2], Frame(0, 1, A), "retransmission")


def test_every_copy_is_acknowledged_and_one_passed_on():
    clocked, inner = linked(boot=2)
    effects = clocked.receive((1, Frame(0, 1, A)), (1, Frame(0, 1, A)), (1, Frame(0, 2, B)))
    assert (sent(effects), inner.heard) == ([([1], Ack(2, 0, (1, 1, 2)))], [(1, A), (1, B)])


@pytest.mark.parametrize("stale", [Frame(0, 5, B), Ack(0, 0, (1,)), Heartbeat(0, ping=True)])
def test_an_earlier_incarnation_of_a_peer_is_ignored(stale):
    clocked, inner = linked(Send([1], A))
    clocked.receive(alive(boot=1))
    assert sent(clocked.receive((1, stale), (2, Frame(0, 1, C)))) == [([2], Ack(0, 0, (1,)))]
    assert inner.heard == [(2, C)]
    assert clocked.times_of(Frame, 3) == [3]


def test_an_acknowledgement_to_an_earlier_incarnation_of_this_node_is_ignored():
    clocked, _ = linked(Send([1], A), boot=1)
    clocked.receive((1, Ack(0, 0, (1,))))
    assert clocked.times_of(Frame, 3) == [3]


def test_a_restarted_peer_numbers_its_frames_anew_and_its_last_words_are_dropped():
    clocked, inner = linked(Subscribe(), Send([1], A))
    clocked.receive((2, Frame(0, 1, C)), (1, Frame(0, 1, A)), (1, Frame(1, 1, B)))
    assert inner.heard == [(1, PeerBack(restarted=True)), (2, C), (1, B)]
    assert not clocked.times_of(Frame, 100)


@pytest.mark.parametrize("subscribes", [True, False])
def test_a_ping_is_answered_and_only_a_subscriber_hears_signs_of_life(subscribes):
    clocked, inner = linked(*[Subscribe()] * subscribes, boot=3)
    inbox = [(1, Heartbeat(0, ping=True)), alive(2), (2, Frame(0, 1, Probe()))]
    assert sent(clocked.receive(*inbox), Heartbeat) == [([1], Heartbeat(3, ping=False))]
    assert inner.heard == [*inbox[:2], (2, Probe())] * subscribes


def test_a_subscriber_s_frames_are_kept_until_the_peer_is_heard_again():
    clocked, inner = linked(Subscribe(), Send([1], A))
    clocked.until(21)
    assert sent(clocked.machine.expire([Send([1, 2], B), Send([1], Probe())])) == [([2], Frame(0, 2, B))]
    effects = clocked.receive(alive())
    assert (sent(effects), events(effects)) == ([([1], Frame(0, 1, A)), ([1], Frame(0, 2, B))], [])
    assert inner.heard == [(1, PeerLost()), (1, PeerBack(restarted=False)), alive()]
    assert clocked.times_of(Event, 100) == [42]


def test_a_peer_that_is_heard_again_is_not_given_up_on_by_an_earlier_timer():
    clocked, _ = linked(Subscribe(), Send([1], A))
    clocked.until(2)
    clocked.expire([Send([1, 2], B)])
    clocked.until(21)
    clocked.receive(alive())
    assert [(time, effect.peer) for time, effect in clocked.until(100) if type(effect) is Event] == [
        (23, 2),
        (42, 1),
    ]


def test_a_probe_is_needless_while_a_frame_is_unacknowledged():
    clocked, _ = linked(Send([1], A), Send([1, 2], Probe()))
    assert sent(clocked.at_start) == [([1], Frame(0, 1, A)), ([2], Frame(0, 2, Probe()))]


def test_abandoned_messages_are_counted_and_resumed():
    clocked, _ = linked(Send([1], A), Send([1], B), Send([1], C))
    clocked.receive((1, Ack(0, 0, (2,))))
    assert clocked.effects_until(21)[-1] == Event("give-up", 1, {"messages": 2})
    effects = clocked.receive(alive())
    assert effects[0] == Event("resume", 1, {"messages": 2})
    assert [frame.body for _, frame in sent(effects)] == [A, C]


def test_a_restart_drops_what_was_abandoned_and_nothing_else():
    clocked, _ = linked(Send([1], A))
    clocked.until(21)
    clocked.machine.expire([Send([1], B)])
    assert clocked.receive(alive(boot=1)) == []
    assert sent(clocked.machine.expire([Send([1], Probe())])) == []  # so B is still being tried


def test_a_restarted_peer_is_sent_the_fragments_that_it_had_acknowledged():
    clocked, _ = linked(Send([1], LONG), rules=replace(RELIABLE, mtu=24))
    frames = [frame for _, frame in sent(clocked.at_start)]
    clocked.receive((1, Ack(0, 0, (1,))))
    assert sent(clocked.receive(alive(boot=1))) == [([1], frames[0])]
    assert {frame for _, frame in sent(clocked.effects_until(3))} == set(frames)


def test_a_best_effort_message_travels_outside_a_frame_in_fragments():
    beacon = Beacon(tuple((peer, 1) for peer in range(20)))
    sender, _ = linked(Send([1], beacon), rules=replace(RELIABLE, mtu=24))
    receiver, inner = linked()
    assert [(type(send.message), send.phase) for send in sender.at_start] == [(Fragment, "beacon")] * 3
    assert receiver.receive(*[(1, part) for _, part in sent(sender.at_start)]) == []
    assert inner.heard == [(1, beacon)]


@pytest.mark.parametrize(("mtu", "lengths"), [(17, [2, 2, 1]), (18, [3, 2]), (None, [5])])
def test_a_long_acknowledgement_is_spread_over_several(mtu, lengths):
    clocked, _ = linked(rules=replace(RELIABLE, mtu=mtu))
    acks = sent(clocked.receive(*[(1, Frame(0, number, A)) for number in range(1, 6)]))
    assert [len(ack.numbers) for _, ack in acks] == lengths


@pytest.mark.parametrize(("rules", "header"), [(RELIABLE, 6), (FIFO, 10)])
def test_a_message_is_fragmented_once_it_leaves_no_room_for_the_header(rules, header):
    def frames(mtu):
        return len(sent(linked(Send([1], LONG), rules=replace(rules, mtu=mtu))[0].at_start))

    assert (frames(42 + header), frames(41 + header)) == (1, 2)


def test_frames_count_as_seen_after_two_forgettings():
    clocked, inner = linked()
    clocked.receive((1, Frame(0, 3, C)))
    for number, body in ((1, A), (2, B), (3, C), (2, B)):
        clocked.machine.expire([ForgetOld()])
        clocked.receive((1, Frame(0, number, body)), (1, Frame(0, 3, C)))
    clocked.receive((1, Frame(0, 4, A)), (2, Frame(0, 1, A)), (1, Frame(0, 4, A)))
    assert inner.heard == [(1, C), (1, A), (1, A), (2, A)]
    clocked.receive((1, Frame(1, 1, B)))
    assert inner.heard[-1] == (1, B)


@pytest.mark.parametrize(("forgettings", "whole"), [(1, LONG), (2, None)])
def test_a_partial_message_is_dropped_after_two_forgettings(forgettings, whole):
    fragments = Fragments(0, Wire())
    first, last = fragments.split(LONG, 30)
    fragments.assemble(1, first)
    for _ in range(forgettings):
        fragments.forget_old()
    assert fragments.assemble(1, last) == whole


def test_kept_frames_are_dropped_after_two_forgettings():
    clocked, _ = linked(Subscribe(), Send([1], A))
    clocked.until(21)
    clocked.machine.expire([ForgetOld(), Send([1], B), ForgetOld()])
    assert sent(clocked.receive(alive())) == [([1], Frame(0, 2, B))]


def test_fifo_holds_a_frame_until_the_one_before_it_comes_or_is_skipped():
    sender, _ = linked(Send([1], A), Send([2], A), Send([1], B), Send([1], C), rules=FIFO)
    first, _, second, third = ((1, frame) for _, frame in sent(sender.at_start))
    assert (first[1], second[1]) == (Frame(0, 1, Ordered(1, A)), Frame(0, 3, Ordered(2, B)))
    receiver, inner = linked(rules=FIFO)
    receiver.receive(third, first)
    assert inner.heard == [(1, A)]
    receiver.receive(second)
    assert inner.heard == [(1, A), (1, B), (1, C)]

    receiver, inner = linked(rules=FIFO)
    receiver.receive(third, (1, Frame(0, 5, SkipTo(3))))
    assert not inner.heard
    receiver.receive(first, second)
    assert inner.heard == [(1, B), (1, C)]


@pytest.mark.parametrize(("number", "heard"), [(2, []), (3, [(1, A)])])
def test_fifo_drops_a_frame_that_was_skipped(number, heard):
    clocked, inner = linked(rules=FIFO)
    clocked.receive((1, Frame(0, 5, SkipTo(3))), (1, Frame(0, number, Ordered(1, A))))
    assert inner.heard == heard


def test_fifo_holds_nothing_over_from_a_peer_s_last_incarnation():
    clocked, inner = linked(rules=FIFO)
    clocked.receive((1, Frame(0, 1, Ordered(1, A))), (1, Frame(0, 3, Ordered(1, C))))
    clocked.receive((1, Frame(1, 1, Ordered(1, B))), (1, Frame(1, 2, Ordered(1, B))))
    assert inner.heard == [(1, A), (1, B), (1, B)]


def test_fifo_tells_a_restarted_peer_what_not_to_wait_for():
    clocked, inner = linked(Send([1], A), rules=FIFO)
    clocked.receive((1, Ack(0, 0, (1,))))
    assert sent(clocked.receive(alive(1, boot=1), alive(2, boot=1))) == [([1], Frame(0, 2, SkipTo(2)))]
    assert events(clocked.effects_until(100)) == [("give-up", 1)]
    assert not inner.lost  # since none of its own messages was abandoned


def test_the_payload_of_a_message():
    wrapped = Frame(0, 1, Ordered(1, Fragments(0, Wire()).split(LONG, 20)[0]))
    assert list(map(payload_of, [A, wrapped])) == [A, LONG]
    own = [Ack(0, 0, ()), Heartbeat(0, ping=True), Frame(0, 1, Probe()), Frame(0, 1, SkipTo(1))]
    assert not any(map(payload_of, own))


@pytest.mark.parametrize("room", [10, 16, 127, 128, 140, 300])
@pytest.mark.parametrize("length", [301, 302, 1500])
def test_fragments_fit_and_fill_their_room_and_join_in_any_order(room, length):
    wire, message = Wire(), Announce("x" * length)
    parts = Fragments(0, wire).split(message, room)
    assert room - 2 <= max(map(wire.size_of, parts)) <= room
    receiver = Fragments(0, wire)
    joined = [receiver.assemble(1, part) for part in [parts[-1], *reversed(parts)]]
    assert joined == [None] * len(parts) + [message]
    assert receiver.assemble(1, parts[0]) is None


def test_fragments_of_different_senders_boots_and_messages_never_mix():
    wire, receiver = Wire(), Fragments(0, Wire())
    first_boot, second_boot = Fragments(0, wire), Fragments(1, wire)
    texts = [Announce(letter * 20) for letter in "abcd"]
    senders = [(1, first_boot), (1, first_boot), (1, second_boot), (2, Fragments(0, wire))]
    halves = [
        [(peer, part) for part in own.split(text, 16)]
        for text, (peer, own) in zip(texts, senders, strict=True)
    ]
    assert [receiver.assemble(*half[place]) for place in (0, 1) for half in halves] == [None] * 4 + texts


@pytest.mark.parametrize("forgettings", [1, 2])
def test_a_partial_message_outlasts_one_forgetting(forgettings):
    first, last = Fragments(0, Wire()).split(LONG, 30)
    clocked, inner = linked(rules=LinkRules(mtu=30))
    clocked.receive((1, last))
    assert clocked.machine.expire([*[ForgetOld()] * forgettings, Output(1)]) == [Output(1)]
    clocked.receive((1, first))
    assert inner.heard == [(1, LONG)] * (forgettings == 1)


@pytest.mark.parametrize("subscribes", [True, False])
def test_to_a_subscriber_a_fragment_is_a_sign_of_life(subscribes):
    clocked, inner = linked(*[Subscribe()] * subscribes, Send([1], LONG), rules=LinkRules(mtu=30))
    assert [send.phase for send in clocked.at_start] == ["announce"] * 2
    clocked.receive((1, clocked.at_start[0].message))
    assert inner.heard == [(1, Probe())] * subscribes


def test_fragments_that_cannot_be_decoded_are_counted():
    wire = Wire()
    garbage = Fragment.at(0, is_last=True, boot=0, number=1, data=b"\xff")
    assert (Fragments(0, wire).assemble(1, garbage), wire.unreadable) == (None, 1)
