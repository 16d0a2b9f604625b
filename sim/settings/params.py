"""The user's own parameters, and their spelling as NAME=VALUE on a command line."""

from collections.abc import Mapping
from typing import Any

from protocol.values import copied
from sim.base.code import name_of
from sim.base.errors import InputError
from sim.base.literals import literal


def as_params(value: object) -> dict[str, Any] | None:
    """From a mapping, or from texts of the form NAME=VALUE. With no items it is None, as if it were left out."""
    if isinstance(value, str):
        value = [value]
    if isinstance(value, list | tuple):
        value = dict(map(_assignment, value))
    if value is None:
        return None
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise InputError('params must be a table of values by name, such as {"k": 2}')
    return {name: copied(item) for name, item in value.items()} or None


def merged_params(*sources: object) -> dict[str, Any]:
    """Each is as `as_params` takes it. A later one replaces only the parameters that it names."""
    return {name: value for source in sources for name, value in (as_params(source) or {}).items()}


def assignments(params: Mapping[str, object]) -> list[str]:
    """The texts that `as_params` reads as these."""
    return [f"{name}={_spelt(value)}" for name, value in params.items()]


def _assignment(text: object) -> tuple[str, object]:
    name, equals, value = str(text).partition("=")
    if not equals or not name.strip():
        raise InputError(f"--param takes NAME=VALUE, as in --param k=2, not {text!r}")
    return name.strip(), _read(value.strip())


def _read(text: str) -> object:
    try:
        return literal(text)
    except ValueError:
        return text


def _spelt(value: Any) -> str:
    if callable(value):
        return name_of(value)
    if hasattr(value, "tolist"):  # NumPy's
        value = value.tolist()
    if isinstance(value, str) and _read(value.strip()) == value:
        return value
    return repr(value)
