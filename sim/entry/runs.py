"""One run of the detector, from settings to result."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from protocol.detector.decision.contract import Verdict
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.parts import Reading
from sim.base.collector import collector_paused
from sim.base.errors import InputError
from sim.base.progress import Progress, silent
from sim.detector.arrays import ArrayEngine, array_engine
from sim.detector.deploy import MESSAGE_COLUMNS, Deployed
from sim.detector.memory import check_redraws
from sim.detector.mistakes import mistakes
from sim.detector.observers import DetectorRecorder, DetectorTracer
from sim.detector.records import places_of, rule_of
from sim.entry.caveats import notes_on_budget, notes_on_groups, unless_left_out
from sim.entry.focus import nodes_to_show
from sim.entry.outputs import check_phases, settings_of_each, tracing, write_node_table
from sim.entry.pages import Page, page_of
from sim.links.conditions import Conditions
from sim.networks.world import World
from sim.outbreaks.snapshots import Observation
from sim.results.records import Hotspot, LeftOut, PerfectLinks
from sim.results.result import Result
from sim.results.wording import circumstances, findings
from sim.settings.faults import conditions_for, energy_of, engine_for
from sim.settings.idle import idle_settings
from sim.settings.methods import Method, assuming_count, context_for, method_for
from sim.settings.model import Settings, refuse, resolve
from sim.settings.world import observations_for, world_for

_STRONGEST_LISTED = 10


def run(settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any) -> Result:
    """Runs the protocol on one snapshot. Keyword arguments are settings, and override `settings`.

    Raises `InputError` for a setting or a file that cannot be used.
    """
    settings = resolve(settings, overrides)
    if len(settings.reports) > 1:
        raise InputError("run takes one file of reports; run_each takes several")
    return next(run_each(settings, progress=progress))


def run_each(
    settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any
) -> Iterator[Result]:
    """Like `run`, with one result for each file in `reports`. The network is loaded once."""
    settings = resolve(settings, overrides)
    if settings.html:
        raise InputError("html is written by the command line, or by scenarios.kit.replay")
    return (result for result, _ in runs_with_pages(settings, progress))


def runs_with_pages(settings: Settings, progress: Progress) -> Iterator[tuple[Result, Page | None]]:
    refuse(settings, ["machine"], "is for simulate; for a variant of the detector, use --detector")
    engine, each = engine_for(settings, default="simpy"), settings_of_each(settings)
    check_phases(settings)
    progress("loading the network", 0, None)
    world = world_for(settings)
    observations, conditions = observations_for(world, settings), conditions_for(world, settings)
    anyone = np.any([observation.snapshot.reporting for observation in observations], axis=0)
    methods: dict[float, Method] = {}
    arrays: dict[object, ArrayEngine] = {}
    for observation, own in zip(observations, each, strict=True):
        reporting = observation.snapshot.reporting
        assumed = settings if observation.truth else assuming_count(settings, reporting)
        if assumed.q not in methods:
            methods[assumed.q] = method_for(context_for(world, assumed, progress), assumed)
        case = _Case(world, observation, methods[assumed.q], own)
        deployment = case.method.deployment
        if isinstance(deployment.test, PermutationTest):
            rows = (
                world.true.size // 8 if settings.method == "lean" else 0
            )  # its nodes hold a word for each redraw
            check_redraws(deployment.test.redraws, rows + int(reporting.sum()), settings.memory_limit)
        if engine == "array" and assumed.q not in arrays:
            arrays[assumed.q] = array_engine(world, deployment, anyone)
        result, page = (
            (case.by_arrays(arrays[assumed.q]), None) if arrays else case.by_messages(conditions, progress)
        )
        write_node_table(own, result.per_node)
        yield result, page


@dataclass(frozen=True, eq=False)
class _Case:
    """One snapshot, and how to judge it."""

    world: World
    observation: Observation
    method: Method
    settings: Settings  # with this run's own reports and output files

    def by_arrays(self, engine: ArrayEngine) -> Result:
        reporting = self.observation.snapshot.reporting
        verdict, readings = engine.judge(reporting, self.method.deployment.seed), engine.readings(reporting)
        return self._result(verdict, readings, {name: [None] * len(reporting) for name in MESSAGE_COLUMNS})

    def by_messages(self, conditions: Conditions, progress: Progress) -> tuple[Result, Page | None]:
        world, settings, reporting = self.world, self.settings, self.observation.snapshot.reporting
        shown = nodes_to_show(world, reporting) if settings.html else None
        # The part worth showing depends on the result, but a user's code may have effects that must not be repeated.
        repeatable = not (settings.changed("Code") or callable(settings.loss) or callable(settings.latency))
        whole = shown is not None and len(shown) == world.true.size
        with collector_paused() if repeatable else nullcontext():
            result, page = self._play(conditions, progress, shown if whole or not repeatable else None)
            if settings.html and repeatable and result.cost:
                around = [spot.node for spot in result.where or result.strongest]
                part = nodes_to_show(world, reporting, result.cost.messages, around)
                if part != shown or not page:
                    untraced = replace(self, settings=settings.without("Output").replace(html=settings.html))
                    page = untraced._play(conditions, progress, part)[1]
                    assert page
                    page.data["aroundHotspots"] = bool(around)
            if conditions.faulty or result.estimate:
                result = replace(result, perfect_links=self._on_perfect_links(progress))
        if page:
            page.data.update(findings=findings(result), circumstances=circumstances(result))
        return result, page

    def _deploy(self, conditions: Conditions) -> Deployed:
        method, reporting = self.method, self.observation.snapshot.reporting
        return Deployed(method.config, method.deployment, conditions, reporting, self.settings.detector)

    def _play(
        self, conditions: Conditions, progress: Progress, shown: list[int] | None
    ) -> tuple[Result, Page | None]:
        settings, deployed = self.settings, self._deploy(conditions)
        recorders = [DetectorRecorder(shown, deployed)] if shown else []
        with tracing(settings) as traces:
            tracers = [DetectorTracer(options, deployed) for options in traces]
            run = deployed.run(settings.seed, progress, [*recorders, *tracers])
        cost, columns = run.costs(energy_of(settings))
        result = self._result(run.verdict, run.readings(), columns)
        result = replace(
            result,
            cost=cost,
            waiting=run.waiting,
            trouble=run.trouble,
            notes=(*result.notes, *run.notes),
        )
        if not shown:
            return result, None
        progress("drawing the page", 0, None)
        doubtful = settings.changed("Noise") or not run.verdict.complete
        wrong = mistakes(run, deployed.reporting, shown) if doubtful and settings.method != "lean" else None
        redraws = run.verdict.row_scores
        return result, page_of(
            self.world,
            settings,
            result,
            recorders[0],
            run.simulation.schedule,
            redraws=redraws,
            mistakes=wrong,
        )

    def _on_perfect_links(self, progress: Progress) -> PerfectLinks:
        ideal = self._deploy(Conditions(self.world)).run(self.settings.seed, progress)
        verdict, ledger = unless_left_out(ideal.verdict, self.observation), ideal.simulation.ledger
        answer = verdict.outcome, verdict.hotspots, verdict.reporters, verdict.p_value
        return PerfectLinks(*answer, ledger.messages, ledger.bytes, ideal.rounds)

    def _result(
        self, verdict: Verdict, readings: dict[int, Reading], columns: dict[str, list[Any]]
    ) -> Result:
        """All but what only messages can tell."""
        world, observation, deployment = self.world, self.observation, self.method.deployment
        snapshot, labels, everyone = observation.snapshot, world.true.labels, range(world.true.size)
        near = {node: reading.near[verdict.rule.shell] for node, reading in sorted(readings.items())}
        scores = {node: reading.score for node, reading in readings.items() if reading.score is not None}
        hot = {node: scores.get(node, near[node]) for node in near if verdict.rule.holds_for(readings[node])}
        strongest = sorted(hot, key=lambda node: -hot[node])[:_STRONGEST_LISTED]
        verdict = unless_left_out(verdict, observation)
        notes = [*world.whole.what_was_read(), *observation.notes]
        notes += notes_on_budget(world, self.settings)
        notes += notes_on_groups(world, deployment.test, snapshot.reporting)
        columns_used = {
            name: value for name in ("strata", "baseline") if (value := getattr(self.settings, name))
        }
        notes += idle_settings(self.settings, "run", world).values()
        if limit := deployment.discovery.count_limit:
            notes.append(
                f"bounded discovery counts reporters only up to {limit:,}, so it cannot rank the hotspots"
            )
        errors = (
            {"aggregation": self.settings.aggregation, "errors": verdict.errors} if verdict.errors else {}
        )
        per_node: dict[str, list[Any]] = {
            "node": list(labels),
            "reporting": snapshot.reporting.astype(int).tolist(),
            "hotspot": [int(node in hot) for node in everyone],
            "reporters_near": list(map(near.get, everyone)),
            **columns,
        }
        if snapshot.infected is not None:
            per_node["infected"] = snapshot.infected.astype(int).tolist()
        if self.settings.score or self.settings.method == "lean":
            per_node["score"] = list(map(scores.get, everyone))
        return Result(
            verdict=verdict.outcome,
            reason=verdict.reason,
            hotspots=verdict.hotspots,
            reporters=verdict.reporters,
            nodes_counted=verdict.nodes,
            threshold=verdict.threshold,
            p_value=verdict.p_value,
            complete=verdict.complete,
            test=self.settings.method,
            rule=rule_of(deployment.scope, verdict.rule),
            estimate=self.settings.aggregation != "tree",
            details=self.method.details(verdict) | columns_used | errors,
            strongest=tuple(Hotspot(labels[node], near[node]) for node in strongest),
            where=places_of(verdict.where or (), world) if self.settings.method == "lean" else None,
            nodes=world.true.size,
            edges=len(world.true.edges),
            left_out=LeftOut(world.whole.size - world.true.size, observation.left_out),
            sink=labels[world.sink],
            truth=observation.truth,
            reports=observation.path,
            seed=self.settings.seed,
            notes=tuple(notes),
            cost=None,
            perfect_links=None,
            waiting=(),
            per_node=per_node,
        )
