"""Telling the user of the messages that reliable delivery abandoned."""

from collections import Counter
from collections.abc import Iterable

from protocol.link.reliable import GIVE_UP, RESUME
from protocol.machine import Event
from sim.base.errors import counted
from sim.networks.world import World
from sim.results.wording import some_of

_SIGNS = {GIVE_UP: 1, RESUME: -1}


def abandoned_by_link(events: Iterable[tuple[float, int, Event]]) -> Counter[tuple[int, int]]:
    """By the addresses of sender and receiver. Messages that were taken up again do not count."""
    abandoned = Counter[tuple[int, int]]()
    for _, address, (name, peer, details) in events:
        messages = (details or {}).get("messages")
        if name in _SIGNS and peer is not None and isinstance(messages, int):
            abandoned[address, peer] += _SIGNS[name] * messages
    return +abandoned


def notes_on_abandoned(abandoned: Counter[tuple[int, int]], world: World) -> list[str]:
    if not abandoned:
        return []
    links = [f"{world.label_at(sender)} to {world.label_at(receiver)}" for sender, receiver in abandoned]
    return [
        f"reliable delivery gave up on {counted(abandoned.total(), 'message')}, from {some_of(links)}, for lack of an "
        "acknowledgement. More --retries wait longer, and a machine's gave_up(peer) can send again"
    ]
