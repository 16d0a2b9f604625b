"""The settings: their one definition, and what is derived from it."""

from sim.settings.command import command_line
from sim.settings.model import (
    FILE_SETTINGS,
    LISTS_OF_WORDS,
    OUTPUT_FILES,
    Settings,
    flag,
    merge,
    names_in,
    resolve,
)

__all__ = [
    "FILE_SETTINGS",
    "LISTS_OF_WORDS",
    "OUTPUT_FILES",
    "Settings",
    "command_line",
    "flag",
    "merge",
    "names_in",
    "resolve",
]
