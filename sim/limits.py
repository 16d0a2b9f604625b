"""Sizes past which input is refused rather than left to exhaust the machine."""

from sim.errors import InputError

MAX_NODES = 20_000_000
MAX_EDGES = 100_000_000


def check_size(nodes: float, edges: float) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{nodes:,.0f} nodes are more than the limit of {MAX_NODES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"{edges:,.0f} edges are more than the limit of {MAX_EDGES:,}")
