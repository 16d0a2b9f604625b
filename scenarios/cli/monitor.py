"""`hotspot-sim monitor`."""

import argparse
import json
from pathlib import Path

from scenarios.cli.flags import add_settings, add_settings_file, settings_from
from scenarios.cli.terminal import print_notes, printable
from scenarios.replay.writer import write_page
from sim import Epoch, InputError
from sim.base import check_writable, silent
from sim.entry import monitor_page, start_monitor
from sim.results import MonitorSummary
from sim.settings import COMMANDS, input_files

_PLOTS = (".png", ".svg", ".pdf")


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings_file(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each epoch")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE.png", help="plot the reports and the evidence against time"
    )
    add_settings(parser, without=COMMANDS["monitor"].without_flags)


def execute(arguments: argparse.Namespace) -> int:
    settings, plot = settings_from(arguments), arguments.plot
    if plot:
        if plot.suffix.lower() not in _PLOTS:
            raise InputError(f"--plot: the file's name must end in one of {', '.join(_PLOTS)}")
        check_writable(plot, [*input_files(settings), settings.html, settings.trace])
    spec, epochs = start_monitor(settings, silent)
    summary, kept = MonitorSummary(), list[Epoch]()
    for epoch in epochs:
        print_notes(epoch.notes)
        print(json.dumps(epoch.to_dict()) if arguments.json else _line(epoch), flush=True)
        summary.add(epoch)
        kept += [epoch] if plot or settings.html else []
    if settings.html:
        write_page(monitor_page(spec, kept, summary.lines()))
    if plot:
        from scenarios.kit.plots import plot_monitor

        plot_monitor(kept, settings.false_alarm_every, plot)
    if not arguments.json:
        print("", *map(printable, summary.lines()), sep="\n")
    return 0


def _line(epoch: Epoch) -> str:
    """A row of the table, under its headings if it is the first."""
    width = max(len(str(epoch.start)), 10)
    widths = 6, width, 8, 7, 9, 11
    p_value = "-" if epoch.p_value is None else f"{epoch.p_value:.3f}"
    evidence = f"{epoch.evidence:,.2f}" if epoch.evidence < 1e5 else f"{epoch.evidence:.1e}"
    cells = [str(epoch.epoch), str(epoch.start), f"{epoch.reports:,}", p_value, evidence]
    cells += [f"{epoch.cost.bytes:,}"] if epoch.cost else []
    remark = f"ALARM around {epoch.where[0].node}" if epoch.alarm else ""
    remark = f"no evidence: {epoch.reason}" if epoch.reason else remark
    headings = ["epoch", "start", "reports", "p", "evidence", "bytes"][: len(cells)]
    row = printable(" ".join([*map(str.rjust, cells, widths), "", remark]).rstrip())
    return row if epoch.epoch else " ".join(map(str.rjust, headings, widths)) + "\n" + row
