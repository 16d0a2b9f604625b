"""The sequential test, as the tree carries it.

States. Unlike a test on one snapshot, it has state at each node: the epochs of the node's own last reports, the
news of others' (`news.py`), and what it has learned of their usual rate (`background.py`).

Messages. A `MonitorCensus` goes up after each discovery. In each epoch a `Poll` comes down, and `RiskCounts` go up.

A refresh drops the table and the news. A node answers that epoch's poll from what it knew before, and then tells its
own recent reports again, to those who are now near it.

Invariant. The risk with which a node answers a poll follows from earlier epochs alone. Its own report becomes news only
after it has answered. `evidence.py` rests on that.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from protocol.declaring import Message
from protocol.detector.components import Node
from protocol.detector.decision.clusters import EXPECTED_UNITS, Cluster, sketch_of, strongest
from protocol.detector.decision.exposure import exposure_of
from protocol.detector.decision.strata import Strata
from protocol.detector.discovery.neighbourhoods import ByBudget, Scope
from protocol.detector.discovery.plan import DiscoveryOptions, Plan
from protocol.detector.monitor.background import BACKGROUND_CLASSES, Background
from protocol.detector.monitor.messages import CellCounts, MonitorCensus, NewsItem, Poll, RiskCounts
from protocol.detector.monitor.news import NewsExchange, Vicinity
from protocol.detector.monitor.risk import (
    FADING,
    RATE_UNITS,
    REACH,
    REGULAR,
    WholeT,
    cell,
    history_of,
    risk_of,
)
from protocol.detector.node import Detector
from protocol.machine import Me, Send

_CLUSTERS_CARRIED = 3


@dataclass(frozen=True)
class SequentialTest:
    """The test's settings, which all nodes share."""

    budget: int
    strata: Strata
    redraws: int
    false_alarm_every: float
    learn: int = 0  # the first epochs, which only teach the background
    refresh: int | None = None  # the epochs from one discovery to the next
    passes = 1
    needs_ranks = False  # only the sink redraws

    def discovery_in(self, epoch: int) -> int:
        """The number of the latest, from 0."""
        return epoch // self.refresh if self.refresh else 0

    def refreshes_in(self, epoch: int) -> bool:
        return epoch > 0 and self.discovery_in(epoch) > self.discovery_in(epoch - 1)

    @property
    def scope(self) -> Scope:
        return ByBudget(self.budget).scope

    def plan(self, options: DiscoveryOptions) -> Plan:
        return ByBudget(self.budget, most_hops=REACH).plan(options, degrees=True)

    def with_background(self, stratum: WholeT, background: WholeT, epoch: int) -> WholeT:
        """Once the learning is over, a node is compared only with those of a like background."""
        return stratum * BACKGROUND_CLASSES + background if 0 < self.learn <= epoch else stratum


class _Outlook(NamedTuple):
    """What a node knows for one epoch's poll."""

    epoch: int
    vicinity: Vicinity
    pressure: int
    reporters_near: set[int]
    exposure: int
    stratum: int


