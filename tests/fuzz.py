"""A seeded random search over graphs, settings and fault schedules, for a run that breaks a guarantee.

python -m tests.fuzz --cases 10000
python -m tests.fuzz --case 1234
"""

import argparse
import math
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from random import Random
from unittest import mock

import networkx as nx
import numpy as np

import sim
from protocol.detector.node import Detector
from protocol.detector.tree.etx import WORST
from protocol.detector.tree.messages import Nack
from protocol.link.messages import Heartbeat, PeerBack, PeerLost, Probe
from sim.networks.sinks import hops_from
from sim.settings import command_line, resolve
from tests.support import GRENOBLE, column, hotspots_of, reference_hotspots, spec_of, world_for

KINDS = ["bad links", "dead from the start", "crashes", "anything", "churn"]
TIME_FACTOR = 3


def draw_case(number):
    rng = Random(number)
    size = rng.choice([2, 3, 5, 8, 12, 18])
    spec = rng.choice(
        [f"er:n={size},degree=2", f"er:n={size + 3},degree=4", f"tree:n={size},branching={rng.choice([1, 2, 9])}",
         f"grid:side={rng.randint(2, 4)}", f"smallworld:n={size + 3},degree=2,rewire=0"]
    )  # fmt: skip
    if number % 53 == 0:
        spec = rng.choice(["er:n=300,degree=3", "grid:side=15", "tree:n=200,branching=1", "powerlaw:n=200"])
    settings = {
        "graph": spec,
        "seed": number,
        "component": rng.choice(["largest", "all"]),
        "sink_policy": "random",
    }
    radio = number % 7 == 3 and number % 53
    if radio and number % 10 == 3 and GRENOBLE.exists():
        settings |= {"graph": str(GRENOBLE), "loss": "edge:delivery=pdr,least=0.2"}
    world = world_for(sim.Settings(**settings))
    graph = nx.empty_graph(map(int, world.true.labels))
    graph.add_edges_from([int(world.true.labels[end]) for end in edge] for edge in world.known.edges.tolist())
    share = rng.choice([0.3, 0.6, 1])
    settings["reporters"] = [node for node in graph if rng.random() < share]
    kind = KINDS[number % len(KINDS)]
    rule = _draw_rule(rng)
    if radio:
        kind = rng.choice(["bad links", "bad links", "dead from the start", "crashes"])
        return kind, graph, rule | _draw_radio(rng, settings) | settings | _draw_failures(rng, kind, graph)
    return kind, graph, settings | rule | _draw_links(rng) | _draw_failures(rng, kind, graph)


def _some(rng, chance, **options):
    return {name: rng.choice(values) for name, values in options.items() if rng.random() < chance}


def _draw_rule(rng):
    rule = rng.choice(
        [{"radius": rng.randint(1, 4), "min_reporters": rng.randint(1, 3)}, {"nearest": rng.randint(1, 4)}]
    )
    if rng.random() < 0.2:
        lean = {"test": "lean", "redraws": 19, "budget": rng.choice([0, 3, 6, 128])}
        return lean | _some(rng, 0.25, null=["degree"], noise_prob=[0.3], announce=[True])
    if rng.random() < 0.3:
        return rng.choice([rule, {}]) | {"redraws": 19} | _some(rng, 0.3, null=["degree"], noise_prob=[0.3])
    mode = rng.choice(["full", "bounded"] + ["reporters"] * ("radius" in rule))
    noise = {} if mode == "bounded" else _some(rng, 0.15, noise_prob=[0.3])
    return rule | noise | {"threshold": 1, "discovery": mode} | _some(rng, 0.2, announce=[True])


def _draw_links(rng):
    latencies = ["uniform:low=0.1,high=3", "exponential:mean=1", "lognormal:median=1,sigma=1.5", "0.1", "0"]
    links = _some(rng, 0.55, latency=latencies, loss=[0.1, 0.3], duplicate=[0.1, 0.5])
    links |= _some(rng, 0.25, mtu=[16, 24, 64], bandwidth=[5, 100], start_spread=[3, 200])
    return links | (_some(rng, 0.25, burst=[1, 10]) if "loss" in links else {})


