"""From settings and lists of values to the cases of a sweep."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, TypeGuard

from scenarios.sweeps.code import code_in, named
from scenarios.sweeps.measures import Measure, resolved_for
from sim import InputError, Settings
from sim.base import did_you_mean, expanded, fingerprint, subseed
from sim.settings import FILE_SETTINGS, check_specs, input_files, merge, merged_params, with_trace_moved

MAX_RUNS = 1_000_000
PARAM = "params."  # in front of a user's parameter, makes it a setting of its own
_KEY_LENGTH = 32  # hexadecimal digits
_LONGEST_LABEL = 60  # characters

# Each axis is a list of one setting's values, or a table from a label to several settings.
Axes = Mapping[str, Sequence[Any] | Mapping[Any, Mapping[str, Any]]]


class _Choice(NamedTuple):
    """One place on an axis."""

    label: object
    settings: Mapping[str, object]


@dataclass(frozen=True)
class Case:
    """One run of a sweep."""

    labels: dict[str, Any]  # its place on each axis
    settings: dict[str, Any]  # all that was given
    repeat: int
    inputs: dict[str, str]  # the SHA-256 of each file that it reads, by path
    problem: str | None  # why it cannot run, if that is clear already
    code: tuple[str, ...] = ()  # a fingerprint of each of the user's functions
    redundant: frozenset[str] = frozenset()  # the settings whose values the run would take anyway

    @property
    def seed(self) -> int:
        """Cases with one repeat number share their random streams, so they are compared on the same outbreaks."""
        return subseed(self.settings.get("seed", 0), "repeat", self.repeat) % 2**31

    @cached_property
    def identity(self) -> dict[str, str]:
        """The settings that decide its result, as text. Files go by content, so that moving one changes nothing."""
        values: dict[str, Any] = {name: named(value) for name, value in self.settings.items()}
        values |= {PARAM + name: value for name, value in values.pop("params", {}).items()}
        return {
            name: json.dumps(with_paths(name, value, self.inputs), default=str)
            for name, value in values.items()
            if name not in self.redundant
        }

    def key(self, measure: str) -> str:
        """The name under which its result is stored."""
        text = json.dumps([measure, self.identity, self.repeat, *self.code], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:_KEY_LENGTH]


def with_paths(name: str, value: object, replacements: Mapping[str, str]) -> object:
    """A setting's value with any paths in it replaced."""
    if name == "mobility":
        return with_trace_moved(value, lambda path: replacements.get(path, path))
    if name not in FILE_SETTINGS:
        return value
    if isinstance(value, list | tuple):
        return [with_paths(name, item, replacements) for item in value]
    return replacements.get(value, value) if isinstance(value, str) else value


