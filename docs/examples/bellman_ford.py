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
        self.distance = me.store.get("distance", 0 if me.is_sink else math.inf)
        self.resends_left = 50  # so that a run ends even if a neighbour is dead for good

    def start(self):
        """After a restart too, since the crash may have cut its announcement short."""
        return self.announce() if self.distance < math.inf else []

    def receive(self, inbox):
        best = min(heard.value + self.me.edges[sender]["weight"] for sender, heard in inbox)
        if best >= self.distance:
            return []
        self.distance = self.me.store["distance"] = best
        return self.announce()

    def gave_up(self, peer):
        self.resends_left -= 1
        return [Send([peer], Distance(self.distance))] if self.resends_left > 0 else []

    def announce(self):
        return [Output(self.distance), Send(self.me.neighbours, Distance(self.distance))]


def shortest(nodes, time):
    """Bellman's equation holds at every node."""
    distance = {node.me.address: node.distance for node in nodes.values()}
    for label, node in nodes.items():
        best = min(distance[peer] + edge["weight"] for peer, edge in node.me.edges.items())
        assert node.distance == (0 if node.me.is_sink else best), (
            f"{label} has {node.distance:g}, not {best:g}"
        )


if __name__ == "__main__":
    run = sim.simulate(
        BellmanFord, graph=nx.les_miserables_graph(), sink="Valjean", loss=0.2, latency="exponential:mean=1"
    )
    print(f"Napoleon is {run.outputs['Napoleon']:g} from Valjean, found in {run.cost.messages:,} messages")
