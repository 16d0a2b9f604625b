"""What is known when a run of the detector has ended."""

from dataclasses import dataclass, replace
from typing import Any

from protocol.detector.decision.contract import Verdict
from protocol.detector.node import Detector
from protocol.detector.parts import Reading, Status
from protocol.detector.phases import PHASES
from sim.base.arrays import Mask
from sim.base.errors import counted
from sim.engines.costs import LOAD_COLUMNS, Energy, loads, total_cost
from sim.engines.message_engine import MessageEngine
from sim.networks.world import World
from sim.results.costs import Cost, PhaseCost
from sim.results.records import Trouble, Wait

MESSAGE_COLUMNS = ("known", "parent", *LOAD_COLUMNS, "counted")
_ALWAYS_LISTED = ("discovery", "tree", "convergecast")


@dataclass(frozen=True, eq=False)
class Finished:
    """A run that has ended."""

    world: World
    simulation: MessageEngine
    verdict: Verdict
    rounds: float
    nodes: dict[int, Detector]  # by address: the incarnation that was counted, or else the last
    counted: Mask  # by address
    waves: int
    trouble: Trouble | None
    waiting: tuple[Wait, ...] = ()

    @property
    def notes(self) -> list[str]:
        schedule = self.simulation.schedule
        cuts = [part.span for part in schedule.partitions]
        cuts += [span for link, spans in schedule.outages.items() if link[0] < link[1] for span in spans]
        spans = [*cuts, *(span for spans in schedule.downtimes.values() for span in spans)]
        late = sum(start > self.rounds for start, _ in spans)
        idle = (
            [f"{counted(late, 'failure')} would have come after the end, at time {self.rounds:g}"]
            if late
            else []
        )
        return [*self.simulation.notes, *idle]

    def readings(self) -> dict[int, Reading]:
        """Those of the reporters that were counted, by node."""
        found = self.verdict.readings or {at: node.reading for at, node in self.nodes.items() if node.reading}
        node_at = self.world.node_at.tolist()
        return {node_at[address]: reading for address, reading in found.items() if self.counted[address]}

    def costs(self, energy: Energy) -> tuple[Cost, dict[str, list[Any]]]:
        """The totals, and the columns of the node table that only a run with messages has."""
        world, ledger, labels = self.world, self.simulation.ledger, self.world.labels_by_address
        nodes = [self.nodes.get(address) for address in world.address.tolist()]
        statuses = [node.aggregation.status() if node else Status() for node in nodes]
        columns = {
            "known": [node.discovery.table.known if node else 0 for node in nodes],
            "parent": [None if status.parent is None else labels[status.parent] for status in statuses],
            **loads(world, ledger, energy, self.rounds),
            "counted": self.counted[world.address].astype(int).tolist(),
        }
        if self.verdict.errors:
            estimates = (status.estimate for status in statuses)
            columns["estimate"] = [estimate and round(estimate.hotspots.value, 3) for estimate in estimates]
        cost = total_cost(world, ledger, energy, columns, self.rounds)
        listed = [
            name
            for name in PHASES
            if name in cost.phases or (name in _ALWAYS_LISTED and not self.verdict.errors)
        ]
        phases = dict.fromkeys(listed, PhaseCost(0, 0, 0)) | cost.phases
        return replace(cost, phases=phases, most_remembered=max(columns["known"]), waves=self.waves), columns