def digest_of(path: str) -> str:
    with expanded(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def cases_of(
    settings: Mapping[str, Any], vary: Axes, repeats: int = 1, measure: Measure | None = None
) -> list[Case]:
    """Every combination, each followed by its repeats. The last axis changes fastest."""
    vary = flattened(vary)
    settings = _overridden({}, settings)
    axes = [_choices(name, values) for name, values in vary.items()]
    _check_names([*settings, *sorted(varied_names(vary))])
    if type(repeats) is not int or repeats < 1:
        raise InputError(f"repeats must be a whole number from 1 up, not {repeats!r}")
    runs = repeats * math.prod(map(len, axes))
    if runs > MAX_RUNS:
        raise InputError(f"{runs:,} runs are more than the limit of {MAX_RUNS:,}")
    cases: list[Case] = []
    digests: dict[str, str] = {}  # by path
    fingerprints: dict[int, str] = {}  # by the identity of a function
    for combination in product(*axes):
        labels = {axis: choice.label for axis, choice in zip(vary, combination, strict=True)}
        chosen: dict[str, Any] = {}
        for choice in combination:
            chosen = _overridden(chosen, choice.settings)
        case = _checked_case(labels, merge(settings, chosen), measure, digests)
        functions = list(code_in(case.settings.values()))
        for function in functions:
            if id(function) not in fingerprints:
                fingerprints[id(function)] = fingerprint(function)
        code = tuple(fingerprints[id(function)] for function in functions)
        cases += [replace(case, repeat=repeat, code=code) for repeat in range(repeats)]
    _check_every_value_can_run(cases, vary)
    return cases


def flattened(vary: Axes) -> dict[str, Any]:
    """TOML reads `params.k = [1, 2]` as a table that holds a list. This makes each such list an axis."""
    axes: dict[str, Any] = {}
    for axis, values in vary.items():
        if axis == "params" and isinstance(values, Mapping) and not _is_table_axis(values):
            axes |= {f"{PARAM}{name}": own for name, own in values.items()}
        else:
            axes[axis] = values
    return axes


def _overridden(settings: dict[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of both, with all parameters in `params`. Rivals both stay, so that the case is refused."""
    singly = {name.removeprefix(PARAM): value for name, value in more.items() if name.startswith(PARAM)}
    params = merged_params(settings.get("params"), more.get("params")) | singly
    others = {
        name: value for name, value in {**settings, **more}.items() if name.partition(".")[0] != "params"
    }
    return others | {"params": params} if params else others


def _checked_case(
    labels: dict[str, object], values: dict[str, Any], measure: Measure | None, digests: dict[str, str]
) -> Case:
    """The first repeat of a combination. If its settings are refused, that becomes its `problem`."""
    try:
        settings = Settings(**values)
        check_specs(settings)
        return Case(
            labels,
            settings.given(),
            repeat=0,
            inputs=_inputs(settings, digests),
            problem=None,
            redundant=_redundant(settings, measure),
        )
    except InputError as error:
        return Case(labels, values, repeat=0, inputs={}, problem=str(error))


def _redundant(settings: Settings, measure: Measure | None) -> frozenset[str]:
    """A user's own measure may do anything with the settings, so for that none is redundant."""
    effective = resolved_for(measure, settings)
    return effective.redundant if effective else frozenset()


def _check_names(names: list[str]) -> None:
    for name in names:
        if name == "repeats":
            raise InputError("repeats is one number, given above [vary]")
        if name not in Settings.model_fields and not name.startswith(PARAM):
            hint = did_you_mean(name, [*Settings.model_fields, "repeats", "vary"])
            raise InputError(f"unknown setting {name!r}{hint}")


def _check_every_value_can_run(cases: list[Case], vary: Axes) -> None:
    """Two good values may conflict, which fails only their own runs. A value that never works is a mistake."""
    if all(case.problem for case in cases):
        raise InputError(str(cases[0].problem))
    for axis in vary:
        working = {repr(case.labels[axis]) for case in cases if not case.problem}
        for case in cases:
            if repr(case.labels[axis]) not in working:
                raise InputError(f"vary: {axis} = {case.labels[axis]!r} cannot run: {case.problem}")


def varied_names(vary: Axes) -> set[str]:
    """The names of the settings that the axes set."""
    names: set[str] = set()
    for axis, values in flattened(vary).items():
        for choice in _choices(axis, values):
            names.update(choice.settings)
    return names


def _is_table_axis(values: object) -> TypeGuard[Mapping[object, Mapping[str, object]]]:
    return (
        isinstance(values, Mapping)
        and bool(values)
        and all(isinstance(own, Mapping) for own in values.values())
    )


def _choices(axis: str, values: object) -> list[_Choice]:
    if _is_table_axis(values):
        return [_Choice(label, settings) for label, settings in values.items()]
    if not isinstance(values, list | tuple | range) or not values:
        raise InputError(f"vary: {axis} must be a list with at least one value")
    labels = [named(value) for value in values]
    choices = []
    for number, (label, value) in enumerate(zip(labels, values, strict=True), start=1):
        is_code = bool(list(code_in([value])))
        if is_code and labels.count(label) > 1:  # lambdas, for instance, all have the same name
            label = f"{label} #{number}"
        elif axis.startswith(PARAM) and not _prints_well(label):
            label = f"{type(value).__name__} #{number}"
        choices.append(_Choice(label, {axis: value}))
    return choices


def _prints_well(value: object) -> bool:
    """A large array prints only in part, and many objects print their address in memory."""
    text = str(value)
    return len(text) <= _LONGEST_LABEL and not any(sign in text for sign in ("...", " at 0x"))


def _inputs(settings: Settings, digests: dict[str, str]) -> dict[str, str]:
    """The digest of each input file, by path, through the cache `digests`. Refuses what a sweep cannot run."""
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
