"""Nodes stepped by hand, with no simulator."""

import random

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from protocol.detector.discovery.messages import Gossip
from protocol.detector.node import Detector
from protocol.machine import Me, Send
from protocol.wire import Wire
from tests.support import MODES, fixed_deployment, snapshots


def exchange(graph, reporters, order=None, **settings):
    """Passes encoded messages one at a time, first in first out or shuffled. Returns nodes, sends, verdicts."""
    deployment = fixed_deployment(len(graph), threshold=0, **settings)
    wire = Wire()
    nodes = {
        v: Detector(Me(v, tuple(graph[v]), v in reporters, v == 0, deployment=deployment)) for v in graph
    }
    queue, sent, verdicts = [], [], []

    def perform(sender, effects):
        for effect in effects:
            if isinstance(effect, Send):
                sent.append((sender, effect))
                queue.extend((sender, receiver, wire.encode(effect.message)) for receiver in effect.to)
            else:
                verdicts.append(effect.value)

    for address, node in nodes.items():
        perform(address, node.start())
    while queue:
        sender, receiver, data = queue.pop(order.randrange(len(queue)) if order else 0)
        perform(receiver, nodes[receiver].receive([(sender, wire.decode(data))]))
    return nodes, sent, verdicts


@given(snapshots(), st.integers(1, 5), st.integers(0, 99))
def test_distances_are_true_in_any_order_of_delivery(snapshot, radius, seed):
    graph, reporters = snapshot
    nodes, _, verdicts = exchange(graph, reporters, random.Random(seed), radius=radius)
    for address, node in nodes.items():
        rings = node.discovery.table.rings.values()
        table = {other: ring.hops for ring in rings for other in ring.reporters | ring.others}
        assert table == nx.single_source_shortest_path_length(graph, address, radius)
        assert {other for ring in rings for other in ring.reporters} == reporters & table.keys()
    assert [verdict.nodes for verdict in verdicts] == [len(nx.node_connected_component(graph, 0))]


def gossip_of(node, *arguments, **settings):
    sent = exchange(*arguments, **settings)[1]
    return [send for sender, send in sent if sender == node and isinstance(send.message, Gossip)]


@given(snapshots(), st.integers(1, 3), st.sampled_from(MODES), st.data())
def test_reports_beyond_reach_change_nothing_that_a_node_gossips(snapshot, radius, mode, data):
    graph, reporters = snapshot
    node = data.draw(st.sampled_from(list(graph)))
    far = set(graph) - set(nx.ego_graph(graph, node, radius))
    settings = {"radius": radius, "min_reporters": 2, "discovery": mode}
    assert gossip_of(node, graph, reporters, **settings) == gossip_of(
        node, graph, reporters ^ far, **settings
    )


def test_reports_within_reach_do_change_it():
    path = nx.path_graph(6)
    assert gossip_of(2, path, set(), radius=3) != gossip_of(2, path, {4}, radius=3)


def test_the_announced_verdict_reaches_every_node():
    for announce, informed in ((False, 1), (True, 8)):
        nodes = exchange(nx.cycle_graph(8), {1, 2}, radius=1, announce=announce)[0]
        assert sum(node.aggregation.outcome == "epidemic" for node in nodes.values()) == informed
