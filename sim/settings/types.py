"""The kinds of value that settings take, each with the spellings that it accepts."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from protocol.detector.decision.scores import SCORES
from protocol.detector.node import AGGREGATIONS
from sim.base.code import check_arguments, names_code
from sim.links.losses import loss_spec
from sim.links.medium import mac_spec
from sim.networks.movement.specs import random_model, trace_in
from sim.settings.kinds import TESTS
from sim.settings.params import as_params


def _as_graph(value: object) -> object:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if not hasattr(value, "edges"):
        raise ValueError("it must be a path, a generator such as er:n=8000,degree=2, or a NetworkX graph")
    return value


def _as_path(value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("it must be the path of a file")
    return os.fspath(value)


def _as_paths(value: Any) -> tuple[str, ...]:
    paths = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError("it takes paths of files; give the nodes themselves as reporters")
    return tuple(map(os.fspath, paths))


def _as_labels(value: object) -> tuple[str, ...]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise ValueError("it must be a list of nodes")
    return tuple(sorted(set(map(str, value))))


def _as_columns(value: object) -> object:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _as_list(value: object) -> object:
    if isinstance(value, str):
        return value.split(",")
    return value if isinstance(value, Iterable) else [value]


def _as_events(value: object) -> object:
    """Text is one event, since its commas separate nodes."""
    return [value] if isinstance(value, str) else value


def _as_functions(value: object) -> object:
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def _not_boolean(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        raise ValueError("it must be a number")
    return int(value) if isinstance(value, np.integer) else value  # pydantic would pass it through a float


def _code(
    *arguments: str,
    keyword: str = "",
    otherwise: Callable[[object], object] | None = None,
    optional: bool = False,
) -> BeforeValidator:
    """Accepts a function or class that takes these `arguments`, and perhaps the `keyword`.

    Any other value goes to `otherwise`, if given.
    Text such as FILE.py:NAME is never loaded here, so that no settings file can run code, however it is read.
    """

    def check(value: object) -> object:
        if value is None and optional:
            return None
        if callable(value):
            check_arguments(value, *arguments, optional=keyword)
            return value
        if names_code(value):
            raise ValueError(
                "code is loaded only when a flag names it; from Python, give the function itself"
            )
        if otherwise is None:
            raise ValueError(f"it must be a function or class that takes ({', '.join(arguments)})")
        return otherwise(value)

    return BeforeValidator(check)


def _as_score_name(value: object) -> str:
    if not isinstance(value, str) or value not in SCORES:
        raise ValueError(f"it must be {', '.join(SCORES)} or a function that takes (reporters, sizes)")
    return value


def _as_loss(value: object) -> object:
    if isinstance(value, str) and value[:1].isalpha():
        loss_spec(value)  # raises if it is misspelt
        return value
    return _SHARE.validate_python(value)


def _as_mac(value: object) -> str:
    mac_spec(str(value))  # raises if it is misspelt
    return str(value)


def _as_mobility(value: object) -> str:
    if not trace_in(value):
        random_model(str(value))  # raises if it is misspelt
    return str(value)


Graph = Annotated[Any, BeforeValidator(_as_graph)]
Paths = Annotated[tuple[str, ...], BeforeValidator(_as_paths)]
Label = Annotated[str, BeforeValidator(str)]
Labels = Annotated[tuple[str, ...], BeforeValidator(_as_labels)]
_Word = Annotated[str, BeforeValidator(lambda value: str(value).strip()), Field(min_length=1)]
Values = Annotated[tuple[_Word, ...], BeforeValidator(_as_list), Field(min_length=1)]
Columns = Annotated[str, BeforeValidator(_as_columns)]
Format = Literal[
    "edgelist", "adjlist", "matrix", "positions", "mtx", "pajek", "gml", "graphml", "gexf", "json", "sif", "xlsx",
    "inet", "brite", "rocketfuel", "k7", "tossim", "metis", "gal", "gwt",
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
_Factor = Annotated[Real, Field(ge=0, le=1e9)]
Factors = Annotated[tuple[_Factor, ...], BeforeValidator(_as_list), Field(min_length=1)]
Spec = Annotated[str, BeforeValidator(str)]
Events = Annotated[tuple[str, ...], BeforeValidator(_as_events)]
Engine = Literal["simpy", "array", "udp"]
SinkPolicy = Literal["degree", "central", "random", "none"]
if TYPE_CHECKING:
    Test = str
    Aggregation = str
else:  # the choices are the keys of two tables, which a type checker cannot read
    Test = Literal[tuple(name for name in TESTS if name != "threshold")]
    Aggregation = Literal[tuple(AGGREGATIONS)]
_SHARE: TypeAdapter[float] = TypeAdapter(Share)
Loss = Annotated[Any, _code("sender", "receiver", "time", keyword="message", otherwise=_as_loss)]
Latency = Annotated[Any, _code("sender", "receiver", "time", keyword="message", otherwise=str)]
Mobility = Annotated[Any, _code("label", "time", otherwise=_as_mobility, optional=True)]
Score = Annotated[Any, _code("reporters", "sizes", otherwise=_as_score_name, optional=True)]
Machine = Annotated[Any, _code("me", optional=True)]
Processes = Annotated[tuple[Annotated[Any, _code("env", "live")], ...], BeforeValidator(_as_functions)]
Properties = Annotated[tuple[Annotated[Any, _code("nodes", "time")], ...], BeforeValidator(_as_functions)]
Params = Annotated[dict[str, Any] | None, BeforeValidator(as_params)]
Mac = Annotated[str, BeforeValidator(_as_mac)]
Truth = Literal["epidemic", "uniform", "degree-biased", "group-rates", "baseline-rates"]
