"""From a run's specification to the monitor's test, and its stream of reports."""

from collections.abc import Iterator

from protocol.detector.decision.lean import finer
from protocol.detector.monitor.sequential import SequentialTest
from sim.base.errors import InputError
from sim.files.reports import dated
from sim.outbreaks.streams import Background, Batch, Epidemic, simulated
from sim.settings.methods import options_of
from sim.settings.spec import RunSpec
from sim.settings.world import report_options, reporting_bias_of


def sequential_test(spec: RunSpec) -> SequentialTest:
    """It has the lean test's neighbourhoods and strata."""
    options = options_of(spec.settings)
    return SequentialTest(
        options.budget, finer(options.strata), options.redraws, spec.settings.false_alarm_every
    )


def batches_for(spec: RunSpec) -> Iterator[Batch]:
    settings, world = spec.settings, spec.world
    options = dated.DatedOptions(
        report_options(settings),
        settings.time_column,
        settings.date_order,
        settings.every,
        settings.skip_unknown,
    )
    if settings.reports:
        return dated.from_table(world, settings.reports[0], options)
    if settings.report_attribute:
        if settings.status_values:
            raise InputError("--status-values has no part where --report-attribute holds the times")
        return dated.from_attribute(world, settings.report_attribute, options)
    background = Background(
        settings.background, settings.swing, settings.habit, reporting_bias_of(world, settings)
    )
    epidemic = None
    if settings.onset is not None:
        epidemic = Epidemic(
            settings.onset, settings.sources, settings.q, settings.infection_rate, settings.growth
        )
    return simulated(world.true, settings.epochs, background, epidemic, settings.seed)
