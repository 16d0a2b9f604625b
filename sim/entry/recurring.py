"""Noticing alarms that keep ringing in one place, as they do where a place always reports more."""

from collections import deque

from scipy.sparse.csgraph import dijkstra

from sim.networks.network import Network
from sim.results.records import Place

_REMEMBERED = 8  # alarms
_TIMES = 3


class RecurringAlarms:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._centres: deque[int] = deque(maxlen=_REMEMBERED)
        self._was_said = False

    def notes_on(self, place: Place) -> list[str]:
        """Takes the first cluster of each alarm. Two are in one place if their neighbourhoods could overlap."""
        if self._was_said:
            return []
        centre = self._network.index[place.node]
        self._centres.append(centre)
        reach = 2 * place.radius
        hops = dijkstra(self._network.matrix, indices=centre, unweighted=True, limit=reach)
        if sum(hops[earlier] <= reach for earlier in self._centres) < _TIMES:
            return []
        self._was_said = True
        return [
            f"{_TIMES} alarms have rung near {place.node}. That may be one outbreak going on. If that place always "
            "reports more, let the nodes learn its usual rate with --learn EPOCHS, or give its groups as --strata"
        ]
