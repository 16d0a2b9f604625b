"""All that a run is put through."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from protocol.link.rules import LinkRules
from sim.links.carrier import Links
from sim.links.changes import LinkChanges
from sim.links.failures import Failures
from sim.networks.world import World


@dataclass(frozen=True)
class Sockets:
    processes: int
    round_seconds: float


@dataclass(frozen=True)
class UserProcesses:
    """The user's own SimPy processes."""

    code: tuple[Callable[..., object], ...] = ()
    are_faults: bool = False  # whether nodes are set up to expect crashes and link changes from them
    on_fault: Literal["allow", "note", "stop"] = "allow"  # what to do if one crashes a node or changes a link


@dataclass(frozen=True, eq=False)
class Conditions:
    """The defaults are perfect links."""

    world: World
    links: Links = field(default_factory=Links)
    failures: Failures = field(default_factory=Failures)
    processes: UserProcesses = field(default_factory=UserProcesses)
    changes: LinkChanges = field(default_factory=LinkChanges)
    uplinks: Literal["components", "all", "none"] = "components"  # which nodes have one to the sink
    time_limit: float = math.inf
    deadline: float | None = None
    sockets: Sockets | None = None  # if the run is not simulated
    # What nodes are told about their links: see `timing.py`.
    rules: LinkRules = field(default_factory=LinkRules)

    @property
    def can_lose(self) -> bool:
        """Whether a message may fail to arrive, for any reason."""
        links = self.links
        return bool(links.loss or links.mac or self.sockets or self.failures.can_lose or self.expects_changes)

    @property
    def expects_changes(self) -> bool:
        return bool(self.changes or self.processes.are_faults)

    @property
    def links_may_change(self) -> bool:
        """A process may be allowed to change links, although nothing says that it will."""
        return bool(self.changes or (self.processes.code and self.processes.on_fault != "stop"))

    @property
    def uplinked(self) -> list[int]:
        """The nodes that have an uplink to the sink."""
        world = self.world
        if self.uplinks == "all":
            return [node for node in range(world.true.size) if node != world.sink]
        return [root for _, root in world.uplinks] if self.uplinks == "components" else []

    @property
    def faulty(self) -> bool:
        return self.can_lose or bool(self.links.duplicate)

    @property
    def has_steady_latency(self) -> bool:
        return self.links.fixed_latency is not None and not (self.links.mac or self.sockets)
