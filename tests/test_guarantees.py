import shlex

import pytest

import sim
from protocol.detector.estimates import averaging
from protocol.detector.tree import heartbeat
from protocol.detector.tree.collector import Collector
from protocol.detector.tree.heartbeat import HeartbeatDetector
from protocol.link.reliable import Reliable
from tests.guarantees.runs import counting_deliveries
from tests.guarantees.search import failure
from tests.guarantees.setups import LARGE_EVERY, draw_setup

SMALL = [number for number in range(200) if number % LARGE_EVERY]


@pytest.mark.parametrize(
    "number", [*range(1, 31), *(pytest.param(n, marks=pytest.mark.long) for n in range(31, 201))]
)
def test_the_search_breaks_no_guarantee(number):
    assert failure(number) is None


def first_failure(**wanted):
    def is_wanted(number):
        settings = draw_setup(number).settings
        return not settings.mac and all(getattr(settings, name) == value for name, value in wanted.items())

    return next(filter(None, map(failure, filter(is_wanted, SMALL))), "")


def test_it_catches_the_protocol_without_duplicate_suppression_and_the_failure_replays(monkeypatch, cli):
    monkeypatch.setattr(Reliable, "_is_new", lambda *_: True)
    cause, _, command = first_failure(threshold=1, churn=0).splitlines()
    assert "no_message_reaches_a_node_twice" in cause
    with counting_deliveries() as deliveries:
        assert cli(*shlex.split(command)[1:]).status == 0
    assert max(deliveries.values()) > 1


def test_it_catches_the_protocol_without_tree_repair(monkeypatch):
    monkeypatch.setattr(Collector, "_next_route", lambda sink, **_: None)
    assert "every_connected_survivor_is_counted" in first_failure(threshold=1, churn=0)


@pytest.mark.long
def test_it_catches_checks_that_back_off_without_limit_and_across_waves(monkeypatch):
    monkeypatch.setattr(heartbeat, "GROWTH", 3)
    start = HeartbeatDetector.restart

    def keep_backing_off(self):
        age, self._longest = getattr(self, "_age", 0.0), 1e12
        start(self)
        self._age = age

    monkeypatch.setattr(HeartbeatDetector, "restart", keep_backing_off)
    assert "it_keeps_the_bound_on_time" in first_failure(churn=0, aggregation="tree")


def test_it_catches_a_run_that_never_ends(monkeypatch):
    monkeypatch.setattr(averaging.Averaging, "_is_over", lambda sink: False)
    monkeypatch.setattr("tests.guarantees.search.MOST_STEPS_OF_A_NODE", 500)
    assert "it does not end" in first_failure(aggregation="gossip")


@pytest.mark.parametrize(
    "settings",
    [
        {
            "graph": "smallworld:n=6,degree=2,rewire=0", "seed": 3109, "reporters": [3, 4, 5], "loss": 0.1,
            "latency": "exponential:mean=1", "duplicate": 0.1, "mtu": 24, "start_spread": 200,
        },
        {
            "graph": "tree:n=8,branching=1", "seed": 3404, "reporters": [1, 2, 3], "test": "lean", "budget": 6,
            "loss": 0.3, "mtu": 64,
        },
    ],
)  # fmt: skip
def test_a_neighbour_that_keeps_restarting_does_not_hold_up_discovery(settings):
    churn = {"churn": 0.1, "restart_after": 200, "min_coverage": 0}
    result = sim.run(
        **settings, **churn, component="all", sink_policy="random", redraws=19, time_limit=20_000
    )
    assert result.nodes_counted
