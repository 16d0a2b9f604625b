"""The entry point: chooses a command, and turns failures into messages and exit statuses."""

import argparse
import gc
from collections.abc import Sequence
from importlib.metadata import version

from scenarios.cli import calibrate, graph, monitor, run, scenario, search, simulate, sweep, trials
from scenarios.cli.flags import parse
from scenarios.cli.help import shorten_help
from scenarios.cli.terminal import guarded

COMMANDS = {
    "run": (run, "run the protocol on a snapshot"),
    "monitor": (monitor, "follow dated reports, and raise an alarm"),
    "trials": (trials, "measure false alarms and misses over many simulated snapshots"),
    "calibrate": (calibrate, "choose a rule and a threshold by simulation, and save them"),
    "simulate": (simulate, "run your own state machine at every node"),
    "search": (search, "search faults for a case that breaks your machine's properties"),
    "sweep": (sweep, "run every combination of the settings in a file"),
    "scenario": (scenario, "list the scenario scripts, or run one"),
    "graph": (graph, "say what a network file holds, and how a table of reports is read"),
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="hotspot-sim",
        description="Is something spreading along a network's edges, or are its reports independent?",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hotspot-sim {version('hotspot-sim')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (module, purpose) in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        module.configure(command)
        shorten_help(command, name)
        command.usage = _usage(command)
        command.set_defaults(execute=module.execute, parser=command)
    arguments = parse(parser, argv, lambda arguments: arguments.parser)
    return guarded(lambda: arguments.execute(arguments))


def _usage(command: argparse.ArgumentParser) -> str:
    """Names only the positional arguments, since the flags would fill a screen."""
    positional = [action for action in command._actions if not action.option_strings]
    names = [f"[{action.metavar}]" if action.nargs == "?" else str(action.metavar) for action in positional]
    return f"%(prog)s {' '.join(names)} [options]"


def program() -> int:
    """Runs `main` in a process that exits straight afterwards."""
    status = main()
    gc.freeze()  # on the way out, collecting a large run's objects would take seconds
    return status
