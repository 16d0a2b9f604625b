"""The simulated world, and the public API. Only the names in `__all__` are kept stable."""

from sim.base.errors import InputError
from sim.entry.machines import simulate
from sim.entry.monitor import monitor
from sim.entry.runs import run, run_each
from sim.entry.samples import calibrate, gamma, load_graph, sample_counts
from sim.entry.search import search
from sim.entry.trials import trials
from sim.methods.calibration import Calibration
from sim.results.epochs import Epoch
from sim.results.result import Result, SimulationResult, TrialsResult
from sim.results.search import SearchResult
from sim.settings import Settings

__all__ = [
    "Calibration",
    "Epoch",
    "InputError",
    "Result",
    "SearchResult",
    "Settings",
    "SimulationResult",
    "TrialsResult",
    "calibrate",
    "gamma",
    "load_graph",
    "monitor",
    "run",
    "run_each",
    "sample_counts",
    "search",
    "simulate",
    "trials",
]
