"""The specification of a run: all that engines, notes and pages are told. Nothing below it reads `Settings`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from protocol.detector.discovery.noise import DistanceNoise
from sim.base.arrays import Mask
from sim.base.progress import Progress, silent
from sim.base.seeds import subseed
from sim.detector.config import DetectorConfig
from sim.detector.corruption import Corruption
from sim.detector.timetables import aggregator_timetable, epoch_length
from sim.engines.costs import Energy
from sim.links.conditions import Conditions
from sim.links.facts import GlobalFacts
from sim.links.medium import PAYLOAD
from sim.networks.world import World
from sim.outbreaks.snapshots import matching_probability
from sim.settings.changing import notes_on_changing_links
from sim.settings.effective import LARGEST_DATAGRAM, EffectiveSettings
from sim.settings.faults import conditions_for, energy_of, notes_on_spared_sink
from sim.settings.fields import default_of
from sim.settings.idle import idle_settings
from sim.settings.processes import notes_on_processes
from sim.settings.world import outbreak_of, world_for

_SMALLEST_CUT_BUDGET = 8


@dataclass(frozen=True, eq=False)
class RunSpec:
    settings: EffectiveSettings  # now also with the values that depend on the network
    world: World  # the network, its addresses and its sink
    facts: GlobalFacts  # what the nodes' set-up may use, though no message brought it
    detector: DetectorConfig
    energy: Energy
    notes: tuple[str, ...]  # what was assumed, and what was given but has no effect

    @property
    def conditions(self) -> Conditions:
        """The links and failures, and the timeouts that suit them."""
        return self.detector.conditions


def specify(settings: EffectiveSettings, progress: Progress = silent) -> RunSpec:
    """Loads the network, and works out all that depends on it."""
    progress("loading the network", 0, None)
    world = world_for(settings)
    conditions, facts = conditions_for(world, settings)
    detector = _detector_config(settings, conditions, facts)
    idle = idle_settings(settings, world).values()

    rules = conditions.rules
    settings = settings.with_values(
        sink=world.sink_label,
        budget=_budget(settings, facts),
        reliable=rules.reliable,
        timeout=rules.timeout,
        retries=rules.retries if rules.reliable else None,
        epoch_rounds=_epoch_rounds(settings, detector, facts),
    )
    attributes = world.own_attributes.notes() if settings.has_own_machine else ()
    notes = (*attributes, *_notes_on_choices(settings, facts), *notes_on_spared_sink(settings), *idle)
    notes += tuple(notes_on_changing_links(settings, conditions))
    return RunSpec(settings, world, facts, detector, energy_of(settings), notes)


def fitted_to(spec: RunSpec, reporting: Mask) -> RunSpec:
    """To calibrate for real reports when q was not given, takes the q that explains their number."""
    settings = spec.settings
    if not settings.fits_q or "q" in settings.given:
        return spec
    from scipy.optimize import brentq

    def surplus(q: float) -> float:
        expected = matching_probability(len(reporting), replace(outbreak_of(settings), q=q))
        return expected - float(reporting.mean())

    q = 1.0 if surplus(1) <= 0 else float(f"{brentq(surplus, 0, 1):.3g}")
    note = f"--q was not given, so the calibration takes {q:g}, which best explains the number of reports"
    return replace(spec, settings=settings.with_values(q=q), notes=(*spec.notes, note))


def _detector_config(
    settings: EffectiveSettings, conditions: Conditions, facts: GlobalFacts
) -> DetectorConfig:
    seed, shift = settings.seed, settings.noise_shift
    noise = DistanceNoise(settings.noise_prob, shift, subseed(seed, "distance noise"))
    corruption = Corruption(settings.corrupt_prob, shift, subseed(seed, "corruption"))
    by_clock = settings.aggregation != "tree"
    links_differ = bool(conditions.links.loss or conditions.links.mac)
    return DetectorConfig(
        conditions=conditions,
        discovery=settings.discovery,
        noise=noise if noise.probability else None,
        corruption=corruption if corruption.probability else None,
        announce=settings.announce,
        min_coverage=settings.min_coverage,
        aggregation=settings.aggregation,
        timetable=aggregator_timetable(conditions, facts, settings.sketch_size) if by_clock else None,
        etx=settings.tree == "etx" and links_differ,
        seed=subseed(seed, "redraws"),
        measures_knowledge=settings.measure_knowledge,
        memory_limit=settings.memory_limit,
        params=settings.params,
    )


def _useful_budget(facts: GlobalFacts) -> int:
    """A neighbourhood that holds most of a component or group cannot tell where in it the reporters are."""
    return max(_SMALLEST_CUT_BUDGET, facts.typical_component_size // 4)


def _budget(settings: EffectiveSettings, facts: GlobalFacts) -> int:
    if not settings.cuts_budget or "budget" in settings.given:
        return settings.budget
    return 0 if _stays_near_hubs(settings, facts) else min(settings.budget, _useful_budget(facts))


def _stays_near_hubs(settings: EffectiveSettings, facts: GlobalFacts) -> bool:
    """Among hubs the power comes from exposure, and wider neighbourhoods only cost bytes."""
    return settings.kind.stays_near_hubs and facts.is_dominated_by_hubs


def _epoch_rounds(settings: EffectiveSettings, detector: DetectorConfig, facts: GlobalFacts) -> float | None:
    if settings.command != "monitor" or settings.engine == "array":
        return None
    return settings.epoch_rounds or epoch_length(detector.conditions, facts, etx=detector.etx)


def _notes_on_choices(settings: EffectiveSettings, facts: GlobalFacts) -> Iterator[str]:
    given = settings.given
    if settings.cuts_budget:
        useful = _useful_budget(facts)
        why = "a neighbourhood should be small beside its component and its group"
        if settings.budget > useful:
            yield f"a --budget above {useful:,} may cost power here, since {why}"
        elif "budget" not in given and _stays_near_hubs(settings, facts):
            yield "the default --budget is cut to 0, or the neighbours alone, since among hubs more adds little power"
        elif "budget" not in given and settings.budget < default_of("budget"):
            yield f"the default --budget is cut to {useful:,}, since {why}"
    if given.get("mtu", settings.mtu) != settings.mtu:
        yield f"--mtu is cut to {LARGEST_DATAGRAM:,}, the longest datagram that any system's sockets take"
    if (settings.mac or settings.radio) and given.get("mtu") and (settings.mtu or 0) > PAYLOAD:
        yield f"an --mtu above {PAYLOAD} makes frames longer than the 127 bytes that IEEE 802.15.4 allows"
    if settings.epoch_rounds and "epoch_rounds" not in given and settings.asks_for("Failures"):
        yield f"failures are timed in rounds, and an epoch lasts {settings.epoch_rounds:,} of them (--epoch-rounds)"
    if settings.onset is not None and settings.onset < settings.learn and not settings.has_own_reports:
        yield "the epidemic starts while the nodes learn, so they take it for the background"
    yield from notes_on_processes(settings)
