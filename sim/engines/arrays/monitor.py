"""The monitor's verdicts on perfect links, without the messages."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from protocol.detector.decision.clusters import Cluster
from protocol.detector.deployment import Deployment
from protocol.detector.monitor import risk
from protocol.detector.monitor.background import background_class
from protocol.detector.monitor.evidence import EpochVerdict, ShiryaevRoberts
from protocol.detector.monitor.messages import CellCounts, MonitorCensus, Poll, RiskCounts
from protocol.detector.monitor.sequential import SequentialTest, cluster_around, leading
from sim.base.arrays import Ints
from sim.engines.arrays.nodes import exposures_in, strata_of
from sim.engines.arrays.shells import budget_balls
from sim.networks.world import World

_NEVER = -(2**40)  # as the epoch of a report


class _News(NamedTuple):
    """Of one epoch."""

    reporters: Ints
    strengths: Ints


class MonitorEngine:
    """One stream of epochs on one world."""

    def __init__(self, world: World, deployment: Deployment[SequentialTest]) -> None:
        network, size, degrees = world.known, world.known.size, world.known.degrees
        starts, members, hops, self._radii = budget_balls(
            network, world.address, deployment.discovery, deployment.noise
        )
        observers = np.repeat(np.arange(size), np.diff(starts))
        rings = np.ravel_multi_index((observers, hops), (size, risk.REACH + 1))
        nearness = risk.nearness(hops, np.bincount(rings)[rings], degrees[observers])
        self._nearness = csr_array((nearness, members, starts), shape=(size, size))
        self._census = MonitorCensus(size, int(degrees.sum()), int(degrees @ degrees), int(nearness.sum()))
        self._strata: Ints = np.empty(size, dtype=np.int64)
        for key, nodes in strata_of(world, deployment.test.strata).items():
            self._strata[nodes] = key
        self._test = deployment.test
        self._news_while_learning = np.zeros(size, dtype=np.int64)  # how often each node's report was told
        self._backgrounds: Ints = np.zeros(size, dtype=np.int64)
        self._address = world.address
        self._exposures = exposures_in(network)
        self._evidence = ShiryaevRoberts(deployment)
        self._last_report = np.full(size, _NEVER)
        self._report_before_last = np.full(size, _NEVER)
        self._news: deque[_News] = deque(maxlen=len(risk.FADING))  # the latest first

    def step(self, epoch: int, reporters: Ints) -> EpochVerdict:
        poll = self._evidence.poll(epoch, self._census)
        strengths = np.zeros_like(self._strata)
        for fading, news in zip(risk.FADING, self._news, strict=False):
            strengths[news.reporters] += fading * news.strengths
        risks = risk.risk_of(self._nearness @ strengths, self._exposures, poll)
        strata = self._test.with_background(self._strata, self._backgrounds, epoch)
        cells = risk.cell(strata, self._histories(epoch), risks)
        is_regular = epoch - self._report_before_last <= risk.LATELY_MEANS
        heard = reporters[~is_regular[reporters]]

        self._report_before_last[reporters] = self._last_report[reporters]
        self._last_report[reporters] = epoch
        self._news.appendleft(_News(heard, risk.STRENGTHS[risks[heard]]))
        if epoch < self._test.learn:
            self._learn_from(epoch, heard)

        def clusters() -> tuple[Cluster, ...]:
            """Only an alarm names them, and finding them would take most of the time."""
            return leading(self._cluster(node, int(risks[node]), strengths, poll) for node in heard.tolist())

        counts = RiskCounts(_counts(cells[~is_regular]), _counts(cells[heard]), int(is_regular.sum()), ())
        return self._evidence.judge(epoch, counts, clusters)

    def _learn_from(self, epoch: int, reporters: Ints) -> None:
        self._news_while_learning[reporters] += 1
        if epoch == self._test.learn - 1:
            heard = self._nearness @ self._news_while_learning
            possible = self._nearness.sum(axis=1) * self._test.learn
            self._backgrounds = np.array(list(map(background_class, heard.tolist(), possible.tolist())))

    def _histories(self, epoch: int) -> Ints:
        never = self._last_report == _NEVER
        lately = epoch - self._last_report <= risk.LATELY_MEANS
        return np.select([never, lately], [risk.NEVER, risk.LATELY], risk.EARLIER)

    def _cluster(self, node: int, own_risk: int, strengths: Ints, poll: Poll) -> Cluster:
        start, end = self._nearness.indptr[node : node + 2]
        ball = self._nearness.indices[start:end]
        reporters_near = set(self._address[ball[strengths[ball] > 0]].tolist())
        return cluster_around(
            int(self._address[node]), own_risk, int(self._radii[node]), len(ball), reporters_near, poll
        )


def _counts(cells: Ints) -> CellCounts:
    distinct, counts = np.unique(cells, return_counts=True)
    return tuple(zip(distinct.tolist(), counts.tolist(), strict=True))
