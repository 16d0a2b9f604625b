"""What a sweep records of a case: a function from settings to one flat row."""

from collections.abc import Callable
from typing import Any

import sim

Row = dict[str, Any]
Measure = Callable[[sim.Settings], Row]


def run_row(settings: sim.Settings) -> Row:
    result = sim.run(settings).to_dict()
    row = _some(
        result, "verdict hotspots reporters nodes_counted threshold p_value nodes edges complete reason"
    )
    row |= _prefixed("rule", result["rule"])
    if cost := result["cost"]:
        row |= _some(cost, "messages bytes rounds largest_message most_remembered waves energy")
        row["busiest_node_bytes"] = cost["busiest_node"]["bytes"]
        for name, part in {**cost["phases"], "radio": cost["radio"]}.items():
            row |= _prefixed(name, part)
    return row | _prefixed("perfect_links", result["perfect_links"])


def trials_row(settings: sim.Settings) -> Row:
    result = sim.trials(settings).to_dict()
    row = _some(result, "trials")
    for name in ("false_alarms", "misses", "mean_error"):
        row |= {name: result[name]["rate"]} | _prefixed(name, _some(result[name], "low high"))
    return (
        row
        | _some(result, "inconclusive nodes edges")
        | _prefixed("rule", result["rule"])
        | (result["cost"] or {})
    )


def _some(values: Row, names: str) -> Row:
    return {name: values[name] for name in names.split()}


def _prefixed(prefix: str, values: Row | None) -> Row:
    return {f"{prefix}_{name}": value for name, value in (values or {}).items()}
