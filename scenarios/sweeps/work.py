"""Running one case, wherever the worker is."""

import pickle
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from scenarios.sweeps.cases import Case, digest_of, with_paths
from scenarios.sweeps.code import code_in, named, packed
from scenarios.sweeps.measures import Measure
from sim import InputError, Settings
from sim.base import CodeError
from sim.settings import network_for, reading_of, resolve

VERSION = version("hotspot-sim")
_last_read: dict[object, Any] = {}


@dataclass(frozen=True)
class Job:
    key: str
    case: Case
    measure: Measure

    def parcel(self) -> bytes:
        return packed(self, [self.measure, *code_in(self.case.settings.values())])


def record(
    job: Job, values: dict[str, Any] | None = None, error: str | None = None, seconds: float = 0
) -> dict[str, Any]:
    """One line of the journal."""
    return {
        "key": job.key,
        "settings": {name: named(value) for name, value in job.case.settings.items()},
        "repeat": job.case.repeat,
        "seed": job.case.seed if not job.case.problem else None,
        "inputs": job.case.inputs,
        "version": VERSION,
        "values": values or {},
        "error": error,
        "seconds": round(seconds, 3),
    }


def perform(job: Job, copies: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Never raises for a failing run. `copies` says where this machine holds the input files."""
    start, copies = time.perf_counter(), copies or {}
    try:
        values = {name: with_paths(name, value, copies) for name, value in job.case.settings.items()}
        settings = Settings(**values | {"seed": job.case.seed})
        if digest := job.case.inputs.get(job.case.settings.get("graph", "")):
            settings = settings.replace(graph=_read_once(settings, digest))
        row = job.measure(settings)
        for path, digest in job.case.inputs.items():
            if path != job.case.settings.get("graph"):
                _check_unchanged(copies.get(path, path), digest)
    except Exception as error:
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        if isinstance(error, CodeError) and (places := re.findall(r'File "(.*)", line (\d+)', error.frames)):
            message += " ({}, line {})".format(*places[-1])
        for path, copy in copies.items():
            message = message.replace(copy, path)
        return record(job, error=message, seconds=time.perf_counter() - start)
    return record(job, row, seconds=time.perf_counter() - start)


def perform_parcel(parcel: bytes, copies: Mapping[str, str] | None = None) -> dict[str, Any]:
    return perform(pickle.loads(parcel), copies)


def _read_once(settings: Settings, digest: str) -> Any:
    key = digest, reading_of(resolve(settings, "graph"))
    if key not in _last_read:
        network = network_for(settings.replace(nodes=None))
        _check_unchanged(settings.graph, digest)
        _last_read.clear()
        _last_read[key] = network
    return _last_read[key]


def _check_unchanged(path: str, digest: str) -> None:
    if digest_of(path) != digest:
        raise InputError(f"{path} changed while the sweep was running")
