import math
from itertools import pairwise, takewhile

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from sim.networks.movement.legs import Legs
from sim.networks.movement.movers import Recorded
from sim.networks.movement.specs import Area, random_model
from sim.networks.movement.timelines import FunctionMovement, LegMovement


def movement_of(spec, size, side=50, axes=2, seed=1):
    area = Area(np.random.default_rng(seed).random((size, axes)) * side, 10)
    return LegMovement(lambda: random_model(spec).mover_in(area, np.random.default_rng(seed)), 10)


def changes_until(movement, end):
    changes = []
    for period in movement.periods():
        changes += period.changes
        if period.until > end:
            break
    return list(takewhile(lambda change: change.time <= end, changes))


def assert_links_follow_positions(movement, end):
    linked, tracker = set(map(tuple, movement.initial.tolist())), movement.tracker()
    changes = changes_until(movement, end)
    assert len(changes) > 20
    for change, following in pairwise(changes):
        assert change.time <= following.time
        assert change.up == (change[1:3] not in linked)
        linked ^= {change[1:3]}
        if following.time - change.time > 1e-6:
            near = squareform(pdist(tracker.positions((change.time + following.time) / 2))) <= movement.reach
            assert linked == set(map(tuple, np.argwhere(np.triu(near, 1)).tolist()))


@pytest.mark.parametrize(
    ("spec", "axes"),
    [
        ("waypoint:speed=2", 2),
        ("waypoint:speed=3,slowest=0.1,pause=9", 2),
        ("waypoint:speed=2", 3),
        ("walk:speed=2", 2),
        ("walk:speed=2,step=0.5", 2),
        ("walk:speed=1", 1),
    ],
)
def test_links_are_the_pairs_within_range_between_any_two_changes(spec, axes):
    assert_links_follow_positions(movement_of(spec, 25, axes=axes), 60)


def test_nodes_that_jump_or_race_are_not_missed():
    rng = np.random.default_rng(2)
    starts = np.sort(rng.random((40, 6)) * 50, axis=1) * (np.arange(6) > 0)
    ends = np.column_stack([starts[:, 1:], np.full(40, math.inf)]).ravel()
    speeds = rng.choice([0, 0.1, 0.1, 30], 240) * (ends < math.inf)
    velocity = rng.normal(size=(240, 2)) * speeds[:, None]
    legs = Legs(np.repeat(np.arange(40), 6), starts.ravel(), ends, rng.random((240, 2)) * 80, velocity)
    assert_links_follow_positions(LegMovement(lambda: Recorded(legs), 10), 60)


def test_a_link_changes_exactly_as_its_ends_cross_the_range():
    movement = movement_of("waypoint:speed=2,pause=3", 30)
    tracker = movement.tracker()
    for time, one, other, _ in changes_until(movement, 40):
        assert math.dist(tracker.position(one, time), tracker.position(other, time)) == pytest.approx(10)


def test_a_function_s_changes_are_timed_within_the_round_and_a_jump_sweeps_through_nobody():
    def where(label, time):
        jumper = 0, -500 if time < 4 else 500 if time < 6.5 else 0
        return {"still": (0, 0), "runner": (4 * time, 0), "jumper": jumper}[label]

    changes = changes_until(FunctionMovement(where, ["still", "runner", "jumper"], 10), 9)
    assert [change[1:] for change in changes] == [(0, 1, False), (0, 2, True)]
    assert [change.time for change in changes] == pytest.approx([2.5, 6.5])


def speed_and_spread(tracker, time):
    here, there = tracker.positions(time), tracker.positions(time + 0.01)
    return np.linalg.norm(there - here, axis=1).mean() / 0.01, here.std()


@pytest.mark.parametrize(
    ("spec", "speed"),
    [
        ("waypoint:speed=2,slowest=0.1", 1.9 / math.log(20)),  # the harmonic mean
        ("waypoint:speed=1,pause=26", 0.5),  # a trip across a square of side 50 is 26 long on average
        ("walk:speed=1", 1),
    ],
)
def test_speed_and_density_are_stationary_from_the_start(spec, speed):
    tracker = movement_of(spec, 8000).tracker()
    speeds, spreads = zip(*(speed_and_spread(tracker, time) for time in (0, 5, 20, 100, 400)), strict=True)
    assert speeds == pytest.approx([speed] * 5, rel=0.05)
    assert spreads == pytest.approx([spreads[-1]] * 5, rel=0.025)


def test_a_walk_stays_within_its_box():
    tracker = movement_of("walk:speed=5,step=100", 50).tracker()
    points = np.array([tracker.positions(time) for time in range(300)])
    assert points.min() >= 0
    assert points.max() <= 50


def test_nodes_that_stand_still_keep_their_places_and_the_timeline_ends():
    movement = movement_of("waypoint:speed=0", 30)
    assert list(movement.periods()) == [([], math.inf)]
    assert (movement.tracker().positions(1e9) == np.random.default_rng(1).random((30, 2)) * 50).all()
