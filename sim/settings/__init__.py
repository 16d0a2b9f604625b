"""The settings, and the small typed values that they become for the floors below.

These names are a door for `scenarios`.
"""

from sim.settings.command import command_line
from sim.settings.fields import (
    CODE_SETTINGS,
    DETECTOR_ONLY,
    FILE_SETTINGS,
    LISTS_OF_WORDS,
    OUTPUT_FILES,
    names_in,
)
from sim.settings.idle import check_specs, idle_settings
from sim.settings.model import Settings, merge, resolve
from sim.settings.monitor import NOT_FOR_MONITOR
from sim.settings.stored import read_settings_file
from sim.settings.world import input_files, network_for, reading_of

__all__ = [
    "CODE_SETTINGS",
    "DETECTOR_ONLY",
    "FILE_SETTINGS",
    "LISTS_OF_WORDS",
    "NOT_FOR_MONITOR",
    "OUTPUT_FILES",
    "Settings",
    "check_specs",
    "command_line",
    "idle_settings",
    "input_files",
    "merge",
    "names_in",
    "network_for",
    "read_settings_file",
    "reading_of",
    "resolve",
]
