"""Helpers for stepping one component by hand."""

from dataclasses import replace
from functools import cache

from protocol.link.rules import LinkRules
from protocol.machine import Event, Output, Send, Timer
from tests.support import fixed_deployment

RELIABLE = LinkRules(reliable=True, timeout=3, retries=2)
BEST_EFFORT = LinkRules(timeout=3)


@cache
def _on_perfect_links(size, **settings):
    return fixed_deployment(size, threshold=0, **settings)


def deployment_of(size=10, radius=1, settings=None, **changes):
    """Of the threshold test. `settings` are a user's, and `changes` are fields of the deployment."""
    return replace(_on_perfect_links(size, radius=radius, **settings or {}), **changes)


def sent(effects, kind=object):
    """The receivers and the message of each send of this kind."""
    sends = (effect for effect in effects if type(effect) is Send)
    return [(list(send.to), send.message) for send in sends if isinstance(send.message, kind)]


def timers(effects):
    return [effect for effect in effects if type(effect) is Timer]


def delays(effects):
    return [timer.delay for timer in timers(effects)]


def events(effects):
    return [(effect.name, effect.peer) for effect in effects if type(effect) is Event]


def outputs(effects):
    return [effect.value for effect in effects if type(effect) is Output]


class Clocked:
    """Keeps a machine's timers, and lets them expire in order."""

    def __init__(self, machine):
        self.machine = machine
        self.now = 0
        self._due = []
        self.at_start = self._noted(machine.start())

    def receive(self, *inbox):
        return self._noted(self.machine.receive(inbox))

    def expire(self, token):
        return self._noted(self.machine.expire(token))

    def until(self, end):
        """Each effect up to that time, with its own time."""
        log = []
        while self._due and self._due[0][0] <= end:
            self.now, token = self._due.pop(0)
            log += [(self.now, effect) for effect in self.expire(token)]
        self.now = end
        return log

    def effects_until(self, end):
        return [effect for _, effect in self.until(end)]

    def times_of(self, kind, end):
        """When it sends a message of this kind, or has such an effect, up to that time."""
        return [time for time, effect in self.until(end) if type(effect) is kind or sent([effect], kind)]

    @property
    def is_idle(self):
        return not self._due

    def _noted(self, effects):
        self._due += [(self.now + timer.delay, timer.token) for timer in timers(effects)]
        self._due.sort(key=lambda due: due[0])
        return effects


class Recording:
    """A machine that keeps what it is given. It has whatever effects a timer's token lists."""

    def __init__(self, *at_start):
        self.heard = []
        self.lost = []
        self._at_start = list(at_start)

    def start(self):
        return self._at_start

    def receive(self, inbox):
        assert inbox
        self.heard += inbox
        return []

    def expire(self, token):
        return list(token)

    def gave_up(self, peer):
        self.lost.append(peer)
        return []
