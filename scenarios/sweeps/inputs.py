"""Saying which networks a sweep has and how their files are read, since its workers print nothing."""

from collections.abc import Iterable
from pathlib import Path

from scenarios.sweeps.cases import Case
from sim import Settings
from sim.settings import names_in, network_for

_NETWORKS_NAMED = 3


def network_files(cases: Iterable[Case]) -> list[Settings]:
    """Each file that these cases take a network from, once for each way of reading it."""
    names = {"graph", "machine", "detector", *names_in("Network file")}
    from_files = (case for case in cases if not case.problem and case.settings.get("graph") in case.inputs)
    readings = (
        tuple((name, value) for name, value in case.settings.items() if name in names) for case in from_files
    )
    distinct = dict.fromkeys(readings)
    return [Settings(**dict(reading)) for reading in distinct]


def networks_in(cases: Iterable[Case]) -> str:
    """For a plot's footer."""
    default = Settings.model_fields["graph"].default
    graphs = dict.fromkeys(
        Path(case.settings.get("graph", default)).name for case in cases if not case.problem
    )
    return ", ".join(graphs) if len(graphs) <= _NETWORKS_NAMED else f"{len(graphs)} networks"


def what_was_read(settings: Settings) -> list[str]:
    return [f"{Path(settings.graph).name}: {note}" for note in network_for(settings).what_was_read()]
