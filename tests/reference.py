"""The tests' statistics, slowly and obviously. Both engines share the product's, so their agreement says nothing here.

Nodes are those of a NetworkX graph. A *row* is a set of reporters: the real one first, and then each redraw.
"""

import math
from collections import defaultdict
from statistics import fmean, pstdev, pvariance

import networkx as nx


def hops_within(graph, node, radius):
    hops = nx.single_source_shortest_path_length(graph, node, radius)
    return {other: distance for other, distance in hops.items() if other != node}


def radius_by_budget(graph, node, budget, most=None):
    """That of the widest ball with at most `budget` others, or else 1."""
    hops = hops_within(graph, node, most)
    return max((r for r in set(hops.values()) if sum(h <= r for h in hops.values()) <= budget), default=1)


def excess(near, expected):
    return round(16 * max(near - expected, 0) ** 2 / (expected + 1))


def exposure(graph, node):
    return round(256 * math.log(1 + sum(math.log(graph.degree[peer]) ** 2 for peer in graph[node]) / 50))


def degree_spread(graph, nodes):
    degrees = [graph.degree[node] for node in nodes]
    return fmean(degree**2 for degree in degrees) / fmean(degrees) ** 2


def standardised(values):
    mean, spread = fmean(values), math.sqrt(pvariance(values) + 1)
    return [(value - mean) / spread for value in values]


def p_value(scores):
    return sum(score >= scores[0] - 1e-9 for score in scores) / len(scores)


def default_test(graph, counted, rows, radii):
    """Max-T over hotspot counts, excess and exposure. `counted` are the nodes that were in the census."""
    rate = max(len(rows[0]) - 1, 0) / (len(counted) - 1)
    balls = {(node, r): set(hops_within(graph, node, r)) for node in counted for r in radii}
    minimums = [2**power for power in range(20) if power == 0 or 2**power < len(rows[0])]

    def by_row(value, *more):
        return [sum(value(node, row, *more) for node in row) for row in rows]

    def is_hotspot(node, row, radius, minimum):
        return len(balls[node, radius] & row) >= minimum

    def excess_at(node, row, radius):
        return excess(len(balls[node, radius] & row), len(balls[node, radius]) * rate)

    counts = {
        (radius, minimum): by_row(is_hotspot, radius, minimum) for radius in radii for minimum in minimums
    }
    columns = {("hotspots", *rule): [z - 1 for z in standardised(count)] for rule, count in counts.items()}
    columns |= {("excess", radius): standardised(by_row(excess_at, radius)) for radius in radii}
    columns["exposure", None] = standardised(by_row(lambda node, row: exposure(graph, node)))
    scores = [max(values) for values in zip(*columns.values(), strict=True)]
    leader = max(columns, key=lambda name: columns[name][0])
    met = [rule for rule in counts if counts[rule][0]] or list(counts)[:1]
    shown = max(met, key=lambda rule: columns["hotspots", *rule][0])
    return {
        "p_value": p_value(scores),
        "score": scores[0],
        "statistic": leader[0],
        "statistic_size": leader[1],
        "hotspots": counts[shown][0],
        "expected_hotspots": fmean(counts[shown][1:]),
    }


def score_test(graph, rows, radius, score):
    def score_at(node, row):
        hops = hops_within(graph, node, radius)
        rings = [{other for other in hops if hops[other] == r} for r in range(1, radius + 1)]
        return score(tuple(len(ring & row) for ring in rings), tuple(map(len, rings)))

    scores = [[score_at(node, row) for node in row] for row in rows]
    hotspots = [sum(value > 0 for value in own) for own in scores]
    return {
        "p_value": p_value(list(map(sum, scores))),
        "score": sum(scores[0]),
        "hotspots": hotspots[0],
        "expected_hotspots": fmean(hotspots[1:]),
    }


def lean_test(graph, strata, rows, budget):
    """`strata` are sets of the nodes that were in the census. Also gives each reporter's cluster."""
    rate = {node: len(stratum & rows[0]) / len(stratum) for stratum in strata for node in stratum}
    radius = {node: radius_by_budget(graph, node, budget) for node in rate}
    ball = {node: set(hops_within(graph, node, radius[node])) for node in rate}
    expected = {node: sum(rate.get(other, 0) for other in ball[node]) for node in rate}
    excesses = [{node: excess(len(ball[node] & row), expected[node]) for node in row} for row in rows]

    of_excess = standardised([sum(own.values()) for own in excesses])
    of_exposure = standardised([sum(exposure(graph, node) for node in row) for row in rows])
    hub_weight = 0.25 + 1.5 * math.log(degree_spread(graph, rate))
    scores = [one + hub_weight * other for one, other in zip(of_excess, of_exposure, strict=True)]
    hotspots = [sum(value > 4 * 16 for value in own.values()) for own in excesses]
    highest = [max(own.values(), default=0) for own in excesses[1:]]
    findings = {
        "p_value": p_value(scores),
        "score": scores[0],
        "statistic": "excess" if of_excess[0] >= hub_weight * of_exposure[0] else "exposure",
        "hotspots": hotspots[0],
        "expected_hotspots": fmean(hotspots[1:]),
    }
    clusters = {
        node: {
            "excess": value,
            "radius": radius[node],
            "reporters": len(ball[node] & rows[0]),
            "expected": round(expected[node], 2),
            "p_value": p_value([value, *highest]),
        }
        for node, value in excesses[0].items()
    }
    return findings, clusters


