"""The sink's decision."""

from dataclasses import dataclass

from protocol.messages import Tally


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the sink concluded, and the counts that reached it."""

    outcome: str
    nodes: int
    reporters: int
    hotspots: int
    threshold: float
    complete: bool


def decide(total: Tally, threshold: float, deployed: int) -> Verdict:
    outcome = "epidemic" if total.hotspots > threshold else "uniform"
    return Verdict(outcome, total.nodes, total.reporters, total.hotspots, threshold, total.nodes == deployed)
