"""A result in plain words and tables, for the terminal, the notebook and the replay page."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from sim.base.errors import counted
from sim.base.output import plain
from sim.results.costs import Cost, PhaseCost
from sim.results.records import RunRecord, SimulationRecord, TrialsRecord, Trouble

_WELL_CONNECTED = 1.15  # reporters' mean degree over everyone's
_NAMED = 5
_COSTLY = 10_000_000  # bytes


def findings(result: RunRecord) -> list[str]:
    lines = [f"No verdict: {result.reason}."] if result.reason else []
    tally = f"{counted(result.hotspots, 'hotspot')} among {counted(result.reporters, 'reporter')}"
    if errors := result.details.get("errors"):
        tally = f"An estimate: {tally}, give or take {errors['hotspots']:,.1f} hotspots"
    if result.p_value is not None:
        lines += _of_redraws(result)
        tally += f"; redraws average {result.details['expected_hotspots']:,.1f}"
    elif result.threshold is not None:
        tally += f"; the threshold is {result.threshold:,.6g}"
    if result.nodes_counted:
        lines += [f"{tally}.", f"A hotspot is a reporter with {result.rule}."]
    if result.where is not None:
        lines += _of_places(result)
    elif result.strongest:
        named = ", ".join(f"{spot.node} ({spot.reporters_near:,})" for spot in result.strongest[:_NAMED])
        lines.append(f"Strongest hotspots (reporters near): {named}.")
    return lines + _of_assumptions(result.test, result.details) + warnings(result)


def _of_places(result: RunRecord) -> list[str]:
    """Only the first is worth a line unless it stands out by itself."""
    places = result.where or () if result.verdict == "epidemic" else ()
    return [
        f"{'Strongest' if place is places[0] else 'Another'} cluster: around {place.node}, with "
        f"{counted(place.reporters, 'other reporter')} within {counted(place.radius, 'hop')} where "
        f"{place.expected:,.1f} are expected (p = {place.p_value:.3g}, allowing for the search)."
        for place in places
        if place is places[0] or place.p_value <= result.details["level"]
    ]


def warnings(result: RunRecord) -> list[str]:
    costly = result.test == "permutation" and result.cost and result.cost.bytes > _COSTLY
    lean = [
        "This test is costly. --test lean also gives an exact p-value, usually for far fewer bytes, and says where."
    ]
    ungrouped = result.verdict == "epidemic" and "strata" not in result.details
    shared = [
        "A shared exposure, or groups that report at different rates, look the same; --strata allows for groups."
    ]
    return (shared if ungrouped else []) + _doubts(result) + (lean if costly else [])


def _doubts(result: RunRecord) -> list[str]:
    details = result.details
    if result.left_out.reporters > result.reporters and "--component" not in (result.reason or ""):
        return [
            "Most reporters lie outside the largest component and played no part. --component all includes them."
        ]
    if (
        result.verdict == "epidemic"
        and details.get("null") == "uniform"
        and details["degree_ratio"] >= _WELL_CONNECTED
    ):
        return [
            f"Reporters have {details['degree_ratio']:.1f} times the average degree. Epidemics cause that, but so "
            "does a habit of the well connected to report. --null degree rules out the habit, with lower power."
        ]
    return []


def circumstances(result: RunRecord) -> list[str]:
    lines = [f"Network: {counted(result.nodes, 'node')}, {counted(result.edges, 'edge')}."]
    if result.cost:
        lines[0] += (
            f" The sink, {result.sink}, heard from {'about ' * result.estimate}{result.nodes_counted:,}."
        )
    if not result.complete:
        lines.append("Incomplete: the sink cannot vouch that no node or message is missing.")
    explained = (result.reason and result.verdict == "inconclusive") or (
        result.estimate and not (result.trouble and causes_of(result.trouble))
    )
    if result.trouble and not explained:
        lines.append(f"Why: {'; '.join(causes_of(result.trouble)) or 'some gossip came after its timeout'}.")
    if ideal := result.perfect_links:
        p_value = "" if ideal.p_value is None else f", p = {ideal.p_value:.3g}"
        lines.append(
            f"On perfect links{', counted exactly' * result.estimate} (known to the simulator only): {ideal.verdict}, "
            f"{counted(ideal.hotspots, 'hotspot')}{p_value}, "
            f"in {ideal.messages:,} messages and {ideal.rounds:,g} rounds."
        )
    if result.left_out.nodes:
        left_out = counted(result.left_out.nodes, "node")
        if not result.truth:  # a simulated snapshot has no reporters there
            left_out += f" and {counted(result.left_out.reporters, 'reporter')}"
        lines.append(f"Left out: {left_out} outside the largest component (--component all keeps them).")
    if result.truth:
        lines.append(f"Snapshot: simulated, {result.truth}, seed {result.seed}.")
    if result.reports:
        lines.append(f"Snapshot: {result.reports}")
    return lines


def causes_of(trouble: Trouble) -> list[str]:
    causes = [f"down: {some_of(trouble.down)}"] if trouble.down else []
    causes += [f"crashed and restarted: {some_of(trouble.restarted)}"] if trouble.restarted else []
    if trouble.gave_up:
        pairs = [f"{pair.node} gave up on {pair.peer}" for pair in trouble.gave_up[:3]]
        causes.append(
            ", ".join(pairs) + (f", and so on, {trouble.give_ups:,} in all" if trouble.give_ups > 3 else "")
        )
    if not causes and trouble.dropped:
        causes.append(f"{counted(trouble.dropped, 'message')} lost")
    limits = {"deadline": "the deadline cut it short", "waves": "the limit on waves was hit"}
    return causes + ([limits[trouble.limit]] if trouble.limit in limits else [])


def _of_redraws(result: RunRecord) -> list[str]:
    details = result.details
    alike = [
        details.get("strata"),
        details.get("baseline"),
        "degree" if details["null"] == "degree" else None,
    ]
    among = f"nodes of like {' and '.join(filter(None, alike))}" if any(alike) else "all nodes"
    figures = f"p = {result.p_value:.3g} from {details['redraws']:,} redraws among {among}, level {details['level']:g}"
    if result.verdict == "inconclusive":
        return []
    if details["all_tied"]:
        return ["The test had nothing to go on: every redraw scores the same as this snapshot (p = 1)."]
    if result.verdict == "uniform":
        return [f"The reports look independent ({figures}). A weak epidemic cannot be ruled out."]
    near = f"within {counted(details['statistic_size'], 'hop')} of" if details["statistic_size"] else "near"
    sign = {
        "hotspots": "the number of hotspots",
        "score": "the sum of the reporters' scores",
        "excess": f"a surplus of reporters {near} other reporters",
        "exposure": "that reporters sit beside well-connected nodes, where an epidemic arrives first",
    }.get(details["statistic"], f"the statistic {details['statistic']}")
    return [
        f"Independent reporting does not explain these reports ({figures}).",
        f"The clearest sign is {sign}.",
    ]


def _of_assumptions(test: str, details: dict[str, Any]) -> list[str]:
    if "outbreak" not in details:
        return []
    assumed = ", ".join(f"{name} {value:g}" for name, value in details["outbreak"].items())
    if test == "theory":
        return [
            f"Theorem {details['theorem']}, assuming {assumed}: gamma {details['gamma']:.3g}, P {details['P']:.3g}, "
            f"P_in {details['P_in']:.3g}. The paper bounds the type I error by {details['type_1_bound']:.3g} "
            f"and the type II error by {details['type_2_bound']:.3g}."
        ]
    alarms, misses = details["false_alarms"], details["misses"]
    return [
        f"Calibrated assuming {assumed}. On {misses['total']:,} fresh trials of each kind it raised "
        f"{alarms['rate']:.1%} false alarms and missed {misses['rate']:.1%} of epidemics."
    ]


def of_simulation(result: SimulationRecord) -> list[str]:
    lines = [f"{len(result.outputs):,} of {counted(result.nodes, 'node')} gave an output."]
    if spread := spread_of(result.outputs):
        lines[0] += " They run from {least:,.6g} to {most:,.6g}, with mean {mean:,.6g}.".format(**spread)
    elif result.outputs:
        common = Counter(f"{plain(value)!s:.40}" for value in result.outputs.values()).most_common(_NAMED)
        lines[0] += f" The commonest: {', '.join(f'{text} ({count:,})' for text, count in common)}."
    if not result.finished:
        lines.append("The time limit ended the run.")
    if result.down:
        lines.append(f"Down at the end: {some_of(result.down)}.")
    lines.append(
        f"Network: {counted(result.nodes, 'node')}, {counted(result.edges, 'edge')}; the sink is {result.sink}."
    )
    if result.left_out.nodes:
        left_out = counted(result.left_out.nodes, "node")
        lines.append(f"Left out: {left_out} outside the largest component (--component all keeps them).")
    return lines


def spread_of(outputs: dict[str, Any]) -> dict[str, float] | None:
    """The least, mean and most, if all outputs are numbers."""
    values = [plain(value) for value in outputs.values()]
    if not values or not all(isinstance(value, int | float) and abs(value) < 1e300 for value in values):
        return None
    return {"least": min(values), "mean": sum(values) / len(values), "most": max(values)}


def some_of(words: Sequence[str]) -> str:
    return ", ".join(words[:_NAMED]) + (f" and {len(words) - _NAMED:,} more" if words[_NAMED:] else "")


def cost_table(cost: Cost) -> list[tuple[str, ...]]:
    """Headings, then a row for each phase and the total."""
    parts: dict[str, Cost | PhaseCost] = {**cost.phases, "total": cost}
    rows = [
        (name, f"{part.messages:,}", f"{part.bytes:,}", f"{part.rounds:,.1f}".removesuffix(".0"))
        for name, part in parts.items()
    ]
    return [("phase", "messages", "bytes", "rounds"), *rows]


def rate_table(result: TrialsRecord) -> list[tuple[str, ...]]:
    rates = {"false alarms": result.false_alarms, "misses": result.misses, "mean error": result.mean_error}
    rows = [
        (name, f"{r.rate:.4f}", f"{r.low:.4f} to {r.high:.4f}", f"{r.count:,} of {r.total:,}")
        for name, r in rates.items()
    ]
    return [("", "rate", "95% interval", "count"), *rows]
