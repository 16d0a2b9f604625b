"""`hotspot-sim monitor`."""

import argparse
import json
from pathlib import Path
from typing import NamedTuple

from scenarios.cli.flags import add_settings, add_settings_file, settings_from
from scenarios.cli.terminal import StatusLine, print_notes, printable
from scenarios.replay.writer import write_page
from sim import Epoch, InputError
from sim.base import CodeError, check_writable
from sim.entry import monitor_page, opening_notes, start_monitor
from sim.results import MonitorSummary
from sim.settings import COMMANDS, input_files

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_LARGE_EVIDENCE = 1e5  # from here on it is printed with an exponent, to fit its column


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings_file(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each epoch")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE.png", help="plot the reports and the evidence against time"
    )
    add_settings(parser, without=COMMANDS["monitor"].without_flags)


def execute(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    plot = arguments.plot
    if plot:
        if plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise InputError(f"--plot: the file's name must end in one of {', '.join(_PLOT_SUFFIXES)}")
        check_writable(plot, [*input_files(settings), settings.html, settings.trace])
    with StatusLine() as progress:
        spec, epochs = start_monitor(settings, progress)
    opening = opening_notes(spec)
    print_notes(opening)  # now, since they may explain why epoch 0 takes long
    summary = MonitorSummary()
    kept: list[Epoch] = []  # only if they will be drawn, since the monitor may run without end
    try:
        for epoch in progress.each(epochs):
            print_notes(note for note in epoch.notes if note not in opening)
            print(json.dumps(epoch.to_dict()) if arguments.json else _line(epoch), flush=True)
            summary.add(epoch)
            if plot or settings.html:
                kept.append(epoch)
    except CodeError as error:
        if settings.html and kept:
            write_page(monitor_page(spec, kept, [*summary.lines(), f"The run failed: {error}"]))
            error.add_note(f"the page of the epochs before it is in {settings.html}")
        raise
    if settings.html:
        write_page(monitor_page(spec, kept, summary.lines()))
    if plot:
        from scenarios.sweeps.figures import plot_monitor

        plot_monitor(kept, settings.false_alarm_every, plot)
    if not arguments.json:
        print("", *map(printable, summary.lines()), sep="\n")
    return 0


class _Cell(NamedTuple):
    heading: str
    width: int
    text: str


def _line(epoch: Epoch) -> str:
    """A row of the table, under its headings if it is the first."""
    cells = _cells(epoch)
    figures = " ".join(cell.text.rjust(cell.width) for cell in cells)
    row = printable(f"{figures}  {_remark(epoch)}".rstrip())
    if epoch.epoch > 0:
        return row
    headings = " ".join(cell.heading.rjust(cell.width) for cell in cells)
    return f"{headings}\n{row}"


def _cells(epoch: Epoch) -> list[_Cell]:
    start = str(epoch.start)
    p_value = "-" if epoch.p_value is None else f"{epoch.p_value:.3f}"
    evidence = f"{epoch.evidence:,.2f}" if epoch.evidence < _LARGE_EVIDENCE else f"{epoch.evidence:.1e}"
    cells = [
        _Cell("epoch", 6, str(epoch.epoch)),
        _Cell("start", max(len(start), 10), start),
        _Cell("reports", 8, f"{epoch.reports:,}"),
        _Cell("p", 7, p_value),
        _Cell("evidence", 9, evidence),
    ]
    if epoch.cost:
        cells.append(_Cell("bytes", 11, f"{epoch.cost.bytes:,}"))
    if epoch.knowledge:
        for name in ("precision", "recall"):
            share = getattr(epoch.knowledge, name)
            cells.append(_Cell(name, 9, "-" if share is None else f"{share:.3f}"))
    return cells


def _remark(epoch: Epoch) -> str:
    if epoch.reason:
        return f"no evidence: {epoch.reason}"
    return f"ALARM around {epoch.where[0].node}" if epoch.alarm else ""
