"""From what the user wrote to the specification of a run. Start at `spec.py`.

    Settings --resolve--> EffectiveSettings --specify--> RunSpec
    `fields.py`           `effective.py`                 `spec.py`

`scenarios` may import only the names below.
"""

from sim.networks.movement.specs import with_trace_moved
from sim.settings.commands import COMMANDS, CommandName
from sim.settings.effective import EffectiveSettings, resolve
from sim.settings.faults import notes_on_spared_sink
from sim.settings.fields import (
    CODE_SETTINGS,
    FILE_SETTINGS,
    LISTS_OF_WORDS,
    OUTPUT_FILES,
    names_in,
)
from sim.settings.idle import idle_settings
from sim.settings.model import Settings, merge, with_overrides
from sim.settings.params import merged_params
from sim.settings.processes import notes_on_processes
from sim.settings.repeat import command_line
from sim.settings.stored import read_settings_file, settings_file_text
from sim.settings.world import check_specs, input_files, network_for, reading_of

__all__ = [
    "CODE_SETTINGS",
    "COMMANDS",
    "FILE_SETTINGS",
    "LISTS_OF_WORDS",
    "OUTPUT_FILES",
    "CommandName",
    "EffectiveSettings",
    "Settings",
    "check_specs",
    "command_line",
    "idle_settings",
    "input_files",
    "merge",
    "merged_params",
    "names_in",
    "network_for",
    "notes_on_processes",
    "notes_on_spared_sink",
    "read_settings_file",
    "reading_of",
    "resolve",
    "settings_file_text",
    "with_overrides",
    "with_trace_moved",
]
