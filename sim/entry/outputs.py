"""The files that a single run may write."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from protocol.detector.phases import PHASES
from protocol.link.messages import PHASES as LINK_PHASES
from sim.base.errors import InputError
from sim.base.output import check_writable, replacing, write_csv
from sim.engines.trace import TraceOptions
from sim.settings.command import command_line
from sim.settings.fields import OUTPUT_FILES
from sim.settings.model import Settings
from sim.settings.world import input_files


def settings_of_each(settings: Settings) -> list[Settings]:
    """With several files of reports, output files are numbered: nodes-1.csv, nodes-2.csv and so on."""
    outputs = {name: Path(path) for name in OUTPUT_FILES if (path := getattr(settings, name))}
    each = [settings]
    if len(settings.reports) > 1:
        each = [
            settings.replace(
                reports=reports,
                **{
                    name: path.parent / f"{path.stem}-{number}{path.suffix}" for name, path in outputs.items()
                },
            )
            for number, reports in enumerate(settings.reports, start=1)
        ]
    taken = input_files(settings)
    for path in (getattr(own, name) for own in each for name in outputs):
        check_writable(Path(path), taken)
        taken.append(path)
    return each


def check_phases(settings: Settings, more: tuple[str, ...] = ()) -> None:
    known = (*PHASES, "beacon", "rings", "averaging", *more, *LINK_PHASES)
    if not settings.detector and (unknown := set(settings.trace_phases or ()) - set(known)):
        raise InputError(
            f"--trace-phases: there is no phase {min(unknown)!r}; the choices are {', '.join(known)}"
        )


@contextmanager
def tracing(settings: Settings, verb: str = "run") -> Iterator[list[TraceOptions]]:
    """One item if a trace is wanted, or none."""
    if not settings.trace:
        yield []
        return
    with replacing(Path(settings.trace)) as file:
        command = command_line(settings.without("Output"), verb)
        yield [TraceOptions(file, command, settings.trace_nodes, settings.trace_phases)]


def write_node_table(settings: Settings, columns: dict[str, list[Any]]) -> None:
    if settings.nodes_out:
        write_csv(Path(settings.nodes_out), list(columns), zip(*columns.values(), strict=True))
