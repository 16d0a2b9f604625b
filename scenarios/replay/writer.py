"""Putting a run's data, the markup, the style and the scripts into one file."""

import base64
import gzip
import json
from importlib.resources import files
from pathlib import Path
from typing import Any

from sim import InputError, Settings
from sim.base import Progress, replacing, silent
from sim.entry import Page, runs_with_pages, simulate_with_page
from sim.settings import with_overrides

_SCRIPTS = {
    "page": ("dom", "outputs", "run", "network", "inspector", "charts", "player", "main"),
    "monitor": ("dom", "monitor"),
}


def replay(settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any) -> Any:
    """Like `sim.run` or, given `machine`, `sim.simulate`; and writes the replay page to the path `html`."""
    settings = with_overrides(settings, overrides)
    if not settings.html or len(settings.reports) > 1:
        raise InputError("replay needs html, the path of the page, and takes one file of reports")
    result, page = (
        simulate_with_page(settings, progress)
        if settings.machine
        else next(runs_with_pages(settings, progress))
    )
    write_page(page)
    return result


def write_page(page: Page | None) -> None:
    if page:
        with replacing(Path(page.path)) as file:
            file.write(_assemble(page.kind, json.dumps(page.data, separators=(",", ":"))))


def _assemble(kind: str, data: str) -> str:
    folder = files("scenarios.replay") / "page"
    parts = {
        "/* style */": (folder / "page.css").read_text(encoding="utf-8"),
        "/* scripts */": "\n".join(
            (folder / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS[kind]
        ),
        # In base 64, no label can close the element that holds it.
        "<!-- data -->": base64.b64encode(gzip.compress(data.encode(), 6, mtime=0)).decode(),
    }
    page = (folder / f"{kind}.html").read_text(encoding="utf-8")
    for marker, content in parts.items():
        page = page.replace(marker, content)
    return page
