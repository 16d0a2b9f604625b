"""Distributed Bellman-Ford: every node learns its distance from the sink, by the weights of the edges."""

import math

import networkx as nx

import sim
from protocol import Output, Send, message


@message(phase="distance")
class Distance:
    value: float


class BellmanFord:
    def __init__(self, me):
        self.me = me
        self.distance = math.inf

    def start(self):
        return self.improve(0) if self.me.is_sink else []

    def receive(self, inbox):
        best = min(heard.value + self.me.edges[sender]["weight"] for sender, heard in inbox)
        return self.improve(best) if best < self.distance else []

    def improve(self, distance):
        self.distance = distance
        return [Output(distance), Send(self.me.neighbours, Distance(distance))]


if __name__ == "__main__":
    run = sim.simulate(
        BellmanFord, graph=nx.les_miserables_graph(), sink="Valjean", loss=0.2, latency="exponential:mean=1"
    )
    print(f"Napoleon is {run.outputs['Napoleon']:g} from Valjean, found in {run.cost.messages:,} messages")
