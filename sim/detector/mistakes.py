"""For the replay page: where a node's view of its neighbourhood differs from the true network."""

from protocol.addresses import AddressSet, from_array
from sim.detector.knowledge import Rings, Views

_LISTED = 8  # reporters, of one node
_MAX_MARKED = 400_000  # members, of all nodes together


def mistakes(views: Views, shell: int, shown: list[int]) -> list[dict[str, object] | None]:
    """Those of each node shown."""
    addresses = views.world.address[shown]
    on_page = from_array(addresses)
    place_of = {address: place for place, address in enumerate(addresses.tolist())}

    def places(members: AddressSet) -> list[int]:
        return [place_of[member] for member in (members & on_page)[: _MAX_MARKED // (2 * len(shown))]]

    def of_node(address: int) -> dict[str, object] | None:
        if not _has_whole_view(views, address):
            return None
        plan = views.nodes[address].deployment.discovery
        view = views.of(address, shell, beyond=plan.steps - views.nodes[address].deployment.scope.widest)
        if view is None or view.seen == view.true:
            return None
        false, missing = view.seen - view.true, view.true - view.seen
        reporters = (false | missing) & views.reporters
        listed = [
            [
                views.world.label_at(other),
                _hops(view.true_rings, other),
                _hops(view.seen_rings, other),
                other in false,
            ]
            for other in reporters[:_LISTED]
        ]
        return {
            "sizes": [len(false), len(missing)],
            "false": places(false),
            "missing": places(missing),
            "count": len(reporters),
            "listed": listed,  # rows of a label, its true distance, its seen one, and whether it was counted as near
        }

    return list(map(of_node, place_of))


def _has_whole_view(views: Views, address: int) -> bool:
    """False if it has no view at all, or one that is partial on purpose."""
    node = views.nodes.get(address)
    if node is None:
        return False
    plan, scope = node.deployment.discovery, node.deployment.scope
    stopped_early = plan.trimmed and not scope.nearest and node.discovery.table.entries == plan.enough
    return bool(plan.steps) and not stopped_early


def _hops(rings: Rings, address: int) -> int | None:
    return next((hops for hops, members in rings.items() if address in members), None)
