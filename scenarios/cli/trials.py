"""`hotspot-sim trials`."""

import argparse
import json

from rich import box
from rich.table import Table

from scenarios.cli.flags import OWN_REPORTS, add_settings, add_settings_file, settings_from
from scenarios.cli.terminal import StatusLine, console, print_notes
from sim import TrialsResult, trials


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings_file(parser)
    add_settings(parser, without=OWN_REPORTS)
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
    table = Table("", "rate", "95% interval", "count", box=box.SIMPLE)
    rates = {"false alarms": result.false_alarms, "misses": result.misses, "mean error": result.mean_error}
    for name, rate in rates.items():
        table.add_row(
            name,
            f"{rate.rate:.4f}",
            f"{rate.low:.4f} to {rate.high:.4f}",
            f"{rate.count:,} of {rate.total:,}",
        )
    screen.print(table)
    if result.inconclusive:
        screen.print(f"{result.inconclusive:,} verdicts were inconclusive; in an epidemic, that is a miss.")
        screen.print(f"For instance: {result.reason}.")
    if result.cost:
        screen.print(
            "Mean cost: {messages:,.0f} messages, {bytes:,.0f} bytes, {rounds:,.1f} rounds.".format(
                **result.cost
            )
        )
