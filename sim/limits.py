"""Sizes past which input is refused rather than left to exhaust the machine."""

from sim.errors import InputError

MAX_NODES = 10_000_000
MAX_EDGES = 50_000_000
MAX_FILE_BYTES = 1 << 30  # after decompression
MAX_LINE_LENGTH = 10_000_000
MAX_LABEL_LENGTH = 10_000
MAX_NESTING = 100


def check_size(nodes: float, edges: float) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{nodes:,.0f} nodes are more than the limit of {MAX_NODES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"{edges:,.0f} edges are more than the limit of {MAX_EDGES:,}")


def check_nesting(depth: int, line: int | None) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"nesting is deeper than the limit of {MAX_NESTING}", line)