class SequentialQuery:
    """The test's state at one node."""

    __slots__ = (
        "_background",
        "_before_refresh",
        "_own_reports",
        "_test",
        "_to_retell",
        "_untold",
        "_vicinity",
        "news",
    )
    passes = 1

    def __init__(self, me: Me) -> None:
        self._test: SequentialTest = me.deployment.test
        self.news = NewsExchange(me.neighbours, self._test.budget)
        self._vicinity: Vicinity | None = None  # once discovery is over
        self._background = Background(me.store)
        self._own_reports: list[int] = []  # the epochs of its last three
        self._untold: list[NewsItem] = []  # its own reports, between its answer and its news
        self._to_retell: list[NewsItem] = []  # its own from before a refresh, until it has answered
        self._before_refresh: _Outlook | None = None

    def end_epoch(self, epoch: int, *, reporting: bool) -> None:
        if reporting:
            self._own_reports = [*self._own_reports[-2:], epoch]
        self.news.forget_faded(epoch)
        self._to_retell = [item for item in self._to_retell if epoch - item.epoch < len(FADING)]

    def prepare_refresh(self, epoch: int, node: Detector) -> None:
        """Called just before the node starts a new discovery."""
        self._before_refresh = self._outlook(node, epoch)
        self._to_retell += self.news.reported_by(node.address)
        self.news = NewsExchange(node.linked, self._test.budget)
        self._vicinity = None

    def learn_from(self, epoch: int, node: Node) -> None:
        """Takes in an epoch whose news has had the time to spread."""
        if 0 <= epoch < self._test.learn and (vicinity := self.vicinity(node)):
            self._background.add_epoch(
                self.news.nearness_in(epoch, vicinity), sum(vicinity.nearness.values())
            )

    def needs_discovery(self, question: Poll | None) -> bool:
        return question is None

    def answer(self, node: Node, question: Poll | None) -> Message:
        if question is not None:
            self._untold += self._to_retell
            self._to_retell = []
            return self._own_counts(node, question)
        degree = len(node.neighbours)
        return MonitorCensus(1, degree, degree**2, sum(self._vicinity_so_far(node).nearness.values()))

    def merge(self, parts: Sequence[Any], question: Poll | None) -> Message:
        return merge_censuses(parts) if question is None else merge_counts(parts)

    def tell_own_report(self, node: Node) -> list[Send]:
        if not self._untold:
            return []
        told, self._untold = [(node.address, item) for item in self._untold], []
        return self.news.hear(told, self._vicinity_so_far(node), node.absent)

    def vicinity(self, node: Node) -> Vicinity | None:
        """None until discovery is over."""
        if self._vicinity is None and node.discovery.done:
            self._vicinity = _read_table(node)
        return self._vicinity

    def _vicinity_so_far(self, node: Node) -> Vicinity:
        return self.vicinity(node) or _read_table(node)

    def _outlook(self, node: Node, epoch: int) -> _Outlook:
        if self._before_refresh and self._before_refresh.epoch == epoch:
            return self._before_refresh
        vicinity = self._vicinity_so_far(node)
        pressure, reporters_near = self.news.before(epoch, vicinity)
        stratum = self._test.with_background(
            self._test.strata.key_of(node), self._background.own_class, epoch
        )
        return _Outlook(
            epoch, vicinity, pressure, reporters_near, exposure_of(node.discovery.neighbour_degrees), stratum
        )

    def _own_counts(self, node: Node, poll: Poll) -> RiskCounts:
        earlier_reports = [epoch for epoch in self._own_reports if epoch < poll.epoch][-2:]
        history = history_of(earlier_reports, poll.epoch, restarted=node.boot > 0)
        if history == REGULAR:
            return RiskCounts(nodes=(), reporters=(), regulars=1, clusters=())
        _, vicinity, pressure, reporters_near, exposure, stratum = self._outlook(node, poll.epoch)
        risk = int(risk_of(pressure, exposure, poll))
        itself = ((cell(stratum, history, risk), 1),)
        if poll.epoch not in self._own_reports:
            return RiskCounts(nodes=itself, reporters=(), regulars=0, clusters=())
        self._untold.append(NewsItem(poll.epoch, node.address, risk))
        cluster = cluster_around(
            node.address, risk, vicinity.radius, len(vicinity.nearness), reporters_near, poll
        )
        return RiskCounts(nodes=itself, reporters=itself, regulars=0, clusters=(cluster,))


def cluster_around(
    reporter: int, risk: int, radius: int, nodes_near: int, reporters_near: set[int], poll: Poll
) -> Cluster:
    expected = nodes_near * poll.rate * EXPECTED_UNITS // RATE_UNITS
    return Cluster(
        risk, reporter, radius, len(reporters_near), expected, sketch_of([reporter, *reporters_near])
    )


def merge_censuses(parts: Sequence[MonitorCensus]) -> MonitorCensus:
    return MonitorCensus(
        nodes=sum(part.nodes for part in parts),
        degrees=sum(part.degrees for part in parts),
        squared_degrees=sum(part.squared_degrees for part in parts),
        nearness=sum(part.nearness for part in parts),
    )


def merge_counts(parts: Sequence[RiskCounts]) -> RiskCounts:
    return RiskCounts(
        nodes=_added(part.nodes for part in parts),
        reporters=_added(part.reporters for part in parts),
        regulars=sum(part.regulars for part in parts),
        clusters=leading([cluster for part in parts for cluster in part.clusters]),
    )


def leading(clusters: Iterable[Cluster]) -> tuple[Cluster, ...]:
    return strongest(clusters)[:_CLUSTERS_CARRIED]


def _added(parts: Iterable[CellCounts]) -> CellCounts:
    total = Counter[int]()
    for counts in parts:
        for key, count in counts:
            total[key] += count
    return tuple(sorted(total.items()))


def _read_table(node: Node) -> Vicinity:
    return Vicinity(node.discovery.table, len(node.neighbours), node.deployment.noise)
