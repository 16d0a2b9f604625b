"""The watch's findings on perfect links, without the messages."""

from collections import deque

import numpy as np
from scipy.sparse import csr_array

from protocol.detector.decision.clusters import Cluster
from protocol.detector.decision.lean import EXPECTED_UNITS, sketch_of
from protocol.detector.deployment import Deployment
from protocol.detector.monitor import risk
from protocol.detector.monitor.evidence import EpochVerdict
from protocol.detector.monitor.messages import Counts, MonitorCensus, Poll, RiskCounts
from protocol.detector.monitor.sequential import SequentialTest, leading
from protocol.detector.monitor.sink import evidence_for
from sim.base.arrays import Ints
from sim.engines.arrays.engine import exposures_in, strata_of
from sim.engines.arrays.lean import balls_of
from sim.networks.world import World

_NEVER = -(2**40)


class MonitorEngine:
    """One stream of epochs on one world."""

    def __init__(self, world: World, deployment: Deployment) -> None:
        network, size, degrees = world.known, world.known.size, world.known.degrees
        assert isinstance(deployment.test, SequentialTest)
        starts, members, hops, self._radius = balls_of(network, world.address, deployment)
        owners = np.repeat(np.arange(size), np.diff(starts))
        rings = owners * (risk.REACH + 1) + hops
        felt = risk.nearness(hops, np.bincount(rings)[rings], degrees[owners])
        self._felt = csr_array((felt, members, starts), shape=(size, size))
        self._roll = MonitorCensus(size, int(degrees.sum()), int(degrees @ degrees), int(felt.sum()))
        self._strata = np.empty(size, dtype=np.int64)
        for key, nodes in strata_of(world, deployment.test).items():
            self._strata[nodes] = key
        self._address, self._exposures, self._evidence = (
            world.address,
            exposures_in(network),
            evidence_for(deployment),
        )
        self._last = np.full(
            (2, size), _NEVER
        )  # the epochs of each node's last report, and of the one before
        self._news: deque[tuple[Ints, Ints]] = deque(maxlen=len(risk.FADING))  # reporters and strengths

    def step(self, epoch: int, reporters: Ints) -> EpochVerdict:
        poll, strengths = self._evidence.poll(epoch, self._roll), np.zeros_like(self._strata)
        for fading, (nodes, strength) in zip(risk.FADING, self._news, strict=False):
            strengths[nodes] += fading * strength
        levels = risk.level_of(self._felt @ strengths, self._exposures, poll)
        lately = epoch - self._last <= risk.LATELY_MEANS
        history = np.where(
            lately[0], risk.LATELY, np.where(self._last[0] == _NEVER, risk.NEVER, risk.EARLIER)
        )
        cells, heard = risk.cell(self._strata, history, levels), reporters[~lately[1, reporters]]
        self._last[:, reporters] = np.full(len(reporters), epoch), self._last[0, reporters]
        self._news.appendleft((heard, risk.STRENGTHS[levels[heard]]))
        counts = RiskCounts(_counts(cells[~lately[1]]), _counts(cells[heard]), int(lately[1].sum()), ())
        # Only an alarm names its clusters, and finding them would take most of the time.
        return self._evidence.judge(
            epoch,
            counts,
            lambda: leading(self._cluster(node, levels, strengths, poll) for node in heard.tolist()),
        )

    def _cluster(self, node: int, levels: Ints, strengths: Ints, poll: Poll) -> Cluster:
        ball = self._felt.indices[self._felt.indptr[node] : self._felt.indptr[node + 1]]
        address, near = int(self._address[node]), self._address[ball[strengths[ball] > 0]].tolist()
        expected = len(ball) * poll.rate * EXPECTED_UNITS // risk.RATE_UNITS
        radius, sketch = int(self._radius[node]), sketch_of([address, *near])
        return Cluster(int(levels[node]), address, radius, len(near), expected, sketch)


def _counts(cells: Ints) -> Counts:
    keys, counts = np.unique(cells, return_counts=True)
    return tuple(zip(keys.tolist(), counts.tolist(), strict=True))
