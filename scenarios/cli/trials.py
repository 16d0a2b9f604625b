"""`hotspot-sim trials`."""

import argparse
import json

from scenarios.cli.flags import OWN_REPORTS, add_settings, add_settings_file, settings_from
from scenarios.cli.terminal import StatusLine, console, print_notes, print_table
from sim import TrialsResult, trials
from sim.results import rate_table
from sim.settings import COMMANDS


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings_file(parser)
    add_settings(parser, without=OWN_REPORTS | COMMANDS["trials"].without_flags)
    parser.add_argument("--json", action="store_true", help="print the rates as one JSON object")


def execute(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    with StatusLine() as progress:
        result = trials(settings, progress=progress)
    print_notes(result.notes)
    if arguments.json:
        print(json.dumps(result.to_dict()))
    else:
        _print_rates(result)
    return 0


def _print_rates(result: TrialsResult) -> None:
    screen = console()
    screen.print(
        f"{result.trials:,} epidemics and {result.trials:,} snapshots without one, on {result.nodes:,} nodes; "
        f"{result.test} test, {result.engine} engine."
    )
    if result.rule:
        screen.print(f"A hotspot is a reporter with {result.rule}.")
    print_table(rate_table(result))
    if result.inconclusive:
        screen.print(f"{result.inconclusive:,} verdicts were inconclusive; in an epidemic, that is a miss.")
        screen.print(f"For instance: {result.reason}.")
    if cost := result.cost:
        screen.print(
            f"Mean cost: {cost['messages']:,.0f} messages, {cost['bytes']:,.0f} bytes, {cost['rounds']:,.1f} rounds."
        )
    if result.coverage is not None and result.coverage < 1:
        screen.print(f"The sink heard from {result.coverage:.1%} of the nodes on average.")
    if result.knowledge:
        screen.print(f"Mean knowledge of the neighbourhoods: {result.knowledge}.")
