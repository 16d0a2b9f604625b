"""From a verdict to the result that the user gets."""

from collections.abc import Mapping, Sequence

from protocol.detector.components import Reading
from protocol.detector.decision.contract import HotspotRule, Verdict
from sim.detector.records import places_of, rule_of
from sim.entry.caveats import notes_on_groups, unless_left_out
from sim.outbreaks.snapshots import Observation
from sim.results.records import Columns, Hotspot, LeftOut
from sim.results.result import Result
from sim.settings.methods import Method
from sim.settings.spec import RunSpec

_STRONGEST_LISTED = 10


def result_of(
    spec: RunSpec,
    method: Method,
    observation: Observation,
    verdict: Verdict,
    readings: Mapping[int, Reading],
    message_columns: Columns,
) -> Result:
    """All but what only messages can tell. `readings` are those of the reporters that were counted, by node."""
    world, settings, labels = spec.world, spec.settings, spec.world.true.labels
    verdict = unless_left_out(verdict, observation)
    rule = verdict.rule
    strongest = _hotspots_by_strength(readings, rule)[:_STRONGEST_LISTED]
    return Result(
        verdict=verdict.outcome,
        reason=verdict.reason,
        hotspots=verdict.hotspots,
        reporters=verdict.reporters,
        nodes_counted=verdict.nodes,
        threshold=verdict.threshold,
        p_value=verdict.p_value,
        complete=verdict.complete,
        estimate=settings.aggregation != "tree",
        test=settings.chosen_test,
        rule=rule_of(method.test.scope, rule),
        details=_details(spec, method, verdict),
        strongest=tuple(Hotspot(labels[node], readings[node].near[rule.shell]) for node in strongest),
        where=places_of(verdict.where, world) if method.test.finds_clusters else None,
        nodes=world.true.size,
        edges=len(world.true.edges),
        left_out=LeftOut(world.whole.size - world.true.size, observation.left_out),
        sink=world.label_at(world.sink_address),
        truth=observation.truth,
        reports=observation.path,
        seed=settings.seed,
        notes=_notes(spec, method, observation),
        cost=None,
        perfect_links=None,
        waiting=(),
        per_node=_node_table(labels, observation, readings, rule, message_columns),
    )


def _hotspots_by_strength(readings: Mapping[int, Reading], rule: HotspotRule) -> list[int]:
    strengths = {
        node: reading.near[rule.shell] if reading.score is None else reading.score
        for node, reading in readings.items()
        if rule.holds_for(reading)
    }
    return sorted(strengths, key=lambda node: (-strengths[node], node))


def _details(spec: RunSpec, method: Method, verdict: Verdict) -> dict[str, object]:
    settings = spec.settings
    details = verdict.details | method.details(verdict)
    if settings.strata:
        details["strata"] = settings.strata
    if settings.baseline:
        details["baseline"] = settings.baseline
    if verdict.errors:
        details |= {"aggregation": settings.aggregation, "errors": verdict.errors}
    return details


def _notes(spec: RunSpec, method: Method, observation: Observation) -> tuple[str, ...]:
    notes = [*spec.world.whole.what_was_read(), *observation.notes]
    notes += notes_on_groups(spec.world, method.test, observation.snapshot.reporting)
    notes += spec.notes
    if limit := spec.detector.deployment(method.test).discovery.count_limit:
        notes.append(
            f"bounded discovery counts reporters only up to {limit:,}, so it cannot rank the hotspots"
        )
    return tuple(notes)


def _node_table(
    labels: Sequence[str],
    observation: Observation,
    readings: Mapping[int, Reading],
    rule: HotspotRule,
    message_columns: Columns,
) -> Columns:
    snapshot = observation.snapshot
    by_node = [readings.get(node) for node in range(len(labels))]
    table: Columns = {
        "node": list(labels),
        "reporting": snapshot.reporting.astype(int).tolist(),
        "hotspot": [int(rule.holds_for(reading)) if reading else 0 for reading in by_node],
        "reporters_near": [reading.near[rule.shell] if reading else None for reading in by_node],
        **message_columns,
    }
    if snapshot.infected is not None:
        table["infected"] = snapshot.infected.astype(int).tolist()
    if rule.score is not None:
        table["score"] = [reading.score if reading else None for reading in by_node]
    return table