def multiscale_test(graph, strata, rows, budget):
    """As `lean_test`, for a budget of at least 20."""
    rate = {node: len(stratum & rows[0]) / len(stratum) for stratum in strata for node in stratum}
    spread = math.log(degree_spread(graph, rate))
    of_exposure = standardised([sum(exposure(graph, node) for node in row) for row in rows])
    terms, clusters, highest = [], {}, [0] * len(rows)
    for own_budget in (0, budget // 5, budget):
        ball = {
            node: set(hops_within(graph, node, radius_by_budget(graph, node, own_budget))) for node in rate
        }
        expected = {node: sum(rate.get(other, 0) for other in ball[node]) for node in rate}
        excesses = [{node: excess(len(ball[node] & row), expected[node]) for node in row} for row in rows]
        of_excess = standardised([sum(own.values()) for own in excesses])
        scores = [
            one + (spread + spread**2 / 4) * other for one, other in zip(of_excess, of_exposure, strict=True)
        ]
        terms.append([math.exp(score / (pstdev(scores) or 1)) for score in scores])
        highest = [max([most, *own.values()]) for most, own in zip(highest, excesses, strict=True)]
        for node, cluster in lean_test(graph, strata, rows, own_budget)[1].items():
            clusters[node] = max(clusters.get(node, cluster), cluster, key=lambda own: own["excess"])
    scores = [math.log(sum(row)) for row in zip(*terms, strict=True)]
    for cluster in clusters.values():
        cluster["p_value"] = p_value([cluster["excess"], *highest[1:]])
    hotspots = sum(cluster["excess"] > 4 * 16 for cluster in clusters.values())
    return {"p_value": p_value(scores), "score": scores[0], "hotspots": hotspots}, clusters


FADING = dict(enumerate([64, 48, 36, 27, 20, 15, 11, 9, 6, 5, 4, 3], start=1))  # by age
BY_HOPS = {1: 700, 2: 490, 3: 343, 4: 240}
# The weight of each in the evidence, its true reports in units of the root of all, and their greatest share.
GUESSES = [(0.85, 0.66, 0.4), (0.15, 3, 0.8)]


def monitor_evidence(graph, epochs, budget, interval):
    """The evidence after each epoch, from the sets of its reporters."""
    nearness = {node: _nearness(graph, node, budget) for node in graph}
    mean_nearness = sum(sum(own.values()) for own in nearness.values()) / len(graph) ** 2
    exposure_weight = round(16 * math.log(degree_spread(graph, graph))) / 1024
    news = []  # of (epoch, reporter, strength)
    sums = [0, 0]
    for epoch, reporters in enumerate(epochs):
        faded = [(node, FADING.get(epoch - then, 0) * strength) for then, node, strength in news]
        mean_pressure = max(1, math.floor(mean_nearness * sum(strength for _, strength in faded)))
        classes = defaultdict(dict)  # by history, the risk of each node
        for node in graph:
            reports = [then for then in range(epoch) if node in epochs[then]]
            lately = sum(epoch - then <= 20 for then in reports)
            pressure = sum(nearness[node].get(other, 0) * strength for other, strength in faded)
            weight = 0.35 + exposure(graph, node) * exposure_weight + pressure / mean_pressure
            if lately < 2:
                classes[bool(reports), lately][node] = min(31, round(2 * math.log2(weight / 0.35)))
        compared = [risks for risks in classes.values() if reporters & risks.keys()]
        for risks in compared:
            news += [
                (epoch, n, round(8 * min(_weight(risks[n]) ** 0.75, 50))) for n in reporters & risks.keys()
            ]
        if compared:
            sums = [
                _after_bet(old, compared, reporters, *guess[1:])
                for old, guess in zip(sums, GUESSES, strict=True)
            ]
        evidence = sum(guess[0] * own for guess, own in zip(GUESSES, sums, strict=True))
        yield evidence
        if evidence >= interval:
            sums = [0, 0]


def _nearness(graph, node, budget):
    hops = hops_within(graph, node, radius_by_budget(graph, node, budget, most=4))
    rings = list(hops.values())
    return {
        other: round(BY_HOPS[h] * graph.degree[node] ** 0.25 / rings.count(h) ** 0.5)
        for other, h in hops.items()
    }


def _weight(risk):
    return 0.35 * 2 ** (risk / 2)


def _after_bet(wealth, classes, reporters, true_reports, most):
    share = min(true_reports / math.sqrt(sum(len(reporters & risks.keys()) for risks in classes)), most)
    gain, variance = 1, 0
    for risks in classes:
        mean_odds = fmean(_weight(risk) ** 1.5 for risk in risks.values())
        factors = {node: 1 - share + share * _weight(risk) ** 1.5 / mean_odds for node, risk in risks.items()}
        new = reporters & risks.keys()
        gain *= math.prod(factors[node] for node in new)
        variance += len(new) * fmean(math.log(factor) ** 2 for factor in factors.values())
    return (wealth + min(1, 4 * variance)) * gain
