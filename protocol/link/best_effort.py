"""Delivery with no acknowledgements: what is lost stays lost, and timeouts only keep the run from hanging.

The rules, with a tick every `timeout`:

1. At its k-th tick a node closes step k of discovery with whatever it has.
2. While it owes its parent an answer, it sends a `Probe` at each tick to say that it is still working.
3. It stops waiting in the tree for a peer that has been silent for a few ticks.
"""

from collections.abc import Sequence

from protocol.link.fragments import Fragments
from protocol.machine import Delivery, Effect, Send, Timer
from protocol.messages import Probe
from protocol.node import Node

_SILENT_TICKS = 4


class BestEffort:
    __slots__ = ("_fragments", "_node", "_rules", "_silence", "_ticking", "_ticks")

    def __init__(self, node: Node) -> None:
        self._node = node
        self._rules = node.deployment.link
        self._fragments = Fragments(node.boot)
        self._silence: dict[int, int] = {}  # ticks since each awaited peer was heard
        self._ticks = 0
        self._ticking = False

    def start(self) -> list[Effect]:
        return self._outgoing(self._node.start())

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        whole = []
        for sender, part in inbox:
            self._silence.pop(sender, None)
            if message := self._fragments.assemble(sender, part):
                whole.append((sender, message))
        return self._outgoing(self._node.receive(whole))

    def expire(self, token: object) -> list[Effect]:
        tree = self._node.tree
        self._ticks += 1
        self._ticking = False
        self._silence = {peer: self._silence.get(peer, 0) + 1 for peer in sorted(tree.awaited)}
        effects = self._node.hurry(
            self._ticks, [peer for peer, ticks in self._silence.items() if ticks > _SILENT_TICKS]
        )
        if tree.owes_answer and tree.parent is not None:
            effects.append(Send((tree.parent,), Probe()))
        return self._outgoing(effects)

    def _outgoing(self, effects: list[Effect]) -> list[Effect]:
        out: list[Effect] = []
        for effect in effects:
            if isinstance(effect, Send):
                parts = self._fragments.split(effect.message, self._rules.mtu)
                out += [Send(effect.to, part, effect.message.phase) for part in parts]
            else:
                out.append(effect)
        busy = self._node.tree.owes_answer or not self._node.discovery.done
        if busy and self._rules.timeout is not None and not self._ticking:
            self._ticking = True
            out.append(Timer(self._rules.timeout, None))
        return out
