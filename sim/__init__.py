"""The simulated world, and the public API. Only the names in `__all__` are kept stable."""

from sim.errors import InputError
from sim.result import Result
from sim.runs import run, run_each
from sim.settings import Settings

__all__ = ["InputError", "Result", "Settings", "run", "run_each"]
