"""Parsing `name:key=value,key=value`, the notation for generators and distributions."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, TypeVar

from sim.base.errors import InputError, did_you_mean

T = TypeVar("T")
Signed = Annotated[float, "may be negative"]


def bind(spec: str, choices: Mapping[str, Callable[..., T]], what: str) -> Callable[..., T]:
    """The function that `spec` names, with its keyword-only parameters filled in from `spec`."""
    name, _, rest = spec.partition(":")
    if name not in choices:
        raise InputError(f"unknown {what} {name!r}; the choices are {', '.join(choices)}")
    parameters = {
        key: parameter
        for key, parameter in inspect.signature(choices[name]).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    values: dict[str, object] = {}
    for item in filter(None, map(str.strip, rest.split(","))):
        key, _, text = (part.strip() for part in item.partition("="))
        if key not in parameters:
            hint = did_you_mean(key, parameters)
            raise InputError(f"{spec}: {name} takes {', '.join(parameters)}, not {key!r}{hint}")
        if key in values:
            raise InputError(f"{spec}: {key} is given twice")
        values[key] = _convert(text, parameters[key].annotation, f"{spec}: {key}")
    for key, parameter in parameters.items():
        if key not in values and parameter.default is parameter.empty:
            raise InputError(f"{spec}: {name} needs {key}, as in {name}:{key}=...")
    return partial(choices[name], **values)


def _convert(text: str, kind: object, where: str) -> object:
    if kind is str:
        return text
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (number < 0 and kind is not Signed):
        expected = "a number" if kind is Signed else "a number that is not negative"
        raise InputError(f"{where} must be {expected}, not {text!r}")
    if kind is not int:
        return number
    if not number.is_integer():
        raise InputError(f"{where} must be a whole number, not {text!r}")
    return int(number)
