"""Central detectors to compare the hotspot aggregator with. Their thresholds are calibrated like its own."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sim.base.arrays import Mask
from sim.methods.calibration import tune
from sim.methods.context import SimulationContext
from sim.networks.network import Network


def median_ball_radius(network: Network, reporting: Mask) -> int:
    """A reconstruction of Milling et al.'s Median Ball, which the paper uses but does not define.

    It is the least radius at which some node's ball holds half of the reporters.
    """
    from sim.engines.arrays.kernels import median_radius

    return median_radius(network.matrix.indptr, network.matrix.indices, np.flatnonzero(reporting))


def edges_between_reporters(network: Network, reporting: Mask) -> int:
    return int(np.count_nonzero(reporting[network.edges[:, 0]] & reporting[network.edges[:, 1]]))


# Each statistic must be high in an epidemic, so the radius is negated.
BASELINES: dict[str, Callable[[Network, Mask], int]] = {
    "median-ball": lambda network, reporting: -median_ball_radius(network, reporting),
    "edge-count": edges_between_reporters,
}


def baseline_detector(context: SimulationContext, name: str, trials: int) -> Callable[[Mask], str]:
    """A function from who reports to the verdict, with its threshold calibrated on this many trials."""
    statistic = partial(BASELINES[name], context.world.known)
    curve = tune(context, trials, lambda reporting: np.array([statistic(reporting)])).curve

    def detect(reporting: Mask) -> str:
        threshold = curve(int(reporting.sum()), len(reporting)).value
        return "epidemic" if statistic(reporting) > threshold else "uniform"

    return detect
