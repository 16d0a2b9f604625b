"""`hotspot-sim run`."""

import argparse
import json
from pathlib import Path

from scenarios.cli.flags import add_settings, add_settings_file, settings_from
from scenarios.cli.summary import print_result
from scenarios.cli.terminal import StatusLine, print_notes
from sim.files.output import check_writable
from sim.results.wording import warnings
from sim.runs import set_up
from sim.settings import OUTPUT_FILES, names_in


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings_file(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each run")
    add_settings(parser, without=names_in("Trials"))


def execute(arguments: argparse.Namespace) -> int:
    from scenarios.replay.writer import run_with_page

    settings, progress = settings_from(arguments), StatusLine()
    for path in filter(None, (getattr(settings, name) for name in OUTPUT_FILES)):
        check_writable(Path(path), [arguments.settings_file])
    setups = set_up(settings, progress)
    for _ in settings.reports or [None]:
        with progress:
            result = run_with_page(next(setups), progress)
        print_notes(result.notes)
        if arguments.json:
            print_notes(warnings(result))
            print(json.dumps(result.to_dict()), flush=True)
        else:
            print_result(result)
    return 0
