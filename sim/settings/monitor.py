"""From settings to a watch: its test, and its stream of reports."""

from collections.abc import Iterator

from protocol.detector.decision.strata import Strata
from protocol.detector.deployment import Deployment
from protocol.detector.monitor.sequential import SequentialTest
from sim.base.errors import InputError
from sim.detector.config import DetectorConfig
from sim.files import dated
from sim.files.timestamps import span_of
from sim.networks.world import World
from sim.outbreaks.streams import Background, Batch, Epidemic, simulated
from sim.settings.fields import names_in
from sim.settings.methods import budget_for
from sim.settings.model import Settings, refuse
from sim.settings.world import report_options, reporting_bias_of

_REDRAWS = 199
_KEPT = {"budget", "null", "strata", "baseline", "redraws", "test", "processes", "tree"}
_REFUSED = {
    "level": "has no part in monitor: give --false-alarm-every",
    "deadline": "has no part in monitor, whose sink decides within --epoch-rounds",
    "time_limit": "has no part in monitor, whose sink decides within --epoch-rounds",
    "reporters": "has no times; give monitor a table with --reports",
    "retests": "has no part in monitor, where each row is a report of its own",
    "alpha": "has no part in monitor, whose epidemic goes on from --onset",
    "f": "has no part in monitor: give --background",
    "nodes_out": "is for a single snapshot; monitor's records list each epoch's reporters",
} | dict.fromkeys(
    sorted(names_in("Rule", "Decision", "Trials", "Code") - _KEPT - {"level"}),
    "has no part in monitor, which has its own rule on the lean test's neighbourhoods",
)
NOT_FOR_MONITOR = set(_REFUSED)


def checked_for_monitor(settings: Settings) -> Settings:
    for name, why in _REFUSED.items():
        refuse(settings, [name], why)
    if settings.test not in (None, "lean"):
        raise InputError(f"monitor builds on the lean test, and cannot use --test {settings.test}")
    if settings.engine == "udp":
        raise InputError("monitor steps the nodes' clocks from epoch to epoch, which --engine udp cannot do")
    if len(settings.reports) > 1:
        raise InputError("monitor takes one table of dated reports")
    if settings.truth == "epidemic" and settings.onset is None:
        raise InputError("--truth epidemic needs --onset, the epoch in which it starts")
    if settings.every:
        span_of(settings.every)
    return settings.replace(test="lean")


def monitor_deployment(
    world: World, config: DetectorConfig, settings: Settings
) -> Deployment[SequentialTest]:
    strata = Strata(settings.null == "degree", bool(settings.strata), bool(settings.baseline), 4)
    test = SequentialTest(
        budget_for(world, settings), strata, settings.redraws or _REDRAWS, settings.false_alarm_every
    )
    return config.deployment(test)


def batches_for(world: World, settings: Settings) -> Iterator[Batch]:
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
        refuse(settings, ["status_values"], "has no part where --report-attribute holds the times")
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
