"""A case of a search: the faults that are added to the user's settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from sim.settings.model import Settings


class Aim(NamedTuple):
    """How a crash or a cut is placed."""

    kind: str
    step: str | None  # the kind of step, or None for any time
    is_after: bool  # or just before
    length: str  # instant, short, long or lasting


@dataclass(frozen=True)
class Fault:
    kind: str
    words: str
    settings: Mapping[str, Any]  # a tuple is added to the setting's other events
    start: float = 0
    end: float = math.inf
    target: object = None  # the node, link or the like on which no other fault may overlap it
    aim: Aim | None = None

    def clashes_with(self, other: "Fault") -> bool:
        overlaps = self.start <= other.end and other.start <= self.end
        return overlaps and (self.kind, self.target) == (other.kind, other.target)


@dataclass(frozen=True)
class Case:
    schedule_seed: int
    faults: tuple[Fault, ...]
    time_limit: float | None

    def applied_to(self, settings: Settings) -> Settings:
        values: dict[str, Any] = {"schedule_seed": self.schedule_seed, "time_limit": self.time_limit}
        for fault in self.faults:
            for name, value in fault.settings.items():
                is_event = isinstance(value, tuple)
                values[name] = values.get(name, getattr(settings, name)) + value if is_event else value
        return settings.replace(**values)


class Failing(NamedTuple):
    case: Case
    time: float
    message: str
    kind: str  # always, eventually, or error if a machine raised one
