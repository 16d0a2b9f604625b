"""The simulated world, and the public API. Only the names in `__all__` are kept stable."""

from sim.error_rates import TrialsResult, trials
from sim.errors import InputError
from sim.methods.calibration import Calibration
from sim.results.result import Result
from sim.runs import calibrate, run, run_each
from sim.samples import gamma, load_graph, sample_counts
from sim.settings import Settings

__all__ = [
    "Calibration",
    "InputError",
    "Result",
    "Settings",
    "TrialsResult",
    "calibrate",
    "gamma",
    "load_graph",
    "run",
    "run_each",
    "sample_counts",
    "trials",
]