def _draw_radio(rng, settings):
    medium = {"mac": rng.choice(["csma", "csma", "csma:sense=0", "csma:backoffs=0,rate=50"])}
    links = {} if "loss" in settings and rng.random() < 0.5 else medium
    return links | _some(rng, 0.3, loss=[0.1], tree=["etx"], mtu=[24], duplicate=[0.1], start_spread=[30])


def _draw_failures(rng, kind, graph):
    def moment():
        return round(rng.uniform(0, rng.choice([4, 12, 40, 400])), rng.choice([0, 2]))

    def nodes():
        return rng.sample(list(graph), rng.randint(1, max(1, len(graph) // 3)))

    if kind == "bad links":
        return {}
    if kind == "churn":
        churn = {"churn": rng.choice([0.002, 0.02, 0.1]), "min_coverage": rng.choice([0, 0.9])}
        churn |= _some(rng, 0.85, restart_after=[1, 30, 200]) | _some(rng, 0.4, retries=[0, 1, 2])
        return churn | _some(rng, 0.25, deadline=[moment()])
    if kind == "dead from the start":
        return {"crash": [f"{node}@0" for node in nodes()], "min_coverage": rng.choice([0, 0.9])}
    failures = {
        "crash": [f"{node}@{moment()}" for node in nodes() + nodes()[:1]],
        "min_coverage": rng.choice([0, 0.9]),
    }
    failures |= _some(rng, 0.5, restart_after=[0.5, 3, 20, 300])
    if kind == "crashes":
        return failures
    failures = rng.choice([failures, {"min_coverage": 0.5}])
    cuts = [(f"{a},{b}", moment()) for a, b in graph.edges if rng.random() < 0.15]
    failures["link_down"] = [f"{link}@{time}" for link, time in cuts]
    failures["link_up"] = [f"{link}@{time + 0.01 + moment()}" for link, time in cuts if rng.random() < 0.7]
    if name := rng.choice(["partition", "partition_one_way", None]):
        failures |= {name: f"{','.join(map(str, nodes()))}@{moment()}"} | _some(
            rng, 0.7, repair=[moment() + 5]
        )
    return (
        failures
        | _some(rng, 0.25, retries=[0, 1, 3], reliable=[False])
        | _some(rng, 0.1, time_limit=[moment()], timeout=[0.5], deadline=[moment()])
    )


@contextmanager
def counting_deliveries():
    """Counts how often each node is handed each message by each peer."""
    handed, receive = Counter(), Detector.receive

    def spy(node, inbox):
        handed.update(
            (node, sender, message)
            for sender, message in inbox
            if not isinstance(message, Probe | Heartbeat | PeerLost | PeerBack | Nack)
        )
        return receive(node, inbox)

    with mock.patch.object(Detector, "receive", spy):
        yield handed


def broken_guarantees(kind, graph, settings):
    with counting_deliveries() as handed:
        result = sim.run(**settings)
    reporters, fate = set(settings["reporters"]), result.cost.delivery
    counted = {node for node, bit in column(result, "counted").items() if bit}
    sink, crashed = int(result.sink), {int(event.partition("@")[0]) for event in settings.get("crash", ())}

    if result.cost.messages + fate.duplicated != fate.delivered + fate.dropped + fate.in_flight:
        yield "a message was neither delivered, dropped nor in flight"
    if result.cost.rounds > min(time_allowed(settings, result), settings.get("deadline", math.inf)):
        yield f"it took {result.cost.rounds:,.0f} rounds, more than the bound or the deadline"
    if kind == "dead from the start" and set(map(int, result.trouble.down)) != crashed:
        yield "the result does not say who is down"
    if "stalled" in (result.reason or ""):
        yield result.reason
    if result.cost.largest_message > settings.get("mtu", 10**9):
        yield "a message exceeded the MTU"
    if (result.nodes_counted, result.reporters) != (len(counted), len(counted & reporters)):
        yield "a node was counted twice"
    if result.hotspots != len(hotspots_of(result)):
        yield "the count is not the sum of the bits"
    if (result.verdict == "inconclusive") != (
        not counted or len(counted) / len(graph) < settings.get("min_coverage", 0.9)
    ):
        yield "the verdict does not follow the coverage"
    if result.complete or kind == "bad links":
        kept = {
            name: value
            for name, value in settings.items()
            if name not in sim.settings.names_in("Links", "Failures", "Recovery")
        }
        ideal = sim.run(**kept | ({"graph": graph} if isinstance(settings.get("loss"), str) else {}))
        # With strata, the lean test's names, and so its redraws and noise, depend on the links.
        renamed = (settings.get("test"), settings.get("null")) == ("lean", "degree")
        same = (
            result.per_node["hotspot"] == ideal.per_node["hotspot"] or (renamed and "noise_prob" in settings)
        ) and (renamed or (result.p_value, result.where) == (ideal.p_value, ideal.where))
        if not result.complete or not same:
            yield "the result differs from that on perfect links"
    if (
        settings.get("reliable", True)
        and "restart_after" not in settings
        and max(handed.values(), default=0) > 1
    ):
        yield "a message reached a node twice"
    if kind in ("dead from the start", "crashes") and sink not in crashed:
        alive = graph.subgraph(set(graph) - crashed)
        reachable = _reachable(graph, alive, sink)
        if not reachable <= counted:
            yield "a survivor that is connected to the sink was not counted"
        if kind == "dead from the start" and "threshold" in settings:
            rule = {
                name: settings[name]
                for name in settings.keys() & {"radius", "nearest", "min_reporters", "noise_prob", "seed"}
            }
            if counted != reachable or hotspots_of(result) != reference_hotspots(
                graph, reporters, rule, reachable
            ):
                yield "the count differs from the reference on the survivors"


def time_allowed(settings, result):
    """The bound of docs/protocol.md."""
    world = world_for(settings := sim.Settings(**settings))
    conditions = spec_of(settings).conditions
    rules, hops = conditions.rules, hops_from(world.known, world.sink)
    depth = hops[np.isfinite(hops)].max() if np.isfinite(hops).all() else world.true.size
    sending = result.cost.largest_message / settings.bandwidth if settings.bandwidth else 0
    queue = (
        result.cost.busiest_link.bytes / settings.bandwidth
        if settings.bandwidth and result.cost.messages
        else 0
    )
    hop = max(rules.timeout or 0, 2.5 * conditions.links.latency.high) + sending
    noticing = rules.give_up_time + 25 * hop + (rules.retries + 1) * queue
    if rules.frame_time:  # every frame of the busiest node may take a turn of its own
        queue = result.cost.busiest_link.messages * hop if result.cost.messages else 0
    hop *= 2 * WORST if settings.tree == "etx" else 1
    restarts = max((float(event.partition("@")[2]) for event in settings.crash), default=0) + (
        settings.restart_after or 0
    )
    return (
        settings.start_spread
        + restarts
        + TIME_FACTOR * (result.cost.waves + 1) * (noticing + depth * hop + queue)
    )


def _reachable(graph, alive, sink):
    """The sink's surviving component, and those of the other components' surviving roots."""
    others = (part for part in nx.connected_components(graph) if sink not in part)
    roots = [max(sorted(part), key=graph.degree) for part in others]
    return set().union(
        *(nx.node_connected_component(alive, root) for root in [sink, *roots] if root in alive)
    )


def failure(number):
    """A report of what case `number` breaks, or None."""
    kind, graph, settings = draw_case(number)
    try:
        broken = list(broken_guarantees(kind, graph, settings))
    except Exception as error:
        broken = [f"it raised {error!r}"]
    if not broken:
        return None
    commands = f"python -m tests.fuzz --case {number}", command_line(resolve(sim.Settings(**settings), "run"))
    return f"case {number} ({kind}): {'; '.join(broken)}\n  " + "\n  ".join(commands)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--case", type=int, help="replay this one only")
    arguments = parser.parse_args()
    numbers = (
        range(arguments.first, arguments.first + arguments.cases)
        if arguments.case is None
        else [arguments.case]
    )
    failed = 0
    with ProcessPoolExecutor() as pool:
        for report in filter(None, pool.map(failure, numbers, chunksize=50)):
            failed += 1
            print(report, flush=True)
    print(f"{len(numbers) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
