"""`hotspot-sim sweep`."""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import Any

from scenarios.cli.flags import add_settings, add_workers, flags_of
from scenarios.cli.terminal import StatusLine, print_notes, warn
from sim import InputError, Settings
from sim.base import counted
from sim.settings import merge, merged_params, names_in, read_settings_file


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings_file", metavar="FILE.toml", help="settings, repeats = N and a [vary] table of lists"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="where to store, or resume, the runs"
    )
    parser.add_argument(
        "--plot", action="append", metavar="COLUMN", help="plot this column of the results (repeatable)"
    )
    add_workers(parser)
    add_settings(parser, without=names_in("Output") | {"workers"})


def execute(arguments: argparse.Namespace) -> int:
    from scenarios.sweeps.cases import cases_of
    from scenarios.sweeps.inputs import how_reports_were_read, network_files, report_files, what_was_read
    from scenarios.sweeps.measures import monitor_row
    from scenarios.sweeps.plot import columns_asked_for, plot_sweep
    from scenarios.sweeps.runner import default_measure, sweep_cases

    settings = read_settings_file(arguments.settings_file)
    flags = flags_of(arguments)
    # In a sweep, `workers` is how many processes share the runs. So it is checked as a setting, but no run gets it.
    stored_workers = Settings(workers=settings.pop("workers", None)).workers
    workers = flags.pop("workers") or stored_workers
    vary = settings.pop("vary", {})
    repeats = settings.pop("repeats", 1)
    stored_plot = settings.pop("plot", ())
    if not isinstance(vary, dict):
        raise InputError(f"{arguments.settings_file}: vary must be a table of lists")
    vary = _not_fixed_by(flags, vary)
    settings = merge(settings, flags)
    measure = default_measure(settings, vary)
    cases = cases_of(settings, vary, repeats, measure)
    columns = columns_asked_for(arguments.plot or stored_plot, cases)
    notes = []
    for reading in network_files(cases):
        with suppress(InputError):  # each run on that file will record the error
            notes += what_was_read(reading)
    for reading in report_files(cases):
        with suppress(InputError):
            notes += how_reports_were_read(reading, "monitor" if measure is monitor_row else "run")
    print_notes(dict.fromkeys(notes))
    with StatusLine() as progress:
        rows = sweep_cases(cases, measure, arguments.out, workers, arguments.scheduler, progress)
    print(f"{counted(len(rows), 'run')} in {arguments.out / 'results.csv'}")
    if plot := plot_sweep(cases, rows, columns, arguments.out):
        print(f"A plot in {plot}")
    errors = [row["error"] for row in rows if row["error"]]
    if errors:
        warn(f"error: {len(errors):,} of the runs failed; see the column 'error'. The first: {errors[0]}")
        return 1
    return 0


def _not_fixed_by(flags: dict[str, Any], vary: dict[str, Any]) -> dict[str, Any]:
    """A flag replaces the list for its own setting or parameter, and for any setting that it excludes.

    An axis that is a table always stays, since its name is only a label.
    """
    from scenarios.sweeps.cases import PARAM, flattened

    axes = flattened(vary)
    others = {name: value for name, value in flags.items() if name != "params"}
    fixed = {*others, *(PARAM + name for name in merged_params(flags.get("params")))}
    kept = merge(axes, others).keys() - fixed
    return {name: values for name, values in axes.items() if name in kept or isinstance(values, dict)}
