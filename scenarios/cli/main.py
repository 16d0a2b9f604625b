"""The entry point: chooses a command, and turns failures into messages and exit statuses."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version

from scenarios.cli import calibrate, graph, run, trials
from scenarios.cli.terminal import warn
from sim import InputError

COMMANDS = {
    "run": (run, "run the protocol on a snapshot"),
    "trials": (trials, "measure false alarms and misses over many simulated snapshots"),
    "calibrate": (calibrate, "choose a rule and a threshold by simulation, and save them"),
    "graph": (graph, "say what a network file holds"),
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
        command = commands.add_parser(
            name, help=purpose, description=purpose, allow_abbrev=False, usage="%(prog)s [FILE] [options]"
        )
        module.configure(command)
        command.set_defaults(execute=module.execute)
    arguments = parser.parse_args(argv)
    return guarded(lambda: arguments.execute(arguments))


def guarded(command: Callable[[], int]) -> int:
    """Runs a command and returns its exit status: 2 for bad input, 1 if the machine fails it."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may not exist in the terminal's encoding
    try:
        status = command()
        sys.stdout.flush()
    except InputError as error:
        warn(f"error: {error}")
        return 2
    except BrokenPipeError:
        # The reader has gone, as `head` does. Keep Python from complaining when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (OSError, MemoryError) as error:
        warn(f"error: {str(error) or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        warn("interrupted")
        return 130
    return status
