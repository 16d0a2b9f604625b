"""From a finished run's accounts and node states to what the user is shown."""

from typing import Any

import numpy as np

from protocol.messages import PHASES
from sim.engine.deploy import Finished
from sim.results.result import Cost, Delivery, LinkLoad, NodeLoad, PhaseCost, Radio
from sim.settings import Settings
from sim.world import World

MESSAGE_COLUMNS = (
    "known", "parent", "messages_sent", "bytes_sent", "messages_received", "bytes_received", "energy", "counted",
)  # fmt: skip


def node_costs(world: World, run: Finished, settings: Settings) -> dict[str, list[Any]]:
    """The columns of the node table that only a run with messages has."""
    ledger, labels, node_at = run.ledger, world.true.labels, world.node_at.tolist()
    nodes = [run.nodes.get(address) for address in world.address.tolist()]
    known = [node.discovery.known if node else 0 for node in nodes]
    parents = [
        labels[node_at[node.tree.parent]] if node and node.tree.parent is not None else None for node in nodes
    ]
    sent, received = ledger.sent(), ledger.received()
    out, heard = (ledger.broadcast_bytes, ledger.overheard()) if settings.radio else (sent[1], received[1])
    energy = np.round(settings.energy_send * out + settings.energy_receive * heard, 6)
    loads = (column[world.address].tolist() for column in (*sent, *received, energy, run.counted.astype(int)))
    return dict(zip(MESSAGE_COLUMNS, (known, parents, *loads), strict=True))


def total_cost(world: World, run: Finished, columns: dict[str, list[Any]], settings: Settings) -> Cost:
    ledger, phases = run.ledger, {}
    for phase in dict.fromkeys([*PHASES, *ledger.phases]):
        if account := ledger.phases.get(phase):
            phases[phase] = PhaseCost(account.messages, account.bytes, account.end - account.start)
        elif phase in ("discovery", "tree", "convergecast"):
            phases[phase] = PhaseCost(0, 0, 0)
    busiest = int(np.argmax(columns["bytes_sent"]))
    return Cost(
        messages=ledger.messages,
        bytes=ledger.bytes,
        rounds=run.rounds,
        phases=phases,
        largest_message=ledger.largest_message,
        busiest_node=NodeLoad(
            world.true.labels[busiest], columns["messages_sent"][busiest], columns["bytes_sent"][busiest]
        ),
        busiest_link=_busiest_link(world, run),
        most_remembered=max(columns["known"]),
        delivery=Delivery(ledger.delivered, ledger.dropped, ledger.duplicated, ledger.in_flight),
        waves=run.waves,
        radio=Radio(ledger.broadcasts, int(ledger.broadcast_bytes.sum())) if settings.radio else None,
        energy=round(sum(columns["energy"]), 3),
    )


def _busiest_link(world: World, run: Finished) -> LinkLoad | None:
    ledger = run.ledger
    if not ledger.messages:
        return None
    link = ledger.link_bytes.argmax()
    ends = world.label_at(ledger.senders[link]), world.label_at(ledger.receivers[link])
    return LinkLoad(*ends, int(ledger.link_messages[link]), int(ledger.link_bytes[link]))
