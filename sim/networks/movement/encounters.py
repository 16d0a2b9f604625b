"""The exact times at which moving nodes come within range of each other, and leave it.

A k-d tree finds the few pairs that could meet within a window. Between two turns, such a pair's squared distance is
a quadratic in time. So the work follows the number of changes, and not the square of the number of nodes.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from sim.base.arrays import Floats, Ints
from sim.networks.contacts import Contacts, Period, changes_in, joined, merged
from sim.networks.movement.legs import Legs, Window


def periods_in(windows: Iterable[Window], linked: Ints, reach: float) -> Iterator[Period]:
    """`linked` are the pairs that are within `reach` at the beginning."""
    for window in windows:
        before = Contacts(linked, np.full(len(linked), -math.inf), np.full(len(linked), window.start))
        contacts = merged(joined(before, *_contacts_in(window, reach)))
        yield from changes_in(contacts, after=-math.inf, before=window.end)
        linked = contacts.pairs[contacts.ends == window.end]


def _contacts_in(window: Window, reach: float) -> Iterator[Contacts]:
    """Takes all pairs forward together, each as far as the next turn of either of its nodes."""
    pairs = _candidates(window, reach)
    rows = window.first_legs[pairs]
    times = np.full(len(pairs), window.start)
    while len(pairs):
        leg_ends = window.legs.end[rows]
        stops = np.minimum(leg_ends.min(axis=1), window.end)
        one, other = window.legs.where(rows[:, 0]), window.legs.where(rows[:, 1])
        enters, leaves = _within_reach(one, other, times, reach)
        contacts = Contacts(pairs, np.maximum(times + enters, times), np.minimum(times + leaves, stops))
        yield contacts.where(contacts.starts < contacts.ends)
        goes_on = stops < window.end
        rows = rows + (leg_ends <= stops[:, None])
        pairs, rows, times = pairs[goes_on], rows[goes_on], stops[goes_on]


def _within_reach(one: Legs, other: Legs, times: Floats, reach: float) -> tuple[Floats, Floats]:
    """How long after these times each pair would enter the range and leave it, if neither ever turned."""
    gap = one.positions(times) - other.positions(times)
    drift = one.velocity - other.velocity
    # The squared distance after a time s exceeds the squared reach by a * s**2 + 2 * b * s + c.
    a = (drift * drift).sum(axis=1)
    b = (gap * drift).sum(axis=1)
    c = (gap * gap).sum(axis=1) - reach**2
    keeps_distance = a == 0
    a = np.where(keeps_distance, 1, a)
    half_length = np.sqrt(np.maximum(b * b - a * c, 0)) / a
    half_length[keeps_distance] = np.where(c[keeps_distance] <= 0, math.inf, 0)
    closest = -b / a
    return closest - half_length, closest + half_length


def _candidates(window: Window, reach: float) -> Ints:
    """A row (low, high) for each pair that could be within reach at some time in the window."""
    from scipy.spatial import KDTree

    points = window.positions(window.start)
    strays = _furthest_from(points, window)
    tree = KDTree(points)
    usual = min(float(strays.max()), reach)
    pairs = np.asarray(tree.query_pairs(reach + 2 * usual, output_type="ndarray"), dtype=np.int64)
    fast = np.flatnonzero(strays > usual)
    if not len(fast):
        return pairs
    met = tree.query_ball_point(points[fast], reach + 2 * strays[fast])
    ends = np.repeat(fast, list(map(len, met))), np.fromiter(chain.from_iterable(met), np.int64)
    further = np.sort(np.column_stack(ends), axis=1)
    # A pair that is listed twice only gives contacts that are merged.
    return np.concatenate([pairs, further[further[:, 0] != further[:, 1]]])


def _furthest_from(points: Floats, window: Window) -> Floats:
    """How far each node gets from its point within the window."""
    legs = window.legs
    begins = np.maximum(legs.start, window.start)
    ends = np.where(legs.velocity.any(axis=1), np.minimum(legs.end, window.end), begins)  # which is finite
    distances = [
        np.linalg.norm(legs.positions(times) - points[legs.node], axis=1) for times in (begins, ends)
    ]
    return np.asarray(np.maximum.reduceat(np.maximum(*distances), window.first_legs))
