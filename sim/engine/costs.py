"""From a finished run's accounts and node states to what the user is shown."""

from typing import Any

import numpy as np

from protocol.wire import KINDS
from sim.engine.deploy import Finished
from sim.result import Cost, LinkLoad, NodeLoad, PhaseCost
from sim.world import World

MESSAGE_COLUMNS = ("known", "parent", "messages_sent", "bytes_sent", "messages_received", "bytes_received")


def node_costs(world: World, run: Finished) -> dict[str, list[Any]]:
    """The columns of the node table that only a run with messages has."""
    ledger, labels, node_at = run.ledger, world.true.labels, world.node_at.tolist()
    nodes = [run.nodes[address] for address in world.address.tolist()]
    columns: dict[str, list[Any]] = {
        "known": [node.discovery.known for node in nodes],
        "parent": [None if node.tree.parent is None else labels[node_at[node.tree.parent]] for node in nodes],
    }
    for direction, ends in (("sent", ledger.senders), ("received", ledger.receivers)):
        for unit, amounts in (("messages", ledger.link_messages), ("bytes", ledger.link_bytes)):
            columns[f"{unit}_{direction}"] = ledger.by_node(ends, amounts)[world.address].tolist()
    return columns


def total_cost(world: World, run: Finished, columns: dict[str, list[Any]]) -> Cost:
    ledger = run.ledger
    phases = {}
    for phase in (kind.phase for kind in KINDS):
        if account := ledger.phases.get(phase):
            phases[phase] = PhaseCost(account.messages, account.bytes, account.end - account.start)
        elif phase in ("discovery", "tree", "convergecast"):
            phases[phase] = PhaseCost(0, 0, 0)
    busiest = int(np.argmax(columns["bytes_sent"]))
    return Cost(
        messages=sum(phase.messages for phase in phases.values()),
        bytes=sum(phase.bytes for phase in phases.values()),
        rounds=run.rounds,
        phases=phases,
        largest_message=ledger.largest_message,
        busiest_node=NodeLoad(
            world.true.labels[busiest], columns["messages_sent"][busiest], columns["bytes_sent"][busiest]
        ),
        busiest_link=_busiest_link(world, run),
        most_remembered=max(columns["known"]),
    )


def _busiest_link(world: World, run: Finished) -> LinkLoad | None:
    ledger = run.ledger
    if not ledger.messages:
        return None
    link = ledger.link_bytes.argmax()
    sender, receiver = (
        world.true.labels[world.node_at[ends[link]]] for ends in (ledger.senders, ledger.receivers)
    )
    return LinkLoad(sender, receiver, int(ledger.link_messages[link]), int(ledger.link_bytes[link]))
