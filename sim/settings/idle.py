"""Finding the settings that were given, but do nothing in this run."""

from sim.base.errors import flag
from sim.networks.world import World
from sim.settings.commands import COMMANDS
from sim.settings.effective import EffectiveSettings
from sim.settings.fields import needs_of
from sim.settings.needs import NEEDS


def idle_settings(settings: EffectiveSettings, world: World | None = None) -> dict[str, str]:
    """A note for each, by name. Without the `world`, those that are idle only on this network are not found."""
    notes = {}
    for name, value in settings.given.items():
        if why := _why_idle(name, settings, world):
            as_written = flag(f"no_{name}" if value is False else name)
            notes[name] = f"{as_written} has no effect here: it {why}"
    return notes


def _why_idle(name: str, settings: EffectiveSettings, world: World | None) -> str | None:
    command = COMMANDS[settings.command]
    if name in command.refused:
        return command.refused[name]
    if name in command.fixed:
        return None if settings.given[name] == command.fixed[name] else f"is set by {settings.command} itself"
    for need in map(NEEDS.__getitem__, needs_of(name)):
        if not need.holds(settings) or (world and not need.holds_on(settings, world)):
            return f"applies only {need.words}"
    return None
