import math
from itertools import pairwise
from random import Random

import numpy as np

from sim.networks.contacts import Contacts, ContactTimeline


def timeline_of(*rows):
    table = np.array(rows, dtype=float)
    return ContactTimeline(Contacts(table[:, :2].astype(int), table[:, 2], table[:, 3]))


def changes_of(timeline):
    return [tuple(change) for period in timeline.periods() for change in period.changes]


def test_contacts_that_touch_or_overlap_are_one():
    timeline = timeline_of(
        (0, 1, 0, 2), (0, 1, 2, 4), (0, 1, 1, 9), (0, 1, 3, 5), (0, 1, 10, 11), (1, 2, 4, 4)
    )
    assert timeline.initial.tolist() == [[0, 1]]
    assert changes_of(timeline) == [(9, 0, 1, False), (10, 0, 1, True), (11, 0, 1, False)]


def test_the_changes_give_the_links_that_are_up_at_any_time():
    rng = Random(1)
    starts = [rng.randrange(9000) for _ in range(9000)]
    rows = [(*sorted(rng.sample(range(6), 2)), start, start + rng.randrange(9)) for start in starts]
    timeline = timeline_of(*rows)
    periods = list(timeline.periods())
    assert len(periods) > 2
    assert periods[-1].until == math.inf
    assert all(change.time >= early.until for early, late in pairwise(periods) for change in late.changes)

    changes = changes_of(timeline)
    for time in range(0, 9000, 97):
        state = dict.fromkeys(map(tuple, timeline.initial.tolist()), True)
        state |= {(one, other): up for when, one, other, up in changes if when <= time}
        assert {pair for pair, up in state.items() if up} == {
            row[:2] for row in rows if row[2] <= time < row[3]
        }
