"""Running the protocol on a world, and what is known when it ends."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from protocol.deployment import Deployment
from protocol.node import Node
from protocol.survey.central import CentralSurvey
from protocol.survey.decision import ThresholdTest, Verdict
from protocol.survey.statistics import Level
from sim.arrays import Mask
from sim.engine.faulty import FaultySimulation, Watcher
from sim.engine.fleet import Fleet
from sim.engine.ledger import Ledger
from sim.engine.memory import check_memory
from sim.engine.simulation import Simulation, collector_paused
from sim.faults.links import Links
from sim.faults.schedule import schedule_for
from sim.faults.tuning import link_rules
from sim.progress import Progress
from sim.results.result import Wait
from sim.settings import Settings
from sim.world import World

_WAITS_LISTED = 50


@dataclass(frozen=True, eq=False)
class Finished:
    """A run that has ended."""

    verdict: Verdict
    rounds: float
    nodes: dict[int, Node]  # by address: the incarnation that was counted, or else the last
    counted: Mask  # by address
    ledger: Ledger
    waves: int
    waiting: tuple[Wait, ...] = ()

    def reporters_near(self) -> dict[int, int]:
        """For each reporter that was counted, by address, its count under the verdict's rule."""
        found = {address: node.survey.near for address, node in self.nodes.items()}
        for node in self.nodes.values():
            if node.is_sink and isinstance(node.survey, CentralSurvey):
                found = dict(node.survey.found)
        shell = self.verdict.rule.shell
        return {address: near[shell] for address, near in found.items() if near and self.counted[address]}


def simulate(
    world: World,
    deployment: Deployment,
    reporting: Mask,
    settings: Settings,
    progress: Progress,
    *,
    fault_seed: int | None = None,
    watch: Callable[[Fleet], Watcher] | None = None,
) -> Finished:
    check_memory(world.known, deployment.discovery, reporting, settings.memory_limit)
    deployment = replace(deployment, link=link_rules(world, settings), min_coverage=settings.min_coverage)
    with collector_paused():
        fleet = Fleet(world, deployment, reporting, settings)
        ledger = Ledger(fleet.links)
        watcher = watch(fleet) if watch else None
        if watcher or settings.changed("Links", "Failures", "Recovery"):
            seed = settings.seed if fault_seed is None else fault_seed
            schedule = schedule_for(world, settings, seed)
            links = Links(world, settings, schedule, seed)
            simulation: Simulation = FaultySimulation(
                fleet.boot, ledger, progress, links, schedule, settings.time_limit, watcher
            )
        else:
            simulation = Simulation(fleet.boot, ledger, progress)
        simulation.run()
    if simulation.verdict is None:
        assert isinstance(simulation, FaultySimulation)
        finished = _undecided(world, fleet, ledger, simulation, settings)
        if watcher:
            watcher.verdict(finished.rounds, finished.verdict)
        return finished
    return _decided(fleet, ledger, simulation.verdict, simulation.decided_at)


def _decided(fleet: Fleet, ledger: Ledger, verdict: Verdict, time: float) -> Finished:
    counted = np.full(
        fleet.deployment.size, not verdict.members
    )  # no list of members means that none can be lost
    counted[list(verdict.members)] = True
    nodes = dict(fleet.nodes)
    for node in reversed(fleet.earlier):
        second_pass = node.tree.question is not None or isinstance(fleet.deployment.test, ThresholdTest)
        if node.tree.wave == verdict.wave and second_pass and not node.tree.owes_answer:
            nodes[node.address] = node
    return Finished(
        verdict, time, nodes, counted, ledger, (verdict.wave - 1) % fleet.deployment.most_waves + 1
    )


def _undecided(
    world: World, fleet: Fleet, ledger: Ledger, simulation: FaultySimulation, settings: Settings
) -> Finished:
    """There is no sink's word to report, so the simulator says why."""
    waiting: tuple[Wait, ...] = ()
    if simulation.out_of_time and settings.time_limit is not None:
        time, waiting = settings.time_limit, _who_waits(world, fleet, simulation.down)
        chain = "; ".join(f"{wait.node} for {', '.join(wait.waiting_for[:3])}" for wait in waiting[:4])
        reason = f"the time limit of {time:g} was reached" + (
            f", with nodes waiting: {chain}" if chain else ""
        )
    elif fleet.sink in simulation.down:
        time, reason = simulation.now, "the sink crashed before it could decide"
    else:
        raise RuntimeError(f"the protocol is deadlocked: {_who_waits(world, fleet, simulation.down)}")
    test = fleet.deployment.test
    rule = Level(0, test.minimum if isinstance(test, ThresholdTest) else (test.minimums or (1,))[0])
    verdict = Verdict("inconclusive", 0, 0, 0, rule, reason=reason, complete=False)
    return Finished(verdict, time, fleet.nodes, np.zeros(ledger.size, dtype=np.bool_), ledger, 0, waiting)


def _who_waits(world: World, fleet: Fleet, down: set[int]) -> tuple[Wait, ...]:
    """Follows the waits from the sink downward, since that chain is what holds up the verdict."""
    unlisted = {address: node for address, node in fleet.nodes.items() if address not in down}
    stack, waits = [*unlisted, fleet.sink], list[Wait]()
    while stack and len(waits) < _WAITS_LISTED:
        if (node := unlisted.pop(stack.pop(), None)) and (peers := sorted(node.awaited())):
            waits.append(
                Wait(world.label_at(node.address), [world.label_at(peer) for peer in peers[:_WAITS_LISTED]])
            )
            stack += reversed(peers)
    return tuple(waits)
