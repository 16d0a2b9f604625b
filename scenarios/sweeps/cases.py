"""From settings and lists of values to the cases of a sweep."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from scenarios.sweeps.code import code_in, named
from sim import InputError, Settings
from sim.base import did_you_mean, expanded, fingerprint, subseed
from sim.settings import FILE_SETTINGS, check_specs, input_files, merge, resolve

MOST_RUNS = 1_000_000

# Each axis is a list of one setting's values, or a table from a label to several settings.
Axes = Mapping[str, Sequence[Any] | Mapping[Any, Mapping[str, Any]]]


@dataclass(frozen=True)
class Case:
    labels: dict[str, Any]  # its place on each axis
    settings: dict[str, Any]
    repeat: int
    inputs: dict[str, str]  # the SHA-256 of each file that it reads, by path
    problem: str | None  # why it cannot run, if that is clear already
    code: tuple[str, ...] = ()  # a digest of each of the user's functions

    @property
    def seed(self) -> int:
        """Cases with one repeat number share their random streams, so they are compared on the same outbreaks."""
        return subseed(self.settings.get("seed", 0), "repeat", self.repeat) % 2**31

    @cached_property
    def identity(self) -> dict[str, str]:
        """Its settings as text, with files by content, so that moving one changes nothing."""
        return {
            name: json.dumps(with_paths(name, named(value), self.inputs), default=str)
            for name, value in self.settings.items()
        }

    def key(self, measure: str) -> str:
        return hashlib.sha256(
            json.dumps([measure, self.identity, self.repeat, *self.code], sort_keys=True).encode()
        ).hexdigest()[:32]


def with_paths(name: str, value: Any, replacements: Mapping[str, str]) -> Any:
    """A setting's value with any paths in it replaced."""
    if name not in FILE_SETTINGS:
        return value
    if isinstance(value, list | tuple):
        return [with_paths(name, item, replacements) for item in value]
    return replacements.get(value, value) if isinstance(value, str) else value


def digest_of(path: str) -> str:
    with expanded(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def cases_of(settings: Mapping[str, Any], vary: Axes, repeats: int = 1) -> list[Case]:
    """Every combination, with the last axis changing fastest but for the repeats."""
    axes = [_choices(name, values) for name, values in vary.items()]
    for name in [*settings, *sorted(varied_names(vary))]:
        if name == "repeats":
            raise InputError("repeats is one number, given above [vary]")
        if name not in Settings.model_fields:
            raise InputError(
                f"unknown setting {name!r}{did_you_mean(name, [*Settings.model_fields, 'repeats', 'vary'])}"
            )
    if type(repeats) is not int or repeats < 1:
        raise InputError(f"repeats must be a whole number from 1 up, not {repeats!r}")
    if (runs := repeats * math.prod(map(len, axes))) > MOST_RUNS:
        raise InputError(f"{runs:,} runs are more than the limit of {MOST_RUNS:,}")
    cases: list[Case] = []
    digests: dict[str, str] = {}
    code: dict[int, str] = {}
    for combination in product(*axes):
        labels = {name: label for name, (label, _) in zip(vary, combination, strict=True)}
        values = merge(settings, {name: value for _, chosen in combination for name, value in chosen.items()})
        try:
            check_specs(resolve(checked := Settings(**values), "graph"))
            values, inputs, problem = (
                {name: getattr(checked, name) for name in checked.changed()},
                _inputs(checked, digests),
                None,
            )
        except InputError as error:
            inputs, problem = {}, str(error)
        for item in code_in(values.values()):
            code[id(item)] = code.get(id(item)) or fingerprint(item)
        own = tuple(code[id(item)] for item in code_in(values.values()))
        cases += [Case(labels, values, repeat, inputs, problem, own) for repeat in range(repeats)]
    if all(case.problem for case in cases):
        raise InputError(str(cases[0].problem))
    # Two good values may conflict, which fails only their own runs. A value that never works is a mistake.
    for axis in vary:
        working = {repr(case.labels[axis]) for case in cases if not case.problem}
        if bad := next((case for case in cases if repr(case.labels[axis]) not in working), None):
            raise InputError(f"vary: {axis} = {bad.labels[axis]!r} cannot run: {bad.problem}")
    return cases


def varied_names(vary: Axes) -> set[str]:
    return {name for axis, values in vary.items() for _, chosen in _choices(axis, values) for name in chosen}


def _choices(name: str, values: Any) -> list[tuple[Any, Mapping[str, Any]]]:
    if (
        isinstance(values, Mapping)
        and values
        and all(isinstance(chosen, Mapping) for chosen in values.values())
    ):
        return list(values.items())
    if not isinstance(values, list | tuple | range) or not values:
        raise InputError(f"vary: {name} must be a list with at least one value")
    labels = list(map(named, values))
    # Lambdas have no names to tell them apart.
    return [
        (f"{label} #{place + 1}" if label is not value and labels.count(label) > 1 else label, {name: value})
        for place, (label, value) in enumerate(zip(labels, values, strict=True))
    ]


def _inputs(settings: Settings, digests: dict[str, str]) -> dict[str, str]:
    if len(settings.reports) > 1:
        raise InputError("a run takes one file of reports; list several under [vary]")
    if outputs := settings.changed("Output"):
        raise InputError(f"{outputs[0]} is for a single run, not for a sweep")
    if not isinstance(settings.graph, str):
        raise InputError(
            "a sweep takes its graph from a file or a generator, so that it can tell when it changes"
        )
    paths = input_files(settings)
    for path in paths:
        try:
            digests[path] = digests.get(path) or digest_of(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return {path: digests[path] for path in paths}
