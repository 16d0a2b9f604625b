"""`hotspot-sim run`."""

import argparse
import json

from scenarios.cli.flags import add_settings, add_settings_file, settings_from
from scenarios.cli.summary import print_result
from scenarios.cli.terminal import StatusLine, print_notes
from scenarios.replay.writer import write_page
from sim.entry import runs_with_pages
from sim.results import warnings
from sim.settings import COMMANDS


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings_file(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each run")
    add_settings(parser, without=COMMANDS["run"].without_flags)


def execute(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    with StatusLine() as progress:
        runs = runs_with_pages(settings, progress, write_page)
    for number, result in enumerate(progress.each(runs)):
        if number and not arguments.json:
            print(flush=True)
        print_notes(result.notes)
        if arguments.json:
            print_notes(warnings(result))
            print(json.dumps(result.to_dict()), flush=True)
        else:
            print_result(result)
    return 0
