"""The kinds of value that settings take, each with the spellings that it accepts."""

import os
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field


def _as_graph(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if not hasattr(value, "edges"):
        raise ValueError("it must be a path, a generator such as er:n=8000,degree=2, or a NetworkX graph")
    return value


def _as_path(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("it must be the path of a file")
    return os.fspath(value)


def _as_paths(value: Any) -> tuple[str, ...]:
    paths = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError("it takes paths of files; give the nodes themselves as reporters")
    return tuple(map(os.fspath, paths))


def _as_labels(value: Any) -> tuple[str, ...]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise ValueError("it must be a list of nodes")
    return tuple(sorted(set(map(str, value))))


def _as_columns(value: Any) -> Any:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


def _as_list(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


Graph = Annotated[Any, BeforeValidator(_as_graph)]
Paths = Annotated[tuple[str, ...], BeforeValidator(_as_paths)]
Label = Annotated[str, BeforeValidator(str)]
Labels = Annotated[tuple[str, ...], BeforeValidator(_as_labels)]
Columns = Annotated[str, BeforeValidator(_as_columns)]
Format = Literal[
    "edgelist", "adjlist", "matrix", "positions", "mtx", "pajek", "gml", "graphml", "gexf", "json", "sif", "xlsx"
]  # fmt: skip
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Real = Annotated[float, BeforeValidator(_not_boolean)]
Share = Annotated[Real, Field(ge=0, le=1)]
Count = Annotated[Whole, Field(ge=1, le=10**9)]
Counts = Annotated[
    tuple[Count, ...],
    BeforeValidator(_as_list),
    AfterValidator(lambda counts: tuple(sorted(set(counts)))),
    Field(min_length=1, max_length=50),
]
Path = Annotated[str, BeforeValidator(_as_path)]
Time = Annotated[Real, Field(ge=0, le=1e12)]
Times = Annotated[tuple[Time, ...], BeforeValidator(_as_list)]
Spec = Annotated[str, BeforeValidator(str)]
Events = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]
Test = Literal["permutation", "calibrated", "theory", "median-ball", "edge-count"]
