"""From a run's specification to the monitor's test, and its stream of reports."""

from collections.abc import Iterator

from protocol.detector.decision.lean import finer
from protocol.detector.monitor.sequential import SequentialTest
from sim.base.errors import errors_prefixed
from sim.files.reports import dated
from sim.files.reports.matcher import LabelMatcher
from sim.files.reports.options import TableOptions
from sim.files.reports.stream import from_standard_input
from sim.files.source import display_name, read_source
from sim.networks.world import World
from sim.outbreaks.streams import Background, Batch, Epidemic, simulated
from sim.settings.methods import strata_for
from sim.settings.spec import RunSpec
from sim.settings.world import report_options, reporting_bias_of


def sequential_test(spec: RunSpec) -> SequentialTest:
    """It has the lean test's neighbourhoods and strata."""
    settings = spec.settings
    assert settings.redraws
    return SequentialTest(
        settings.budget, finer(strata_for(spec)), settings.redraws, settings.false_alarm_every, settings.learn
    )


def batches_for(spec: RunSpec) -> Iterator[Batch]:
    settings, world = spec.settings, spec.world
    options = report_options(settings, "dated", world.whole)
    if settings.reports:
        return _from_table(world, settings.reports[0], options)
    if settings.report_attribute:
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


def _from_table(world: World, path: str, options: TableOptions) -> Iterator[Batch]:
    matcher = LabelMatcher(world.whole)
    with errors_prefixed(display_name(path)):
        if path == "-":
            yield from from_standard_input(world, matcher, options)
        else:
            yield from dated.from_source(world, matcher, read_source(path), options)
