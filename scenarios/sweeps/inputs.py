"""Saying which networks a sweep has and how its files are read, since its workers print nothing."""

from collections.abc import Hashable, Iterable
from pathlib import Path

from scenarios.sweeps.cases import Case
from sim import Settings
from sim.entry import preview
from sim.settings import names_in, network_for, reading_of, resolve

_NETWORKS_NAMED = 3


def graph_alone(settings: Settings) -> Settings:
    """Settings that read the network's file as these do, but no table of nodes."""
    sheet = reading_of(resolve(settings, "graph")).sheet  # None if the one that was given is a table's
    return settings.replace(nodes=None, sheet=sheet)


def network_files(cases: Iterable[Case]) -> list[Settings]:
    """Each file that these cases take a network from, once for each way of reading it."""
    distinct: dict[Hashable, Settings] = {}
    for case in cases:
        if not case.problem and not case.repeat and case.settings.get("graph") in case.inputs:
            settings = Settings(**case.settings)
            distinct.setdefault((settings.graph, reading_of(resolve(settings, "graph"))), settings)
    return [graph_alone(settings) for settings in distinct.values()]


def report_files(cases: Iterable[Case]) -> list[Settings]:
    """Each file of reports in these cases, once for each way of reading it, with the first network that it meets."""
    distinct: dict[Hashable, Settings] = {}
    names = sorted({"reports", *names_in("Report table")})
    for case in cases:
        if not case.problem and not case.repeat and "reports" in case.settings:
            settings = Settings(**case.settings)
            distinct.setdefault(tuple(getattr(settings, name) for name in names), settings)
    return list(distinct.values())


def networks_in(cases: Iterable[Case]) -> str:
    """For a plot's footer."""
    default = Settings.model_fields["graph"].default
    graphs = dict.fromkeys(
        Path(case.settings.get("graph", default)).name for case in cases if not case.problem
    )
    return ", ".join(graphs) if len(graphs) <= _NETWORKS_NAMED else f"{len(graphs)} networks"


def what_was_read(settings: Settings) -> list[str]:
    return [f"{Path(settings.graph).name}: {note}" for note in network_for(settings).what_was_read()]


def how_reports_were_read(settings: Settings, command: str) -> list[str]:
    _, previews = preview(settings, [command])
    return [f"{Path(one.path).name}: {note}" for one in previews for note in one.notes]
