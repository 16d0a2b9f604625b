"""`hotspot-sim simulate`."""

import argparse
import json

from scenarios.cli.flags import add_settings, add_settings_file, settings_from
from scenarios.cli.summary import print_summary
from scenarios.cli.terminal import StatusLine, print_notes
from scenarios.replay.writer import write_page
from sim.entry import simulate_with_page
from sim.results import of_simulation
from sim.settings import COMMANDS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("machine", metavar="FILE.py:NAME", help="your state machine")
    add_settings_file(parser)
    parser.add_argument("--json", action="store_true", help="print the outputs and costs as one JSON object")
    add_settings(parser, without=COMMANDS["simulate"].without_flags)


def execute(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    with StatusLine() as progress:
        result = simulate_with_page(settings, progress, write_page)
    print_notes(result.notes)
    if arguments.json:
        print(json.dumps(result.to_dict()))
    else:
        print_summary(result.machine, of_simulation(result), result.cost)
    return 1 if result.violation else 0
