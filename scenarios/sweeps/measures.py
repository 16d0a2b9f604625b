"""What a sweep records of a case: a function from settings to one flat row."""

from collections.abc import Callable
from typing import Any

import sim
from sim.base import plain
from sim.results import MonitorSummary, mean_knowledge, spread_of, spreads_by_field
from sim.settings import CommandName, EffectiveSettings, resolve

Row = dict[str, Any]
Measure = Callable[[sim.Settings], Row]


def run_row(settings: sim.Settings) -> Row:
    if settings.machine:
        return _simulation_row(settings)
    result = sim.run(settings).to_dict()
    row = _some(
        result, "verdict hotspots reporters nodes_counted threshold p_value nodes edges complete reason"
    )
    row |= _prefixed("rule", result["rule"]) | _costs(result["cost"])
    row |= _prefixed("error", result["details"].get("errors"))
    row |= _prefixed("where", result["where"][0] if result["where"] else None)
    row |= _link_changes(settings, result) | _prefixed("knowledge", result["knowledge"])
    return row | _prefixed("perfect_links", result["perfect_links"])


def _simulation_row(settings: sim.Settings) -> Row:
    assert settings.machine
    run = sim.simulate(settings.machine, settings)
    result = run.to_dict()
    row = {
        "outputs": len(run.outputs),
        "sink_output": None if run.sink is None else plain(run.outputs.get(run.sink)),
        "down": len(run.down),
    }
    row |= _prefixed("output", spread_of(run.outputs.values()))
    for name, spread in spreads_by_field(run.outputs.values()).items():
        row |= _prefixed(f"output_{name}", spread)
    if run.unread_params:
        row["unread_params"] = list(run.unread_params)
    if settings.always or settings.eventually:
        row |= {"violated": int(run.violation is not None)} | _prefixed("violation", result["violation"])
    row |= _some(result, "finished undelivered nodes edges")
    row |= _link_changes(settings, result) | _costs(result["cost"])
    detector_only = ("most_remembered", "waves")
    return {name: value for name, value in row.items() if name not in detector_only}


def _link_changes(settings: sim.Settings, values: Row) -> Row:
    return _some(values, "link_changes") if settings.changes_links or settings.processes else {}


def _costs(cost: Row | None) -> Row:
    if cost is None:
        return {}
    row = _some(cost, "messages bytes rounds largest_message most_remembered waves energy")
    row["busiest_node_bytes"] = cost["busiest_node"]["bytes"]
    for name, part in [*cost["phases"].items(), ("radio", cost["radio"])]:
        row |= _prefixed(name, part)
    return row


def trials_row(settings: sim.Settings) -> Row:
    result = sim.trials(settings).to_dict()
    row = _some(result, "trials")
    for name in ("false_alarms", "misses", "mean_error"):
        row |= {name: result[name]["rate"]} | _prefixed(name, _some(result[name], "low high"))
    row |= _some(result, "inconclusive nodes edges")
    row |= _prefixed("rule", result["rule"])
    row |= _prefixed("knowledge", result["knowledge"])
    return row | (result["cost"] | _some(result, "coverage") if result["cost"] else {})


def monitor_row(settings: sim.Settings) -> Row:
    summary = MonitorSummary()
    onset = settings.onset
    delay = None  # the epochs from the onset to the first alarm that is not before it
    scores, link_changes = [], 0
    for epoch in sim.monitor(settings):
        summary.add(epoch)
        link_changes += epoch.link_changes
        scores += [epoch.knowledge] if epoch.knowledge else []
        if epoch.alarm and delay is None and onset is not None and epoch.epoch >= onset:
            delay = epoch.epoch - onset
    row = _some(vars(summary), "epochs reports alarms unanswered")
    row["first_alarm"] = summary.first.epoch if summary.first else None
    row["delay"] = delay
    if summary.messages:
        row |= _some(vars(summary), "messages bytes")
    row |= _link_changes(settings, {"link_changes": link_changes})
    return row | _prefixed("knowledge", plain(mean_knowledge(scores)))


BUILT_IN: dict[Measure, CommandName] = {run_row: "run", trials_row: "trials", monitor_row: "monitor"}


def resolved_for(measure: Measure | None, settings: sim.Settings) -> EffectiveSettings | None:
    """The settings as a built-in measure will resolve them. None for a user's measure, or if they will be refused."""
    if measure not in BUILT_IN:
        return None
    command = BUILT_IN[measure]
    if command == "run" and settings.machine:
        command = "simulate"
    try:
        return resolve(settings, command)
    except sim.InputError:  # the run itself will record the error
        return None


def _some(values: Row, names: str) -> Row:
    """The values with these names, which are separated by spaces."""
    return {name: values[name] for name in names.split()}


def _prefixed(prefix: str, values: Row | None) -> Row:
    return {f"{prefix}_{name}": value for name, value in (values or {}).items()}
