"""The sink's side of the watch. Each epoch is one pass of `detector/sink.py`, with its repairs."""

from dataclasses import replace
from typing import Any

from protocol.addresses import NOBODY, AddressSet
from protocol.detector.deployment import Deployment
from protocol.detector.monitor.evidence import AlarmRule, EpochVerdict, ShiryaevRoberts
from protocol.detector.monitor.messages import MonitorCensus, RiskCounts
from protocol.detector.tree.messages import DOWN_TREE, FLOOD, Invitation
from protocol.detector.tree.sink import MOST_WAVES, Sink


def evidence_for(deployment: Deployment) -> ShiryaevRoberts:
    test: Any = deployment.test
    fewest = deployment.min_coverage * deployment.size
    return ShiryaevRoberts(
        AlarmRule(test.false_alarm_every, test.redraws, test.seed, fewest, deployment.size)
    )


class MonitorSink(Sink):
    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment, boot=0)
        self._evidence = evidence_for(deployment)
        self._roll: MonitorCensus | None = None
        self.epoch: int | None = None  # the one that it is asking about

    def open(self, epoch: int) -> Invitation:
        """Waves are numbered from the epoch, so a sink that has restarted needs no memory of them."""
        # With no repairs, the old tree would never find those that it has lost.
        deployment = self._deployment
        route = (
            FLOOD
            if deployment.lists_members and self._missing and not deployment.link.reliable
            else DOWN_TREE
        )
        self.epoch, self._turn = epoch, 2 * epoch * (2 * MOST_WAVES + 1)
        self._repairs, self._suspects = 0, NOBODY
        return self._ask(route if self._roll else FLOOD)

    def close(self) -> EpochVerdict:
        """Judges what the epoch's waves have brought."""
        assert self.epoch is not None
        parts = self._parts if self._question else []
        levels: Any = self._deployment.test.merge(parts) if parts else RiskCounts((), (), 0, ())
        finding, self.epoch = self._evidence.judge(self.epoch, levels, lambda: levels.clusters), None
        return replace(finding, waves=1 + self._repairs)

    def cut_short(self) -> EpochVerdict:
        finding = self.close()
        return replace(finding, reason=finding.reason and f"{finding.reason}; the epoch's rounds ran out")

    def _ask(self, route: int) -> Invitation:
        assert self.epoch is not None
        question = self._roll and self._evidence.poll(self.epoch, self._roll)
        self._begin_pass(question, AddressSet(range(self._deployment.size)))
        return self._call(route)

    def _end_pass(self) -> Any:
        if self._roll:
            return self.close()
        roll: Any = self._deployment.test.merge(self._parts)
        self._roll = roll
        return self._ask(DOWN_TREE)
