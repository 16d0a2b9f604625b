"""Pairs of simulated snapshots, one with an epidemic and one without."""

from collections.abc import Iterator

from sim.networks.network import Network
from sim.outbreaks.snapshots import Outbreak, Snapshot, epidemic_snapshot, null_snapshot
from sim.seeds import stream
from sim.settings import Settings


def outbreak_of(settings: Settings) -> Outbreak:
    return Outbreak(settings.alpha, settings.q, settings.f, settings.sources)


def bias_of(settings: Settings) -> float:
    return settings.bias if settings.truth == "degree-biased" else 0


def snapshot_pairs(
    network: Network,
    outbreak: Outbreak,
    seed: int,
    purpose: str,
    count: int,
    *,
    matched: bool,
    bias: float = 0,
) -> Iterator[tuple[Snapshot, Snapshot]]:
    """Each pair has streams of its own, and so has each `purpose`: what tunes a test never scores it."""
    from sim.central.kernels import spread

    for trial in range(count):
        epidemic = epidemic_snapshot(network, outbreak, stream(seed, purpose, trial, 1), spread)
        reporters = int(epidemic.reporting.sum()) if matched else None
        yield epidemic, null_snapshot(network, outbreak, stream(seed, purpose, trial, 0), bias, reporters)


def trial_pairs(network: Network, settings: Settings) -> Iterator[tuple[Snapshot, Snapshot]]:
    """The snapshots on which a test is scored."""
    return snapshot_pairs(
        network,
        outbreak_of(settings),
        settings.seed,
        "trials",
        settings.trials,
        matched=settings.match_count,
        bias=bias_of(settings),
    )
