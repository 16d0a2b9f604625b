"""Making a user's machine at each node, with all that only a user's machine needs."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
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


class _WhenRead(Mapping[Any, Any]):
    """A mapping that is made when it is first read, since most machines never read theirs."""

    __slots__ = ("_made", "_make")

    def __init__(self, make: Callable[[], dict[Any, Any]]) -> None:
        self._make = make
        self._made: dict[Any, Any] | None = None

    def _items(self) -> dict[Any, Any]:
        if self._made is None:
            self._made = self._make()
        return self._made

    def __getitem__(self, key: object) -> Any:
        return self._items()[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items())

    def __len__(self) -> int:
        return len(self._items())

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy holds this node's values, and not the whole network from which they come."""
        return dict, (self._items(),)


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
        attributes = _WhenRead(partial(self._attributes, me.address))
        edges = _WhenRead(partial(self._edges, me.address, me.neighbours, me.uplinks))
        # Nothing else has seen this `me` yet, and replacing it would take as long as all the rest of a boot.
        vars(me).update(
            store=self.stores[me.address],
            params=_Params(self._params, self.params_read),
            attributes=ReadOnly(attributes, "this node has no attribute {!r}"),
            edges=ReadOnly(edges, "this node has no link to the address {!r}"),
        )
        return Checked(self._code(me), me, self._zeno)

    def _attributes(self, address: int) -> dict[str, Any]:
        return self.world.own_attributes.of_node(int(self.world.node_at[address]))

    def _edges(
        self, address: int, neighbours: Sequence[int], uplinks: Sequence[int]
    ) -> dict[int, ReadOnly[str]]:
        """Every peer has an entry. That of an uplink or a spurious edge is empty."""
        by_peer = dict.fromkeys([*neighbours, *uplinks], _BARE_LINK)
        node = int(self.world.node_at[address])
        for other, attributes in self.world.own_attributes.of_links(node).items():
            peer = int(self.world.address[other])
            if peer in by_peer:
                by_peer[peer] = ReadOnly(attributes, _MISSING_ON_LINK)
        return by_peer

    @property
    def unread_params(self) -> tuple[str, ...]:
        return tuple(name for name in self._params if name not in self.params_read)
