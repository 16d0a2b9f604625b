"""`hotspot-sim run`."""

import argparse
import json
from pathlib import Path

from scenarios.cli.flags import add_settings, add_settings_file, settings_from
from scenarios.cli.summary import print_result
from scenarios.cli.terminal import StatusLine, print_notes
from sim import run_each
from sim.files.output import check_writable, write_csv
from sim.settings import names_in
from sim.wording import warnings


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings_file(parser)
    add_settings(parser, without=names_in("Trials"))
    output = parser.add_argument_group("Output")
    output.add_argument("--json", action="store_true", help="print one JSON object for each run")
    output.add_argument("--nodes-out", type=Path, metavar="FILE.csv", help="write a row for each node")


def execute(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    runs = max(1, len(settings.reports))
    tables = _numbered(arguments.nodes_out, runs)
    for path in filter(None, tables):
        check_writable(
            path, [settings.graph, settings.calibration, arguments.settings_file, *settings.reports]
        )
    progress = StatusLine()
    results = run_each(settings, progress=progress)
    for table in tables:
        with progress:
            result = next(results)
        print_notes(result.notes)
        if arguments.json:
            print_notes(warnings(result))
            print(json.dumps(result.to_dict()), flush=True)
        else:
            print_result(result)
        if table:
            write_csv(table, list(result.per_node), zip(*result.per_node.values(), strict=True))
    return 0


def _numbered(path: Path | None, runs: int) -> list[Path | None]:
    """One output file for each run: nodes.csv, or nodes-1.csv, nodes-2.csv and so on."""
    if path is None or runs == 1:
        return [path] * runs
    return [path.with_stem(f"{path.stem}-{number}") for number in range(1, runs + 1)]
