"""Making a user's machine at each node, with all that only a user's machine needs."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from protocol.machine import Me
from sim.engines.checked import Checked
from sim.engines.zeno import ZenoGuard
from sim.networks.world import World


class UsersMachines:
    """For one run. It holds what outlives a machine: each node's store."""

    def __init__(self, code: Callable[[Me], object], world: World) -> None:
        self._code = code
        self._world = world
        self._stores: defaultdict[int, dict[Any, Any]] = defaultdict(dict)  # by address
        self._zeno = ZenoGuard(world.true.size, len(world.known.edges))

    def make(self, me: Me) -> Checked:
        me = replace(me, store=self._stores[me.address])
        return Checked(self._code(me), me, self._zeno)
