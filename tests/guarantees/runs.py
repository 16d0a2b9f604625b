"""A run of the detector or the monitor, with all that its guarantees are stated in."""

from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from unittest import mock

import networkx as nx

import sim
from protocol.detector.node import Detector
from protocol.detector.tree.messages import Nack
from protocol.link.messages import Heartbeat, PeerBack, PeerLost, Probe
from protocol.machine import LinkChanged
from sim.base.progress import silent
from sim.engines.observer import Observer
from sim.entry import runs_with_pages, start_monitor
from sim.entry.pages import no_page
from tests.guarantees.setups import Setup
from tests.support import column, spec_of

CUTS = ("partition", "partition_one_way", "link_down", "link_add", "link_remove", "mobility")
IMPATIENCE = ("retries", "timeout", "reliable", "deadline", "time_limit")


class Crashes(Observer):
    def __init__(self):
        self.times = defaultdict(list)  # by address
        self.any_restart = False

    def node(self, time, event, address):
        if event == "crash":
            self.times[address].append(time)
        self.any_restart |= event == "restart"


@dataclass(frozen=True)
class Run:
    setup: Setup
    settings: sim.Settings  # with the faults that were drawn
    result: sim.Result | list[sim.Epoch]
    crashes: Crashes
    most_deliveries: int  # of one message, to one incarnation of a node

    @cached_property
    def spec(self):
        return spec_of(self.settings, self.setup.command)

    @property
    def kind(self):
        if self.setup.command == "monitor":
            return "monitor"
        return "estimate" if self.result.estimate else "exact"

    @cached_property
    def crashed(self):
        return {int(self.spec.world.label_at(address)) for address in self.crashes.times}

    @cached_property
    def counted(self):
        return {node for node, bit in column(self.result, "counted").items() if bit}

    @property
    def is_patient(self):
        """Whether it is set up so that no live peer is given up on, and nothing is cut short."""
        return not self.settings.given().keys() & {*CUTS, *IMPATIENCE, "churn"}

    @property
    def has_only_bad_links(self):
        return self.is_patient and not self.crashed

    @property
    def has_only_dead_from_start(self):
        at_start = all(times == [0] for times in self.crashes.times.values())
        return self.is_patient and at_start and not self.crashes.any_restart

    @cached_property
    def connected_survivors(self):
        """The sink's surviving component, and those of the other components' surviving roots."""
        graph, sink = self.setup.graph, int(self.result.sink)
        if sink in self.crashed:
            return set()
        alive = graph.subgraph(set(graph) - self.crashed)
        if self.settings.uplinks:
            return set(alive)
        roots = [
            max(sorted(part), key=graph.degree) for part in nx.connected_components(graph) if sink not in part
        ]
        return set().union(
            *(nx.node_connected_component(alive, root) for root in [sink, *roots] if root in alive)
        )


def play(setup, settings, observers):
    crashes = Crashes()
    with counting_deliveries() as deliveries:
        if setup.command == "monitor":
            result = list(start_monitor(settings, silent, [crashes, *observers])[1])
        else:
            result = next(runs_with_pages(settings, silent, no_page, [crashes, *observers]))
    return Run(setup, settings, result, crashes, max(deliveries.values(), default=0))


@contextmanager
def counting_deliveries():
    deliveries, receive = Counter(), Detector.receive

    def spy(node, inbox):
        for sender, message in inbox:
            may_recur = isinstance(message, Probe | Heartbeat | PeerLost | PeerBack | Nack | LinkChanged)
            if not may_recur and not hasattr(message, "is_best_effort"):
                deliveries[node, node.discovery, sender, message] += 1  # a refresh repeats its gossip
        return receive(node, inbox)

    with mock.patch.object(Detector, "receive", spy):
        yield deliveries
