"""Why a run stalled or ended incomplete. The sink knows little of this, so the simulator tells."""

from protocol.detector.node import Detector
from sim.engines.message_engine import MessageEngine
from sim.networks.world import World
from sim.results.records import GiveUp, Trouble, Wait

_LISTED = 50


def trouble_in(simulation: MessageEngine, world: World, limit: str | None) -> Trouble:
    labels, first = world.labels_by_address, dict[tuple[int, int], float]()
    for time, address, event in simulation.events:
        if event.peer is not None:
            first.setdefault((address, event.peer), time)
    gave_up = [GiveUp(labels[node], labels[peer], time) for (node, peer), time in first.items()]
    down, restarted = (
        tuple(labels[address] for address in sorted(group, key=world.node_at.__getitem__))
        for group in (simulation.down, simulation.crashed - simulation.down)
    )
    return Trouble(down, restarted, tuple(gave_up[:_LISTED]), len(gave_up), simulation.ledger.dropped, limit)


def who_waits(nodes: dict[int, Detector], down: set[int], world: World) -> tuple[Wait, ...]:
    """Follows the waits from the sink downward, since that chain is what holds up the verdict."""
    unlisted = {address: node for address, node in nodes.items() if address not in down}
    stack, waits, labels = [*unlisted, world.sink_address], list[Wait](), world.labels_by_address
    while stack and len(waits) < _LISTED:
        if (node := unlisted.pop(stack.pop(), None)) and (peers := sorted(node.awaited())):
            waits.append(Wait(labels[node.address], [labels[peer] for peer in peers[:_LISTED]]))
            stack += reversed(peers)
    return tuple(waits)
