"""One node of a deployment that keeps watch.

Discovery, the tree and its repairs are the detector's. At the end of each epoch the node's own clock tells it whether
it has reported. The sink then polls the tree. Each node answers with its level, which follows from the news of earlier
epochs, and a reporter then becomes news itself.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from protocol.detector.decision.clusters import Cluster
from protocol.detector.decision.lean import EXPECTED_UNITS, sketch_of
from protocol.detector.decision.statistics import exposure
from protocol.detector.monitor.evidence import EpochVerdict
from protocol.detector.monitor.messages import MonitorCensus, News, NewsItem, Poll, RiskCounts
from protocol.detector.monitor.news import NewsExchange, Vicinity
from protocol.detector.monitor.risk import RATE_UNITS, REGULAR, cell, history_of, level_of
from protocol.detector.monitor.sink import MonitorSink
from protocol.detector.node import Detector
from protocol.detector.tree.messages import Answer, FullAnswer, Invitation
from protocol.link.messages import PeerBack
from protocol.machine import Delivery, Effect, ForgetOld, Me, Output


class EpochEnded(NamedTuple):
    """From the node's own clock and sensor: an epoch has ended."""

    epoch: int
    reporting: bool


class EpochDeadline(NamedTuple):
    """From the sink's clock: the next epoch is about to end."""


class MonitorNode(Detector):
    """Its sink gives a `EpochVerdict` for each epoch."""

    __slots__ = ("_around", "_fresh", "_news", "_reports", "_test", "_watch")

    def __init__(self, me: Me) -> None:
        super().__init__(me)
        self._test: Any = self.deployment.test
        self._sink, self._watch = None, MonitorSink(self.deployment) if me.is_sink else None
        self._news = NewsExchange(me.neighbours, self.deployment.discovery.budget or 0)
        self._around: Vicinity | None = None
        self._reports: list[int] = []  # the epochs of its last three
        self._fresh: list[tuple[int, NewsItem]] = []  # its own report, until it has been told

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        rest = [delivery for delivery in inbox if type(delivery[1]) is not News]
        effects = super().receive(rest) if rest else []
        if told := [(sender, item) for sender, news in inbox if type(news) is News for item in news.items]:
            effects += self._news.hear(told, self._settled_view(), self.absent)
        for sender, message in rest:
            if type(message) is PeerBack:
                effects += self._news.repeat_for(sender, self._settled_view())
        return effects

    def expire(self, token: Any) -> list[Effect]:
        watch = self._watch
        if type(token) is EpochDeadline:
            return [Output(watch.cut_short())] if watch and watch.epoch is not None else []
        if type(token) is not EpochEnded:
            return super().expire(token)
        if token.reporting:
            self._reports = [*self._reports[-2:], token.epoch]
        self._news.forget(token.epoch)
        self.tree.gave = ()
        return [ForgetOld(), *(self._settled(self._start_wave(watch.open(token.epoch))) if watch else [])]

    def roll(self) -> MonitorCensus:
        degree = len(self.neighbours)
        return MonitorCensus(1, degree, degree**2, sum(self._view().felt.values()))

    def levels(self, poll: Poll) -> RiskCounts:
        earlier = [epoch for epoch in self._reports if epoch < poll.epoch][-2:]
        history = history_of(earlier, poll.epoch, restarted=self.boot > 0)
        if history == REGULAR:
            return RiskCounts((), (), 1, ())
        around = self._view()
        pressure, near = self._news.before(poll.epoch, around)
        level = int(level_of(pressure, exposure(self.discovery.neighbour_degrees), poll))
        own = ((cell(self._test.stratum_of(self), history, level), 1),)
        if poll.epoch not in self._reports:
            return RiskCounts(own, (), 0, ())
        self._fresh = [(self.address, NewsItem(poll.epoch, self.address, level))]
        expected = len(around.felt) * poll.rate * EXPECTED_UNITS // RATE_UNITS
        sketch = sketch_of([self.address, *near])
        return RiskCounts(
            own, own, 0, (Cluster(level, self.address, around.radius, len(near), expected, sketch),)
        )

    def _view(self) -> Vicinity:
        return self._settled_view() or self._read_table()

    def _settled_view(self) -> Vicinity | None:
        if self._around is None and self.discovery.done:
            self._around = self._read_table()
        return self._around

    def _read_table(self) -> Vicinity:
        return Vicinity(self.discovery.table, len(self.neighbours), self.deployment.noise)

    def _join(self, call: Invitation, parent: int | None) -> list[Effect]:
        if self._pulse:
            self._pulse.restart()
        return super()._join(call, parent)

    def _settled(self, effects: list[Effect]) -> list[Effect]:
        effects = super()._settled(effects)
        if self._fresh:
            effects += self._news.hear(self._fresh, self._view(), self.absent)
            self._fresh = []
        return effects

    def _conclude(self, total: Answer | FullAnswer) -> list[Effect]:
        assert self._watch
        if self._watch.epoch is None:
            return []
        result: Any = self._watch.hear(total)
        return [Output(result)] if type(result) is EpochVerdict else self._start_wave(result)
