"""Values that cross a node's boundary. A simulator has one memory, so they are copied, as a real boundary would."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import islice
from typing import Any, TypeVar

K = TypeVar("K")
T = TypeVar("T")

# A bare `object` is a sentinel, whose identity is all that it has.
_IMMUTABLE = frozenset([int, float, complex, bool, str, bytes, type(None), object])
_KEYS_NAMED = 12


def copied(value: T) -> T:
    """A deep copy. What Python cannot copy, such as a lock or a generator, is returned as it is."""
    content: Any = value
    kind = type(content)
    if kind in _IMMUTABLE:
        return value
    if kind in (list, set, dict, tuple, frozenset):
        items = [*content, *content.values()] if kind is dict else content
        if _IMMUTABLE.issuperset(map(type, items)):  # then a shallow copy will do, and is far quicker
            shallow: T = kind(content)
            return shallow
    try:
        return deepcopy(value)
    except Exception:
        return value


class ReadOnly(Mapping[K, Any]):
    """One node's view of values that others hold too. It gets a copy of each when it first reads it."""

    __slots__ = ("_copies", "_missing", "_values")

    def __init__(self, values: Mapping[K, Any], missing: str = "there is no {!r}") -> None:
        """`missing` words the error for a key that is absent."""
        self._values = values
        self._missing = missing
        self._copies: dict[K, Any] | None = None

    def __getitem__(self, key: K) -> Any:
        if key not in self._values:
            present = ", ".join(map(repr, islice(self._values, _KEYS_NAMED)))
            raise KeyError(self._missing.format(key) + (f", only {present}" if present else ""))
        value = self._values[key]
        if type(value) in _IMMUTABLE or type(value) is ReadOnly:
            return value
        if self._copies is None:
            self._copies = {}
        if key not in self._copies:
            self._copies[key] = copied(value)
        return self._copies[key]

    def __iter__(self) -> Iterator[K]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(dict(self))


EMPTY: ReadOnly[Any] = ReadOnly({})
