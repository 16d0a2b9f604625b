"""Choosing the layer that a deployment's links call for."""

from protocol.link.fragments import Fragmenting, Fragments
from protocol.link.paced import Paced
from protocol.link.reliable import Reliable
from protocol.link.rules import LinkRules
from protocol.machine import Machine, Me
from protocol.wire import Wire


def with_link_layer(machine: Machine, me: Me, rules: LinkRules, wire: Wire) -> Machine:
    """The machine inside the layer that it needs, which is itself a machine. Perfect links need none."""
    if rules.reliable and rules.frame_time:
        return Paced(machine, me, rules, wire)
    if rules.reliable:
        return Reliable(machine, me.boot, rules, wire)
    if rules.mtu:
        return Fragmenting(machine, Fragments(me.boot, wire), rules.mtu)
    return machine
