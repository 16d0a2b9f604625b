"""Telling the user what was assumed of their SimPy processes."""

from sim.base.code import name_of
from sim.settings.effective import EffectiveSettings
from sim.settings.needs import can_lose


def notes_on_processes(settings: EffectiveSettings) -> list[str]:
    """The guess is worth a note, unless other faults have set the nodes up for crashes anyway."""
    if not settings.processes or "process_faults" in settings.given:
        return []
    if can_lose(settings.with_values(processes=(), process_faults=False)):
        return []
    names = ", ".join(map(name_of, settings.processes))
    if settings.process_faults:
        return [
            f"your processes ({names}) are taken to crash nodes or change links, since they or code that they use "
            "mention 'crash' or call 'link'. So the nodes expect faults, which costs messages. "
            "If they only observe, give --no-process-faults"
        ]
    # Then the nodes cope with a crash all the same.
    if settings.reliable or (settings.duplicate and settings.reliable is None):
        return []
    return [
        f"your processes ({names}) are taken only to observe, since their code does not mention 'crash' or call "
        "'link'. If they crash nodes or change links, give --process-faults"
    ]
