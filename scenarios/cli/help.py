"""Short help, with examples and the flags that most people need, and all the rest on request."""

import argparse

from sim import Settings

_INPUT = "graph nodes component reports "
_COMMON = {
    "run": _INPUT + "test strata threshold radius loss crash html seed",
    "monitor": _INPUT + "time_column every false_alarm_every strata epochs background onset engine html seed",
    "trials": "graph test trials alpha q f noise_prob loss engine workers seed",
    "simulate": "graph sink sink_policy params loss latency crash mac time_limit always engine html seed",
    "search": "graph sink_policy params always eventually reliable time_limit workers seed",
    "calibrate": "graph alpha q f radius calibration_trials seed",
    "sweep": "graph trials seed",
}
_EXAMPLES = {
    "run": [
        "--test multiscale --graph contacts.csv --reports sick.txt",
        "--test multiscale --graph grid:side=30 --html run.html",
        "--graph grid:side=20 --radius 2 --threshold 5 --loss 0.1 --crash 17@5",
    ],
    "monitor": [
        "--graph contacts.csv --reports onsets.csv --every 1d",
        "--graph grid:side=20 --epochs 30 --onset 10",
    ],
    "trials": ["--test multiscale --graph grid:side=30 --noise-prob 0.2 --trials 100"],
    "simulate": ["flood.py:Flood --graph grid:side=8 --loss 0.1"],
    "search": ["raft.py:Raft --always raft.py:one_leader --graph complete:n=3 --time-limit 1000"],
    "calibrate": ["--graph contacts.csv --alpha 0.1 --q 0.5 --out calibration.json"],
    "sweep": ["costs.toml --out results/costs"],
}


def shorten_help(parser: argparse.ArgumentParser, command: str) -> None:
    if command not in _COMMON:
        return
    common = _COMMON[command].split()
    settings = [
        action for action in parser._actions if action.dest in Settings.model_fields and action.option_strings
    ]
    hidden = {action: action.help for action in settings if action.dest not in common}
    for action in hidden:
        action.help = argparse.SUPPRESS
    examples = "examples:\n" + "".join(f"  {parser.prog} {words}\n" for words in _EXAMPLES[command])
    parser.epilog = f"{examples}\n--help-all shows {len(hidden)} more flags."
    parser.formatter_class = argparse.RawDescriptionHelpFormatter

    class ShowAll(argparse.Action):
        def __call__(self, *_: object, **__: object) -> None:
            for action, text in hidden.items():
                action.help = text
            parser.epilog = examples
            parser.print_help()
            parser.exit()

    parser.add_argument("--help-all", action=ShowAll, nargs=0, help="show every flag and exit")
