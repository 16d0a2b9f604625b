"""The snapshots that a run's settings ask for: the user's own reports, or a simulated one."""

from collections.abc import Sequence
from dataclasses import dataclass

from sim.errors import InputError, did_you_mean
from sim.files.networks import read_lines
from sim.outbreaks.snapshots import Outbreak, Snapshot, epidemic_snapshot, mask_of, null_snapshot
from sim.seeds import stream
from sim.settings import Settings
from sim.world import World


@dataclass(frozen=True, eq=False)
class Observation:
    """A snapshot and where it came from."""

    snapshot: Snapshot
    truth: str | None = None
    path: str | None = None
    left_out: int = 0  # reporters outside the simulated component


def outbreak_of(settings: Settings) -> Outbreak:
    return Outbreak(settings.alpha, settings.q, settings.f, settings.sources)


def observations(world: World, settings: Settings) -> list[Observation]:
    if settings.reports:
        return [_observed(world, [line for _, line in read_lines(path)], path) for path in settings.reports]
    if settings.reporters is not None:
        return [_observed(world, settings.reporters, None)]
    truth, rng = settings.truth or "epidemic", stream(settings.seed, "snapshot")
    if truth == "epidemic":
        return [Observation(epidemic_snapshot(world.true, outbreak_of(settings), rng), truth)]
    bias = settings.bias if truth == "degree-biased" else 0
    return [Observation(null_snapshot(world.true, outbreak_of(settings), rng, bias), truth)]


def _observed(world: World, labels: Sequence[str], path: str | None) -> Observation:
    distinct = dict.fromkeys(labels)
    for label in distinct:
        if label not in world.whole.index:
            raise InputError(f"the network has no node {label!r}{did_you_mean(label, world.whole.labels)}")
    inside = [world.true.index[label] for label in distinct if label in world.true.index]
    return Observation(
        Snapshot(mask_of(world.true.size, inside)), path=path, left_out=len(distinct) - len(inside)
    )
