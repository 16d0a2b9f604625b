"""A user's functions in a sweep: naming them, and getting them to a worker."""

import io
import marshal
import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from types import CodeType
from typing import Any

import cloudpickle

from sim import InputError
from sim.base import Reachable, name_of, plain

_CachedFunction = type(lru_cache(len))


def code_in(values: Iterable[object]) -> Iterator[object]:
    """The settings' functions, and those of the user's parameters that JSON cannot hold exactly."""
    for value in values:
        if isinstance(value, dict):
            yield from (item for item in value.values() if not _is_json(item))
        else:
            yield from filter(callable, value if isinstance(value, list | tuple) else [value])


def _is_json(value: Any) -> bool:
    if type(value) is dict:
        return all(type(key) is str and _is_json(item) for key, item in value.items())
    if type(value) is list:
        return all(map(_is_json, value))
    return type(value) in (type(None), bool, int, float, str)


def named(value: object) -> object:
    """A setting's value, with names in place of any code."""
    if callable(value):
        return name_of(value)
    if isinstance(value, dict):
        return {name: item if _is_json(item) else plain(named(item)) for name, item in value.items()}
    if isinstance(value, list | tuple) and any(map(callable, value)):
        return [named(item) for item in value]
    return value


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> object:
        if isinstance(value, CodeType):  # cloudpickle would drop the name of its file, which errors must cite
            return marshal.loads, (marshal.dumps(value),)
        # It would go by name alone.
        if isinstance(value, _CachedFunction) and _travels_whole(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _travels_whole(module: str) -> bool:
    return module == "__main__" or module in cloudpickle.list_registry_pickle_by_value()


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)


def packed(value: object, code: Iterable[object]) -> bytes:
    """A pickle that holds the user's modules whole, since a worker may lack them or have an older copy."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = {
        module for item in code for module in Reachable(item).modules if module.__name__ not in already
    }
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        buffer = io.BytesIO()
        _Pickler(buffer).dump(value)
        return buffer.getvalue()
    except (TypeError, ValueError, pickle.PicklingError) as error:
        raise InputError(f"your code cannot be sent to a worker: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
