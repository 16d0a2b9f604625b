"""The monitor, from settings to a record for each epoch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from sim.base.arrays import Ints
from sim.base.errors import InputError, note
from sim.base.progress import Progress, silent
from sim.detector.monitor import DeployedMonitor, EpochOutcome
from sim.detector.records import places_of
from sim.engines.arrays.monitor import MonitorEngine
from sim.engines.observer import Observer
from sim.engines.trace import Tracer
from sim.entry.outputs import check_output_files, check_phases, tracing
from sim.entry.recurring import RecurringAlarms
from sim.networks.contacts import LinkChange
from sim.outbreaks.streams import Batch
from sim.results.epochs import Epoch
from sim.settings.effective import resolve
from sim.settings.model import Settings, with_overrides
from sim.settings.monitor import batches_for, sequential_test
from sim.settings.spec import RunSpec, specify

Step = Callable[[int, Ints], EpochOutcome]  # takes an epoch's number and its reporters


def monitor(
    settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any
) -> Iterator[Epoch]:
    """Watches reports as they come in, epoch by epoch, and raises an alarm when they look like spread.

    The method, and what it promises, are in docs/monitor.md.

    Args:
        settings: A `Settings` to start from, given by position.
        progress: A function that is called with `(task, done, total)`, as for `sim.run`.
        **overrides: Settings by name. The network and the faults are given as for `sim.run`. The monitor has a
            rule of its own, and so refuses settings such as `radius` and `threshold`.

    Common settings:
        reports: The path of a table of labels and times. Without it, reports are simulated.
        every: The length of an epoch in that table, such as `"1d"` or `"1w"`.
        false_alarm_every: With no spread, the mean number of epochs to an alarm is at least this (500).
        epochs, background, onset: For simulated reports: how many epochs there are (100), the chance that a
            node reports in one for no reason (0.01), and the epoch in which an epidemic starts (none does).

    Yields:
        An `Epoch` for each epoch, as soon as it closes. The monitor goes on after an alarm.

    Raises:
        InputError: If a setting or a file cannot be used, or code of yours fails. That may happen during the
            iteration too. Only the command line can write `html`.

    Example:
        An epidemic starts in epoch 3:

        >>> import sim
        >>> epochs = sim.monitor(graph="grid:side=12", epochs=15, onset=3, growth=5, q=0.9)
        >>> next(epoch.epoch for epoch in epochs if epoch.alarm)
        6
    """
    settings = with_overrides(settings, overrides)
    if settings.html:
        raise InputError("--html is written by the command line")
    _, epochs = start_monitor(settings, progress)
    return epochs


def start_monitor(
    settings: Settings, progress: Progress, observers: Sequence[Observer] = ()
) -> tuple[RunSpec, Iterator[Epoch]]:
    effective = resolve(settings, "monitor")
    check_phases(effective)
    check_output_files(effective)
    spec = specify(effective, progress)
    last_changes: list[LinkChange] = []
    return spec, _epochs(spec, batches_for(spec, last_changes), last_changes, progress, observers)


def _epochs(
    spec: RunSpec,
    batches: Iterator[Batch],
    last_changes: list[LinkChange],
    progress: Progress,
    observers: Sequence[Observer],
) -> Iterator[Epoch]:
    with tracing(spec.settings) as trace:
        if trace:
            observers = [Tracer(trace, spec.world), *observers]
        on_arrays = spec.settings.engine == "array"
        step = _on_arrays(spec) if on_arrays else _by_messages(spec, observers, progress)
        learn, recurring = spec.settings.learn, RecurringAlarms(spec.world.true)
        epoch = 0
        for epoch, batch in enumerate(batches):
            progress("epochs", epoch, None)
            outcome = step(epoch, batch.reporters)
            last_changes[:] = outcome.changes
            record = _record(spec, batch, outcome)
            advice = recurring.notes_on(record.where[0]) if record.alarm and not learn else []
            yield replace(record, notes=(*record.notes, *advice)) if advice else record
    if epoch < learn:
        note(f"the reports ended within --learn {learn}, so no epoch could raise an alarm")


def _on_arrays(spec: RunSpec) -> Step:
    engine = MonitorEngine(spec.world, spec.detector.deployment(sequential_test(spec)))
    return lambda epoch, reporters: EpochOutcome(engine.step(epoch, reporters))


def _by_messages(spec: RunSpec, observers: Sequence[Observer], progress: Progress) -> Step:
    settings = spec.settings
    assert settings.epoch_rounds
    test = sequential_test(spec)
    return DeployedMonitor(
        spec.detector, test, settings.epoch_rounds, spec.energy, settings.schedule_seed, observers, progress
    ).step


def opening_notes(spec: RunSpec) -> tuple[str, ...]:
    """The first of epoch 0's notes, which are known before it runs."""
    return (*spec.world.whole.what_was_read(), *spec.notes)


def _record(spec: RunSpec, batch: Batch, outcome: EpochOutcome) -> Epoch:
    world, verdict = spec.world, outcome.verdict
    opening = opening_notes(spec) if verdict.epoch == 0 else ()
    return Epoch(
        epoch=verdict.epoch,
        start=batch.start,
        reports=len(batch.reporters),
        p_value=verdict.p_value,
        evidence=verdict.evidence,
        alarm=verdict.alarm,
        where=places_of(verdict.where, world),
        nodes_counted=verdict.nodes,
        complete=verdict.nodes == world.true.size and not outcome.links_have_changed,
        reason=verdict.reason,
        learning=verdict.epoch < spec.settings.learn,
        infected=batch.infected,
        notes=(*opening, *batch.notes, *outcome.notes),
        cost=outcome.cost,
        link_changes=len(outcome.changes),
        knowledge=outcome.knowledge,
        changed_links=tuple(change[1:] for change in outcome.changes) if spec.settings.html else (),
        reporters=tuple([world.true.labels[node] for node in batch.reporters.tolist()]),
    )
