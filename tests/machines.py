"""Small machines, written as a user would write them."""

from functools import partial
from types import SimpleNamespace

from protocol import Output, Send, message


@message(phase="flood")
class Hops:
    count: int
    padding: bytes = b""


class Flood:
    """Each node's distance from the sink, in whatever order messages arrive."""

    padding = b""

    def __init__(self, me):
        self.me, self.hops = me, None

    def start(self):
        return self.reached(0) if self.me.is_sink else []

    def receive(self, inbox):
        hops = min(heard.count for _, heard in inbox) + 1
        return self.reached(hops) if self.hops is None or hops < self.hops else []

    def reached(self, hops):
        self.hops = hops
        return [Output(hops), Send(self.me.neighbours, Hops(hops, self.padding))]


def scripted(**methods):
    """A machine whose methods are these functions, each of which is given `me` first."""

    def machine(me):
        return SimpleNamespace(**{name: partial(method, me) for name, method in methods.items()})

    return machine
