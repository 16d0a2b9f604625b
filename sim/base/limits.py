"""Sizes past which input is refused rather than left to exhaust the machine."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from sim.base.errors import InputError

MAX_NODES = 10_000_000
MAX_EDGES = 50_000_000
MAX_FILE_BYTES = 1 << 30  # after decompression
MAX_LINE_LENGTH = 10_000_000
MAX_LABEL_LENGTH = 10_000
MAX_NESTING = 100
MAX_EPOCHS = 1_000_000


def check_size(nodes: float, edges: float) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{nodes:,.0f} nodes are more than the limit of {MAX_NODES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"{edges:,.0f} edges are more than the limit of {MAX_EDGES:,}")


def check_nesting(depth: int, line: int | None) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"nesting is deeper than the limit of {MAX_NESTING}", line)


def machine_memory() -> float:
    """Physical memory in bytes, or less if a container or `ulimit` says so."""
    bounds = [float("inf")]
    with suppress(AttributeError, ValueError, ImportError):
        import resource

        bounds += [
            os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
            resource.getrlimit(resource.RLIMIT_AS)[0],
        ]
    return min(bound for bound in [*bounds, *cgroup_limits(Path("/"))] if bound > 0)


def cgroup_limits(root: Path) -> Iterator[int]:
    """The memory limits of this process's cgroup and its ancestors, as Slurm sets them, in cgroups v1 or v2."""
    groups = ["/"]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            match line.split(":", 2):
                # Version 2 names no controllers.
                case [_, controllers, path] if not controllers or "memory" in controllers.split(","):
                    groups.append(path)
    for group in map(Path, groups):
        for folder in (group, *group.parents):
            for mount, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
                with suppress(OSError, ValueError):
                    yield int((root / "sys/fs/cgroup" / mount / folder.relative_to("/") / name).read_text())
