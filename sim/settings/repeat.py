"""The command line that repeats a run."""

import shlex

from sim.base.code import spec_of
from sim.base.errors import flag
from sim.settings.commands import COMMANDS
from sim.settings.effective import EffectiveSettings
from sim.settings.fields import LISTS_OF_WORDS, names_in
from sim.settings.params import assignments

_JOINED_BY_COMMAS = ("nearest", "status_values", "swing")


def command_line(settings: EffectiveSettings) -> str:
    """It has what the user gave, but for output files. A graph from Python is shown as GRAPH."""
    words = ["hotspot-sim", settings.command]
    if settings.machine:
        words.append(spec_of(settings.machine))
    left_out = names_in("Output") | COMMANDS[settings.command].without_flags
    for name, value in settings.given.items():
        if name not in left_out:
            words += _words(name, value)
    return shlex.join(words)


def _words(name: str, value: object) -> list[str]:
    if isinstance(value, bool):
        return [flag(name if value else f"no_{name}")]
    if name == "graph" and not isinstance(value, str):
        return [flag(name), "GRAPH"]
    if isinstance(value, dict):
        value = tuple(assignments(value))
    items = value if isinstance(value, tuple) else [value]
    texts = [spec_of(item) if callable(item) else str(item) for item in items]
    if name in _JOINED_BY_COMMAS:
        texts = [",".join(texts)]
    if any(text.startswith("-") for text in texts):  # which would be taken for a flag
        return [f"{flag(name)}={text}" for text in texts]
    if name in LISTS_OF_WORDS:
        return [flag(name), *texts]
    return [word for text in texts for word in (flag(name), text)]
