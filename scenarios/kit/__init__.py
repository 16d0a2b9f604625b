"""The public API for scenario scripts and sweeps. Only the names in `__all__` are kept stable."""

from scenarios.kit.study import Study, run_scenario
from scenarios.replay.writer import replay
from scenarios.sweeps.figures import averaged, lines
from scenarios.sweeps.runner import sweep
from sim.entry import layout

__all__ = ["Study", "averaged", "layout", "lines", "replay", "run_scenario", "sweep"]
