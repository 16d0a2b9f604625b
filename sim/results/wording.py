"""A result in plain words and tables, for the terminal, the notebook and the replay page."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from sim.base.errors import counted
from sim.base.output import plain
from sim.results.costs import Cost, PhaseCost
from sim.results.records import Place, RunRecord, SimulationRecord, TrialsRecord, Trouble
from sim.results.spreads import spread_of, spreads_by_field

_WELL_CONNECTED = 1.15  # the reporters' mean degree over everyone's, from which it earns a warning
_COSTLY = 10_000_000  # the bytes above which the lean test is suggested
_NAMED = 5  # how many nodes or outputs a line names
_GIVE_UPS_NAMED = 3
_LIMITS = {"deadline": "the deadline cut it short", "waves": "the limit on waves was hit"}


def findings(result: RunRecord) -> list[str]:
    """What the test found, what it assumed, and any warnings."""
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
    """The clusters of an epidemic that are significant by themselves. Most others miss the outbreak."""
    if result.verdict != "epidemic" or not result.where:
        return []
    significant = [place for place in result.where if place.p_value <= result.details["level"]]
    if not significant:
        return [
            f"No single cluster is significant (the strongest has p = {result.where[0].p_value:.3g}), "
            "so the sign is spread over the network."
        ]
    strongest, *others = map(_of_place, significant)
    return [f"Strongest cluster: {strongest}.", *(f"Another cluster: {other}." for other in others)]


def _of_place(place: Place) -> str:
    return (
        f"around {place.node}, with {counted(place.reporters, 'other reporter')} "
        f"within {counted(place.radius, 'hop')} where {place.expected:,.1f} are expected "
        f"(p = {place.p_value:.3g}, allowing for the search)"
    )


def warnings(result: RunRecord) -> list[str]:
    lines = []
    if result.verdict == "epidemic" and "strata" not in result.details:
        lines.append(
            "A shared exposure, or groups that report at different rates, look the same; --strata allows for groups."
        )
    lines += _doubts(result)
    if result.test == "permutation" and result.cost and result.cost.bytes > _COSTLY:
        lines.append(
            "This test is costly. --test multiscale also gives an exact p-value, usually for far fewer bytes, "
            "and says where."
        )
    return lines


def _doubts(result: RunRecord) -> list[str]:
    details = result.details
    reason_says_so = "--component" in (result.reason or "")
    if result.left_out.reporters > result.reporters and not reason_says_so:
        return [
            "Most reporters lie outside the largest component and played no part. --component all includes them."
        ]
    ignores_degree = details.get("null") == "uniform"
    if result.verdict == "epidemic" and ignores_degree and details["degree_ratio"] >= _WELL_CONNECTED:
        return [
            f"Reporters have {details['degree_ratio']:.1f} times the average degree. Epidemics cause that, but so "
            "does a habit of the well connected to report. --null degree rules out the habit, with lower power."
        ]
    return []


def circumstances(result: RunRecord) -> list[str]:
    """What the test ran on, and what went wrong on the way."""
    lines = [f"Network: {counted(result.nodes, 'node')}, {counted(result.edges, 'edge')}."]
    if result.cost:
        about = "about " if result.estimate else ""
        lines[0] += f" The sink, {result.sink}, heard from {about}{result.nodes_counted:,}."
    if not result.complete:
        lines.append("Incomplete: the sink cannot vouch that no node or message is missing.")
    lines += _why_incomplete(result)
    if result.knowledge:
        lines.append(f"Knowledge of the neighbourhoods (known to the simulator only): {result.knowledge}.")
    if ideal := result.perfect_links:
        exactly = ", counted exactly" if result.estimate else ""
        p_value = "" if ideal.p_value is None else f", p = {ideal.p_value:.3g}"
        lines.append(
            f"On perfect links{exactly} (known to the simulator only): {ideal.verdict}, "
            f"{counted(ideal.hotspots, 'hotspot')}{p_value}, "
            f"in {ideal.messages:,} messages and {ideal.rounds:,g} rounds."
        )
        if ideal.other_redraws:
            lines.append(
                "Nothing is missing. With strata, this test makes other redraws on links that can fail, "
                "and draws any distance noise anew. That alone makes the two differ, and both p-values are exact."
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


def _why_incomplete(result: RunRecord) -> list[str]:
    reason_says_why = result.reason and result.verdict == "inconclusive"
    if not result.trouble or reason_says_why:
        return []
    if causes := causes_of(result.trouble):
        return [f"Why: {'; '.join(causes)}."]
    if result.estimate:  # an estimate is never complete, even when nothing went wrong
        return []
    if unheard := result.nodes - result.nodes_counted:
        return [f"Why: no wave reached {counted(unheard, 'node')}."]
    return ["Why: some gossip came after its timeout."]


def causes_of(trouble: Trouble) -> list[str]:
    causes = []
    if trouble.link_changes:
        causes.append(f"{counted(trouble.link_changes, 'link')} came or went")
    if trouble.down:
        causes.append(f"down: {some_of(trouble.down)}")
    if trouble.restarted:
        causes.append(f"crashed and restarted: {some_of(trouble.restarted)}")
    if trouble.gave_up:
        pairs = ", ".join(f"{pair.node} gave up on {pair.peer}" for pair in trouble.gave_up[:_GIVE_UPS_NAMED])
        if trouble.give_ups > _GIVE_UPS_NAMED:
            pairs += f", and so on, {trouble.give_ups:,} in all"
        causes.append(pairs)
    if not causes and trouble.dropped:
        causes.append(f"{counted(trouble.dropped, 'message')} lost")
    if trouble.limit in _LIMITS:
        causes.append(_LIMITS[trouble.limit])
    return causes


def _of_redraws(result: RunRecord) -> list[str]:
    if result.verdict == "inconclusive":
        return []
    details = result.details
    traits = [details[name] for name in ("strata", "baseline") if details.get(name)]
    if details["null"] == "degree":
        traits.append("degree")
    among = f"nodes of like {' and '.join(traits)}" if traits else "all nodes"
    figures = f"p = {result.p_value:.3g} from {details['redraws']:,} redraws among {among}, level {details['level']:g}"
    if details["all_tied"]:
        return ["The test had nothing to go on: every redraw scores the same as this snapshot (p = 1)."]
    if result.verdict == "uniform":
        return [f"The reports look independent ({figures}). A weak epidemic cannot be ruled out."]
    signs = {
        "hotspots": "the number of hotspots",
        "score": "the sum of the reporters' scores",
        "excess": f"a surplus of reporters {_nearness(result)} other reporters",
        "exposure": "that reporters sit beside well-connected nodes, where an epidemic arrives first",
    }
    sign = signs.get(details["statistic"], f"the statistic {details['statistic']}")
    return [
        f"Independent reporting does not explain these reports ({figures}).",
        f"The clearest sign is {sign}.",
    ]


def _nearness(result: RunRecord) -> str:
    """How near, if one neighbourhood stood out."""
    size = result.details["statistic_size"]
    if size is None:
        return "near"
    if result.rule.radius:
        return f"within {counted(size, 'hop')} of"
    if result.test != "multiscale":
        return "near"
    return f"among the {size:,} or fewer nodes nearest to" if size else "next to"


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
    span = "from {least:,.6g} to {most:,.6g}, with mean {mean:,.6g}."
    if spread := spread_of(result.outputs.values()):
        are_equal = spread["least"] == spread["most"]
        lines[0] += (
            f" The value is {spread['least']:,.6g}." if are_equal else f" They run {span.format(**spread)}"
        )
    elif spreads := spreads_by_field(result.outputs.values()):
        lines += [f"Their {name} runs {span.format(**spread)}" for name, spread in spreads.items()]
    elif result.outputs:
        common = Counter(f"{plain(value)!s:.40}" for value in result.outputs.values()).most_common(_NAMED)
        lines[0] += f" The commonest: {', '.join(f'{text} ({count:,})' for text, count in common)}."
    violation = result.violation
    if violation:
        lines.append(f"Violation at time {violation.time:g}: {violation.message}")
    elif result.properties:
        lines.append(f"No violation of {some_of(result.properties)}.")
    if not result.finished and not (violation and violation.kind == "always"):
        lines.append("The time limit ended the run.")
    if result.link_changes:
        lines.append(f"{counted(result.link_changes, 'link')} came or went.")
    if result.undelivered:
        lines.append(f"Reliable delivery abandoned {counted(result.undelivered, 'message')}.")
    if result.down:
        lines.append(f"Down at the end: {some_of(result.down)}.")
    sink = "there is no sink" if result.sink is None else f"the sink is {result.sink}"
    lines.append(f"Network: {counted(result.nodes, 'node')}, {counted(result.edges, 'edge')}; {sink}.")
    if result.left_out.nodes:
        left_out = counted(result.left_out.nodes, "node")
        lines.append(f"Left out: {left_out} outside the largest component (--component all keeps them).")
    return lines


def of_unread_params(names: Iterable[str]) -> list[str]:
    return [f"--param {name} has no effect here: no node read it" for name in names]


def some_of(words: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    named = ", ".join(words[:_NAMED])
    return f"{named} and {len(words) - _NAMED:,} more" if len(words) > _NAMED else named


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
