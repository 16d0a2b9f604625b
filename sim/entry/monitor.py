"""Keeping watch, from settings to a record for each epoch."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from protocol.detector.monitor.evidence import EpochVerdict
from protocol.detector.monitor.messages import PHASES
from sim.base.arrays import Ints
from sim.base.progress import Progress, silent
from sim.detector.monitor import DeployedMonitor, epoch_length
from sim.detector.records import places_of
from sim.engines.arrays.monitor import MonitorEngine
from sim.engines.trace import Tracer
from sim.entry.caveats import notes_on_budget
from sim.entry.outputs import check_phases, settings_of_each, tracing
from sim.networks.world import World
from sim.outbreaks.streams import Batch
from sim.results.costs import Cost
from sim.results.epochs import Epoch
from sim.settings.faults import conditions_for, energy_of, engine_for
from sim.settings.idle import idle_settings
from sim.settings.methods import config_for
from sim.settings.model import Settings, refuse, resolve
from sim.settings.monitor import batches_for, checked_for_monitor, monitor_deployment
from sim.settings.world import world_for

Step = Callable[[int, Ints], tuple[EpochVerdict, Cost | None]]


def monitor(
    settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any
) -> Iterator[Epoch]:
    """Yields a record for each epoch of dated or simulated reports, as soon as it closes. The rest is as for `run`."""
    settings = resolve(settings, overrides)
    refuse(settings, ["html"], "is written by the command line")
    return start_monitor(settings, progress)[1]


def start_monitor(settings: Settings, progress: Progress) -> tuple[World, Iterator[Epoch]]:
    settings_of_each(settings)
    check_phases(settings, PHASES)
    settings = checked_for_monitor(settings)
    pageless = settings.replace(html=None)  # a watch's page is drawn from its records, so it needs no trace
    messages = engine_for(pageless, default="simpy") == "simpy"
    progress("loading the network", 0, None)
    world = world_for(settings)
    return world, _epochs(world, pageless, batches_for(world, settings), progress, messages=messages)


def _epochs(
    world: World, settings: Settings, batches: Iterator[Batch], progress: Progress, *, messages: bool
) -> Iterator[Epoch]:
    config = config_for(world.true.size, settings)
    deployment = monitor_deployment(world, config, settings)
    notes = [*world.whole.what_was_read(), *notes_on_budget(world, settings)]
    notes += (text for name, text in idle_settings(settings, "monitor", world).items() if name != "test")
    with tracing(settings, "monitor") as traces:
        step: Step
        if messages:
            conditions = conditions_for(world, settings)
            tracers = [Tracer(options, world) for options in traces]
            length = settings.epoch_rounds or epoch_length(conditions)
            step = DeployedMonitor(
                config, deployment, conditions, length, energy_of(settings), settings.seed, tracers
            ).step
            if settings.changed("Failures") and not settings.epoch_rounds:
                notes.append(
                    f"failures are timed in rounds, and an epoch lasts {length:,} of them (--epoch-rounds)"
                )
        else:
            engine = MonitorEngine(world, deployment)
            step = lambda epoch, reporters: (engine.step(epoch, reporters), None)  # noqa: E731
        for epoch, batch in enumerate(batches):
            progress("epochs", epoch, None)
            finding, cost = step(epoch, batch.reporters)
            yield _record(world, batch, finding, cost, () if epoch else notes)


def _record(
    world: World, batch: Batch, finding: EpochVerdict, cost: Cost | None, notes: Sequence[str]
) -> Epoch:
    return Epoch(
        epoch=finding.epoch,
        start=batch.start,
        reports=len(batch.reporters),
        p_value=finding.p_value,
        evidence=finding.evidence,
        alarm=finding.alarm,
        where=places_of(finding.where, world),
        nodes_counted=finding.nodes,
        complete=finding.nodes == world.true.size,
        reason=finding.reason,
        infected=batch.infected,
        notes=(*notes, *batch.notes),
        cost=cost,
        reporters=tuple([world.true.labels[node] for node in batch.reporters.tolist()]),
    )
