"""Running one case, wherever the worker is."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from scenarios.sweeps.cases import Case, digest_of, with_paths
from scenarios.sweeps.measures import Measure
from sim import InputError, Settings
from sim.networks.load import network_for
from sim.networks.network import Network
from sim.settings import names_in

_VERSION = version("hotspot-sim")
_last_read: dict[object, Network] = {}


@dataclass(frozen=True)
class Job:
    key: str
    case: Case
    measure: Measure


def record(
    job: Job, values: dict[str, Any] | None = None, error: str | None = None, seconds: float = 0
) -> dict[str, Any]:
    """One line of the journal."""
    return {
        "key": job.key,
        "settings": job.case.settings,
        "repeat": job.case.repeat,
        "seed": job.case.seed if not job.case.problem else None,
        "inputs": job.case.inputs,
        "version": _VERSION,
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
        for path, copy in copies.items():
            message = message.replace(copy, path)
        return record(job, error=message, seconds=time.perf_counter() - start)
    return record(job, row, seconds=time.perf_counter() - start)


def _read_once(settings: Settings, digest: str) -> Network:
    affecting = [*sorted(names_in("Network file")), "report_attribute", "latency"]
    key = (digest, *(getattr(settings, name) for name in affecting))
    if key not in _last_read:
        network = network_for(settings)
        _check_unchanged(settings.graph, digest)
        _last_read.clear()
        _last_read[key] = network
    return _last_read[key]


def _check_unchanged(path: str, digest: str) -> None:
    if digest_of(path) != digest:
        raise InputError(f"{path} changed while the sweep was running")
