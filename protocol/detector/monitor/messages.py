"""What nodes say to each other while they keep watch."""

from dataclasses import dataclass

from protocol.declaring import Message, built_in
from protocol.detector.decision.clusters import Cluster

Counts = tuple[tuple[int, int], ...]  # pairs of a key and a count, in order of key


@built_in(23, "census", traced_as="roll")
class MonitorCensus(Message):
    """What the sink needs to know of the network, once: sums over the sender's subtree."""

    nodes: int
    degrees: int
    squares: int
    reach: int  # of `weights.nearness`, over each node's neighbourhood


@built_in(24, "poll")
class Poll(Message):
    """Asks for an epoch's reports. All in it follows from earlier epochs."""

    epoch: int
    usual: int  # a node's mean pressure
    pull: int  # how much exposure counts, in 16ths
    rate: int  # the recent reports for each node, in 65,536ths


@built_in(25, "convergecast", traced_as="levels")
class RiskCounts(Message):
    """The subtree's nodes and new reporters by `weights.cell`, and those with the highest levels."""

    nodes: Counts
    reporters: Counts
    regulars: int  # nodes that report so often that it is no news
    clusters: tuple[Cluster, ...]


@dataclass(frozen=True, slots=True)
class NewsItem:
    epoch: int
    reporter: int
    level: int


@built_in(26, "news")
class News(Message):
    items: tuple[NewsItem, ...]


PHASES = ("poll", "news")
