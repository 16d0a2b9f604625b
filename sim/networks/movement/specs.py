"""The mobility models, as `--mobility` names them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sim.base.arrays import Floats
from sim.base.errors import InputError
from sim.base.specs import bind
from sim.networks.movement.legs import Mover
from sim.networks.movement.movers import Box, Recorded, Walk, Waypoint, standing

_DEFAULT_SPEED = 0.05  # metres a round
_MOST_CROSSINGS = 10  # of a radio range or of a step, in one round
_NARROWEST_SIDE = 0.01  # of the radio range; nodes do not move across a box that is narrower
_TRACE_PREFIX = "ns2:file="


class Area(NamedTuple):
    """Where nodes are to move."""

    points: Floats  # their given positions
    reach: float

    @property
    def box(self) -> Box:
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        return Box(low, np.where(high - low < _NARROWEST_SIDE * self.reach, low, high))


@dataclass(frozen=True)
class RandomModel:
    speed: float
    words: str
    mover: Callable[[Area, Generator], Mover]

    def mover_in(self, area: Area, rng: Generator) -> Mover:
        if not self.speed or not area.box.diagonal:
            return Recorded(standing(area.points))
        _check_speed(self.speed, min(area.reach, area.box.diagonal), "the radio range or the whole area")
        return self.mover(area, rng)


def waypoint(*, speed: float = _DEFAULT_SPEED, pause: float = 0, slowest: float = math.nan) -> RandomModel:
    """Each trip's speed is uniform from `slowest` to `speed`. By default they are all `speed`."""
    if slowest > speed:
        raise InputError("slowest cannot exceed speed")
    if slowest == 0 < speed:
        raise InputError(
            "slowest must be above 0, or nodes would slow down for ever and have no steady state"
        )
    speeds = (slowest if slowest < speed else speed), speed
    at = f"{slowest:g} to {speed:g}" if slowest < speed else f"{speed:g}"
    start = ", started in its steady state and so not at the given positions" if speed else ""
    return RandomModel(
        speed,
        f"random waypoint at {at} m a round{start}",
        lambda area, rng: Waypoint(len(area.points), area.box, speeds, pause, rng),
    )


def walk(*, speed: float = _DEFAULT_SPEED, step: float = math.nan) -> RandomModel:
    """`step` is the mean distance between turns. By default it is the radio range."""
    _check_speed(speed, step, "a step")
    return RandomModel(
        speed,
        f"a random walk at {speed:g} m a round",
        lambda area, rng: Walk(area.points, area.box, speed, area.reach if math.isnan(step) else step, rng),
    )


def _trace_without_path(*, file: str = "") -> RandomModel:
    raise InputError("ns2 needs the path of a trace, as in ns2:file=cars.tcl")


def _check_speed(speed: float, distance: float, what: str) -> None:
    if speed > _MOST_CROSSINGS * distance:
        raise InputError(
            f"at speed {speed:g} a node would cross {what}, {distance:g} m, over {_MOST_CROSSINGS} times a round; "
            "speed is in metres a round"
        )


_MODELS: dict[str, Callable[..., RandomModel]] = {
    "waypoint": waypoint,
    "walk": walk,
    "ns2": _trace_without_path,
}


def random_model(spec: str) -> RandomModel:
    if "." in spec and ":" not in spec:
        raise InputError(f"for a movement trace, write {_TRACE_PREFIX}{spec}")
    return bind(spec, _MODELS, "model")()


def trace_in(mobility: object) -> str | None:
    """The path of the trace that a value of `--mobility` names, if any. Unlike other parameters, it may hold commas."""
    if isinstance(mobility, str) and mobility.startswith(_TRACE_PREFIX):
        return mobility.removeprefix(_TRACE_PREFIX) or None
    return None


def with_trace_moved(mobility: object, new_path: Callable[[str], object]) -> object:
    """A value of `--mobility`, or a list of them, with the path of any trace replaced."""
    if isinstance(mobility, list):
        return [with_trace_moved(item, new_path) for item in mobility]
    path = trace_in(mobility)
    return f"{_TRACE_PREFIX}{new_path(path)}" if path else mobility
