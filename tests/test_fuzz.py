import shlex

import pytest

import sim
from protocol.detector.tree import heartbeat
from protocol.detector.tree.collector import Collector
from protocol.detector.tree.heartbeat import HeartbeatDetector
from protocol.link.reliable import Reliable
from tests import fuzz


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_no_case_breaks_a_guarantee(first):
    assert not list(filter(None, map(fuzz.failure, range(first, first + 50))))


def first_failure():
    small = (number for number in range(400) if number % 53 and number % 7 != 3)  # and not on a radio
    return next(filter(None, map(fuzz.failure, small)), "")


def test_it_catches_the_protocol_without_duplicate_suppression(monkeypatch, cli):
    monkeypatch.setattr(Reliable, "_is_new", lambda *_: True)
    report = first_failure()
    assert "reached a node twice" in report
    replayed = cli(*shlex.split(report.splitlines()[-1])[1:], "--json").records
    assert replayed == [sim.run(**fuzz.draw_case(int(report.split()[1]))[2]).to_dict()]


def test_it_catches_the_protocol_without_tree_repair(monkeypatch):
    monkeypatch.setattr(Collector, "_next_route", lambda sink, **_: None)
    assert "survivor" in first_failure()


def test_it_catches_checks_that_back_off_without_limit_and_across_waves(monkeypatch):
    monkeypatch.setattr(heartbeat, "GROWTH", 3)
    start = HeartbeatDetector.restart

    def keep_backing_off(self):
        age, self._longest = getattr(self, "_age", 0.0), 1e12
        start(self)
        self._age = age

    monkeypatch.setattr(HeartbeatDetector, "restart", keep_backing_off)
    assert "more than the bound" in first_failure()


@pytest.mark.parametrize("number", [3109, 3404])
def test_a_neighbour_that_keeps_restarting_does_not_hold_up_discovery(number):
    assert fuzz.failure(number) is None
