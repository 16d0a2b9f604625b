"""The mobility models that are made of legs: random waypoint, a random walk, and a recorded trace."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sim.base.arrays import Floats
from sim.networks.movement.legs import Legs

_AT_WALL = 1e-9  # of the box's side
_TRIPS_FOR_MEAN = 100_000  # whose mean length is then good to about 0.15%


class Box(NamedTuple):
    """Opposite corners. Nodes do not move along an axis on which these agree."""

    low: Floats
    high: Floats

    @property
    def diagonal(self) -> float:
        return float(np.linalg.norm(self.high - self.low))

    def points(self, count: int, rng: Generator) -> Floats:
        return rng.uniform(self.low, self.high, (count, len(self.low)))


def standing(points: Floats) -> Legs:
    count = len(points)
    return Legs(np.arange(count), np.zeros(count), np.full(count, math.inf), points, np.zeros_like(points))


class Waypoint:
    """A node goes straight to a uniform point at a uniform speed, pauses, and goes on to the next.

    It starts in the stationary distribution (Navidi and Camp 2004). From uniform points, nodes would drift to the
    centre and slow down.
    """

    def __init__(
        self, size: int, box: Box, speeds: tuple[float, float], pause: float, rng: Generator
    ) -> None:
        self._size = size
        self._box = box
        self._slowest, self._fastest = speeds
        self._pause = pause
        self._rng = rng

    def first(self) -> Legs:
        rng, size = self._rng, self._size
        origins, targets = self._trips_in_progress()
        points = origins + rng.random((size, 1)) * (targets - origins)
        # Slow trips last longer, so a trip in progress has a speed of density 1 / speed.
        speeds = self._slowest * (self._fastest / self._slowest) ** rng.random(size)
        legs = _trips(standing(points), targets, speeds)

        is_paused = rng.random(size) < self._pause / (self._pause + self._mean_trip_time())
        paused = int(is_paused.sum())
        legs.origin[is_paused] = self._box.points(paused, rng)
        legs.velocity[is_paused] = 0
        legs.end[is_paused] = self._pause * rng.random(paused)
        return legs

    def following(self, ended: Legs) -> Legs:
        count = len(ended.node)
        arrived = ended._replace(start=ended.end, origin=ended.positions(ended.end))
        speeds = self._rng.uniform(self._slowest, self._fastest, count)
        legs = _trips(arrived, self._box.points(count, self._rng), speeds)
        if self._pause:
            was_moving = ended.velocity.any(axis=1)
            legs.velocity[was_moving] = 0
            legs.end[was_moving] = ended.end[was_moving] + self._pause
        return legs

    def _trips_in_progress(self) -> tuple[Floats, Floats]:
        """Origins and targets, by rejection: a trip is in progress with a chance in proportion to its length."""
        box, rng = self._box, self._rng
        origins, targets = np.empty((2, self._size, len(box.low)))
        waiting = np.arange(self._size)
        while count := len(waiting):
            origins[waiting], targets[waiting] = box.points(count, rng), box.points(count, rng)
            lengths = np.linalg.norm(targets[waiting] - origins[waiting], axis=1)
            waiting = waiting[box.diagonal * rng.random(count) > lengths]
        return origins, targets

    def _mean_trip_time(self) -> float:
        if not self._pause:  # so it does not matter
            return 1
        origins, targets = (self._box.points(_TRIPS_FOR_MEAN, self._rng) for _ in range(2))
        spread = self._fastest - self._slowest
        mean_pace = math.log(self._fastest / self._slowest) / spread if spread else 1 / self._fastest
        return float(np.linalg.norm(targets - origins, axis=1).mean()) * mean_pace


def _trips(setting_off: Legs, targets: Floats, speeds: Floats) -> Legs:
    offsets = targets - setting_off.origin
    durations = np.linalg.norm(offsets, axis=1) / speeds
    return setting_off._replace(end=setting_off.start + durations, velocity=offsets / durations[:, None])


class Walk:
    """A node goes in a uniform direction for an exponential distance, and then turns. The walls reflect it."""

    def __init__(self, points: Floats, box: Box, speed: float, step: float, rng: Generator) -> None:
        self._points = np.clip(points, *box)
        self._box = box
        self._speed = speed
        self._mean_time = step / speed  # between turns
        self._rng = rng
        self._next_turns = np.zeros(len(points))  # by node

    def first(self) -> Legs:
        return self.following(standing(self._points)._replace(end=np.zeros(len(self._points))))

    def following(self, ended: Legs) -> Legs:
        low, high = self._box
        nodes, times = ended.node, ended.end
        points = np.clip(ended.positions(times), low, high)
        velocity = ended.velocity.copy()

        turns = self._next_turns[nodes] <= times
        directions = self._rng.normal(size=(int(turns.sum()), len(low))) * (high > low)
        velocity[turns] = self._speed * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        self._next_turns[nodes[turns]] += self._rng.exponential(self._mean_time, len(directions))

        velocity[self._room_ahead(points, velocity) <= _AT_WALL * (high - low)] *= -1
        room, speeds = self._room_ahead(points, velocity), np.abs(velocity)
        to_walls = np.divide(room, speeds, out=np.full_like(room, math.inf), where=speeds > 0)
        ends = np.minimum(self._next_turns[nodes], times + to_walls.min(axis=1))
        return Legs(nodes, times, ends, points, velocity)

    def _room_ahead(self, points: Floats, velocity: Floats) -> Floats:
        return np.where(velocity > 0, self._box.high - points, points - self._box.low)


class Recorded:
    """Plays legs that are in order of node and then of time. Each node's last has no end."""

    def __init__(self, legs: Legs) -> None:
        self._legs = legs
        self._rows = np.flatnonzero(np.diff(legs.node, prepend=-1))  # of each node's present leg

    def first(self) -> Legs:
        return self._legs.where(self._rows)

    def following(self, ended: Legs) -> Legs:
        self._rows[ended.node] += 1
        return self._legs.where(self._rows[ended.node])
