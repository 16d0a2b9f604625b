"""Three rounds between all neighbours, as SimPy is usually written: a Store for a node, a process for a message.

Usage: plain_simpy.py EDGE_LIST [random]
"""

import json
import random
import sys
import time
from collections import Counter

import networkx as nx
import simpy

graph = nx.read_edgelist(sys.argv[1])
graph = graph.subgraph(max(nx.connected_components(graph), key=len))
neighbours = {node: list(graph[node]) for node in graph}
rng, varies = random.Random(0), sys.argv[2:] == ["random"]

start = time.perf_counter()
env = simpy.Environment()
stores = {node: simpy.Store(env) for node in neighbours}
received = 0


def carry(receiver, message):
    yield env.timeout(rng.uniform(0.5, 1.5) if varies else 1)
    stores[receiver].put(message)


def live(node):
    global received
    heard = Counter()
    for step in range(3):
        for neighbour in neighbours[node]:
            env.process(carry(neighbour, step))
        while heard[step] < len(neighbours[node]):
            arrived = yield stores[node].get()
            heard[arrived] += 1
            received += 1


for node in neighbours:
    env.process(live(node))
env.run()
print(json.dumps({"messages": received, "seconds": time.perf_counter() - start}))
