"""Making a user's machine at each node, with all that only a user's machine needs."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from protocol.machine import Me
from protocol.values import ReadOnly
from sim.engines.checked import Checked
from sim.engines.zeno import ZenoGuard
from sim.networks.world import World

_MISSING_ON_LINK = "the link has no attribute {!r}"
_BARE_LINK = ReadOnly[str]({}, _MISSING_ON_LINK)


class _Params(ReadOnly[str]):
    """Enters each name that is looked up in `read`."""

    __slots__ = ("_read",)

    def __init__(self, values: Mapping[str, Any], read: dict[str, None]) -> None:
        super().__init__(values, "give --param {0}=VALUE, since there is no parameter {0!r}")
        self._read = read

    def __getitem__(self, name: str) -> Any:
        self._read[name] = None
        return super().__getitem__(name)


class UsersMachines:
    """For one run. It holds what outlives a machine, such as each node's store."""

    def __init__(self, code: Callable[[Me], object], world: World, params: Mapping[str, Any] | None) -> None:
        self.params_read: dict[str, None] = {}  # by any node
        self._code = code
        self.world = world
        self._params = params or {}
        self.stores: defaultdict[int, dict[Any, Any]] = defaultdict(dict)  # by address
        self._zeno = ZenoGuard(world.true.size, len(world.known.edges))

    def make(self, me: Me) -> Checked:
        node = int(self.world.node_at[me.address])
        me = replace(
            me,
            store=self.stores[me.address],
            params=_Params(self._params, self.params_read),
            attributes=ReadOnly(self.world.own_attributes.of_node(node), "this node has no attribute {!r}"),
            edges=self._edges(me, node),
        )
        return Checked(self._code(me), me, self._zeno)

    def _edges(self, me: Me, node: int) -> ReadOnly[int]:
        """Every peer has an entry. That of an uplink or a spurious edge is empty."""
        by_peer = dict.fromkeys(me.neighbours + me.uplinks, _BARE_LINK)
        for other, attributes in self.world.own_attributes.of_links(node).items():
            peer = int(self.world.address[other])
            if peer in by_peer:
                by_peer[peer] = ReadOnly(attributes, _MISSING_ON_LINK)
        return ReadOnly(by_peer, "this node has no link to the address {!r}")

    @property
    def unread_params(self) -> tuple[str, ...]:
        return tuple(name for name in self._params if name not in self.params_read)
