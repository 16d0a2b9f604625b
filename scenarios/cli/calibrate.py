"""`hotspot-sim calibrate`."""

import argparse
from pathlib import Path

from scenarios.cli.flags import OWN_REPORTS, add_settings, add_settings_file, settings_from
from scenarios.cli.terminal import StatusLine, print_notes
from sim import calibrate
from sim.base import check_writable
from sim.settings import names_in, network_for

# The settings that have no effect on a calibration, and so get no flag.
_UNUSED_GROUPS = (
    "Monitoring",
    "Decision",
    "Trials",
    "Links",
    "Failures",
    "Recovery",
    "Energy",
    "Code",
    "Output",
)
_UNUSED_SETTINGS = {"truth", "bias", "score", "engine", "workers", "round_seconds", "discovery"}


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings_file(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.json", help="where to save it")
    unused = OWN_REPORTS | names_in(*_UNUSED_GROUPS) | _UNUSED_SETTINGS
    add_settings(parser, without=unused - {"calibration_trials"})


def execute(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    check_writable(arguments.out, [settings.graph, arguments.settings_file])
    network = network_for(settings)
    print_notes(network.what_was_read())
    with StatusLine() as progress:
        calibration = calibrate(settings, graph=network, progress=progress)
    calibration.save(arguments.out)
    print(f"A hotspot is a reporter with {calibration.rule}.")
    print(f"False alarms on fresh trials: {calibration.false_alarms}")
    print(f"Misses on fresh trials:       {calibration.misses}")
    print(f"To use it, give --calibration {arguments.out}")
    return 0
