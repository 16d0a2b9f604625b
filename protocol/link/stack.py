"""Choosing the layer that a deployment's links call for."""

from protocol.link.best_effort import BestEffort
from protocol.link.reliable import Reliable
from protocol.machine import Machine
from protocol.node import Node


def on_links(node: Node) -> Machine:
    rules = node.deployment.link
    if rules.reliable:
        return Reliable(node)
    return BestEffort(node) if rules.timeout is not None or rules.mtu else node
