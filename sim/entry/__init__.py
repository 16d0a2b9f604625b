"""The entry points. Each resolves its settings once, and works from the specification that results.

`scenarios` may import only the names below.
"""

from sim.entry.machines import simulate_with_page
from sim.entry.monitor import opening_notes, start_monitor
from sim.entry.pages import Page, layout, monitor_page
from sim.entry.previews import Preview, preview
from sim.entry.runs import runs_with_pages

__all__ = [
    "Page",
    "Preview",
    "layout",
    "monitor_page",
    "opening_notes",
    "preview",
    "runs_with_pages",
    "simulate_with_page",
    "start_monitor",
]
