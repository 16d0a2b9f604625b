"""`hotspot-sim graph`."""

import argparse
import json

from scenarios.cli.flags import add_settings, settings_from
from scenarios.cli.terminal import StatusLine, print_notes, printable
from sim.settings import Settings, names_in, network_for

_LABELS_SHOWN = 5


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", metavar="FILE", help="a network file, - for standard input, or a generator")
    parser.add_argument("--json", action="store_true", help="print the counts as one JSON object")
    used = names_in("Network file") | {"seed", "nodes"}
    add_settings(parser, without=Settings.model_fields.keys() - used)


def execute(arguments: argparse.Namespace) -> int:
    with StatusLine() as progress:
        progress("loading the network", 0, None)
        network = network_for(settings_from(arguments))
    if arguments.json:
        print_notes(network.notes)
        print(json.dumps(network.counts() | {"notes": network.notes}))
    else:
        print(network.describe())
        print("\n".join(printable(f"- {note}") for note in network.notes))
        print(printable("First labels: " + ", ".join(network.labels[:_LABELS_SHOWN])))
    return 0
