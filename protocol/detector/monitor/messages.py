"""What the monitor's nodes say to each other."""

from dataclasses import dataclass

from protocol.declaring import Message, built_in
from protocol.detector.decision.clusters import Cluster
from protocol.detector.discovery.messages import Gossip

CellCounts = tuple[tuple[int, int], ...]  # pairs of a cell (see `risk.cell`) and a count, in order of cell


@built_in(23, "census", traced_as="roll")
class MonitorCensus(Message):
    """What the sink needs to know of the network after a discovery. Each field is a sum over the sender's subtree."""

    nodes: int
    degrees: int
    squared_degrees: int
    nearness: int  # of `risk.nearness`, over each node's neighbourhood


@built_in(24, "poll")
class Poll(Message):
    """Asks for an epoch's reports. All in it follows from earlier epochs."""

    epoch: int
    mean_pressure: int  # on a node
    exposure_weight: int  # in 16ths
    rate: int  # the recent reports for each node, in 65,536ths


@built_in(25, "convergecast", traced_as="levels")
class RiskCounts(Message):
    """How many of the subtree's nodes, and of its new reporters, are in each cell."""

    nodes: CellCounts
    reporters: CellCounts
    regulars: int  # nodes that report so often that it is no news; they are in no cell
    clusters: tuple[Cluster, ...]  # around the reporters of highest risk


@dataclass(frozen=True, slots=True)
class NewsItem:
    """One report."""

    epoch: int
    reporter: int
    risk: int  # the reporter's, in that epoch


@built_in(26, "news")
class News(Message):
    items: tuple[NewsItem, ...]


@built_in(34, "discovery")
class Refresh(Message):
    """Gossip of a later discovery than the first."""

    number: int  # of that discovery, from 1
    body: Gossip


PHASES = ("poll", "news")
