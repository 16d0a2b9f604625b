"""From a run's specification to the monitor's test, and its stream of reports."""

from collections.abc import Iterator, Sequence

from protocol.detector.decision.lean import finer
from protocol.detector.monitor.sequential import SequentialTest
from sim.base.errors import errors_prefixed
from sim.files.reports import dated
from sim.files.reports.matcher import LabelMatcher
from sim.files.reports.options import TableOptions
from sim.files.reports.stream import from_standard_input
from sim.files.source import display_name, read_source
from sim.networks.contacts import LinkChange
from sim.networks.world import World
from sim.outbreaks.streams import Background, Batch, ChangingLinks, Epidemic, simulated
from sim.settings.methods import strata_for
from sim.settings.spec import RunSpec
from sim.settings.world import report_options, reporting_bias_of


def sequential_test(spec: RunSpec) -> SequentialTest:
    """It has the lean test's neighbourhoods and strata."""
    settings = spec.settings
    assert settings.redraws
    strata = finer(strata_for(spec))
    return SequentialTest(
        settings.budget,
        strata,
        settings.redraws,
        settings.false_alarm_every,
        settings.learn,
        settings.refresh,
    )


def batches_for(spec: RunSpec, last_changes: Sequence[LinkChange] = ()) -> Iterator[Batch]:
    """Whoever runs the nodes keeps `last_changes` up to date, for a simulated epidemic: see `ChangingLinks`."""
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
    links = None
    if spec.conditions.links_may_change:
        links = ChangingLinks(world.timeline.initial if world.timeline else world.true.edges, last_changes)
    return simulated(world.true, settings.epochs, background, epidemic, settings.seed, links)


def _from_table(world: World, path: str, options: TableOptions) -> Iterator[Batch]:
    matcher = LabelMatcher(world.whole)
    with errors_prefixed(display_name(path)):
        if path == "-":
            yield from from_standard_input(world, matcher, options)
        else:
            yield from dated.from_source(world, matcher, read_source(path), options)
