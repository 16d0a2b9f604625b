"""The monitor's sink: one pass over the tree in each epoch, and after each discovery, one for the census.

States. The sink is *idle* between epochs. The end of an epoch *opens* a poll. That *closes* when its pass is over, or
when the epoch's time runs out, with one `EpochVerdict` either way. `tree/collector.py` runs the waves of each pass.

Invariant. Waves are numbered from the epoch, so a sink that has restarted needs no memory of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from protocol.addresses import AddressSet
from protocol.detector.deployment import Deployment
from protocol.detector.monitor.evidence import EpochVerdict, ShiryaevRoberts
from protocol.detector.monitor.messages import MonitorCensus
from protocol.detector.monitor.sequential import SequentialTest, merge_censuses, merge_counts
from protocol.detector.tree.collector import MAX_WAVES, Collector
from protocol.detector.tree.messages import DOWN_TREE, FLOOD, AnyAnswer, Invitation
from protocol.detector.tree.sink import Decision

_WAVES_IN_AN_EPOCH = 2 * MAX_WAVES + 1  # room for the census and the poll


class MonitorSink:
    clock = None  # its time is counted for it, by the ends of the epochs

    def __init__(self, deployment: Deployment[SequentialTest]) -> None:
        self._deployment = deployment
        self._evidence = ShiryaevRoberts(deployment)
        self._census: MonitorCensus | None = None
        self._epoch: int | None = None  # the one that is open

    @property
    def is_open(self) -> bool:
        return self._epoch is not None

    def start(self) -> None:
        """There is nothing to ask until the first epoch has ended."""

    def open(self, epoch: int) -> Invitation:
        if self._deployment.test.refreshes_in(epoch):
            self._census = None
        route = DOWN_TREE if self._census and not self._has_lost_nodes_for_good() else FLOOD
        self._epoch = epoch
        self._collector = Collector(self._deployment, last_number=epoch * _WAVES_IN_AN_EPOCH)
        return self._ask(route)

    def hear(self, total: AnyAnswer) -> Invitation | Decision | None:
        if not self.is_open:
            return None
        if repair := self._collector.hear(total):
            return repair
        if self._census:
            return Decision(self._close())
        self._census = merge_censuses(self._parts)
        return self._ask(DOWN_TREE)

    def cut_short(self) -> EpochVerdict:
        verdict = self._close()
        if verdict.reason is None:
            return verdict
        return replace(verdict, reason=f"{verdict.reason}; the epoch's rounds ran out")

    @property
    def _parts(self) -> Sequence[Any]:
        """Censuses in the first pass, and counts in the later ones."""
        return self._collector.parts

    def _has_lost_nodes_for_good(self) -> bool:
        """Without repair waves, the old tree would never find the nodes that the last poll missed."""
        deployment = self._deployment
        return deployment.lists_members and not deployment.link.reliable and bool(self._collector.missing)

    def _ask(self, route: int) -> Invitation:
        assert self._epoch is not None
        poll = self._evidence.poll(self._epoch, self._census) if self._census else None
        return self._collector.begin_pass(poll, AddressSet(range(self._deployment.size)), route)

    def _close(self) -> EpochVerdict:
        """Judges what the epoch's waves have brought."""
        assert self._epoch is not None
        counts = merge_counts(self._parts if self._census else [])
        verdict = self._evidence.judge(self._epoch, counts, lambda: counts.clusters)
        self._epoch = None
        return replace(verdict, waves=1 + self._collector.repairs)
