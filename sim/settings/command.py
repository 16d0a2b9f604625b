"""Settings as a command line."""

import shlex
from typing import Any

from sim.settings.model import LISTS_OF_WORDS, Settings, flag


def command_line(settings: Settings) -> str:
    """The command that repeats a run. A graph given from Python is shown as GRAPH."""
    # To give q is to stop a calibration from estimating it, even if it has its default value.
    names = dict.fromkeys([*settings.changed(), *(settings.given().keys() & {"q"})])
    return shlex.join(
        ["hotspot-sim", "run", *(word for name in names for word in _words(name, getattr(settings, name)))]
    )


def _words(name: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [flag(name if value else f"no_{name}")]
    if name == "graph" and not isinstance(value, str):
        return [flag(name), "GRAPH"]
    if name == "nearest":
        return [flag(name), ",".join(map(str, value))]
    texts = list(map(str, value if isinstance(value, tuple) else [value]))
    if any(text.startswith("-") for text in texts):
        return [f"{flag(name)}={text}" for text in texts]
    return (
        [flag(name), *texts]
        if name in LISTS_OF_WORDS
        else [word for text in texts for word in (flag(name), text)]
    )
