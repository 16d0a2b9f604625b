"""Putting a run's data, the markup, the style and the scripts into one file."""

import base64
import gzip
import json
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from protocol.addresses import from_array
from protocol.messages import PHASES
from scenarios.replay.focus import nodes_to_show
from scenarios.replay.mistakes import mistakes_of
from scenarios.replay.positions import positions
from scenarios.replay.recorder import MESSAGE_FIELDS, Recorder, moment
from sim import InputError, Result, Settings
from sim.engine.deploy import Finished, simulate
from sim.engine.fleet import Fleet
from sim.files.output import replacing
from sim.progress import Progress, silent
from sim.results.wording import circumstances, findings
from sim.runs import Setup, set_up
from sim.settings import command_line, resolve

_SCRIPTS = ("dom.js", "run.js", "network.js", "inspector.js", "charts.js", "player.js", "main.js")
_TIME_BINS = 120


def replay(settings: Settings | None = None, /, *, progress: Progress = silent, **overrides: Any) -> Result:
    """Like `sim.run`, and writes the replay page to the path `html`."""
    settings = resolve(settings, overrides)
    if not settings.html or len(settings.reports) > 1:
        raise InputError("replay needs html, the path of the page, and takes one file of reports")
    return run_with_page(next(set_up(settings, progress)), progress)


def run_with_page(setup: Setup, progress: Progress) -> Result:
    result = setup.run(progress)
    if setup.settings.html:
        data = json.dumps(_page_data(setup, result, progress), separators=(",", ":"))
        with replacing(Path(setup.settings.html)) as file:
            file.write(_assemble(data))
    return result


def _assemble(data: str) -> str:
    folder = files("scenarios.replay") / "page"
    parts = {
        "/* style */": (folder / "page.css").read_text(encoding="utf-8"),
        "/* scripts */": "\n".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS),
        # In base 64, no label can close the element that holds it.
        "<!-- data -->": base64.b64encode(gzip.compress(data.encode(), 6, mtime=0)).decode(),
    }
    page = (folder / "page.html").read_text(encoding="utf-8")
    for marker, content in parts.items():
        page = page.replace(marker, content)
    return page


def _page_data(setup: Setup, result: Result, progress: Progress) -> dict[str, Any]:
    """What to show depends on the result, so the run is repeated with a recorder. Its seed makes it the same."""
    assert result.cost
    world, settings, reporting = setup.world, setup.settings, setup.observation.snapshot.reporting
    shown = nodes_to_show(world, result)
    place_of = {address: place for place, address in enumerate(world.address[shown].tolist())}
    width = float(2 ** max(0, np.ceil(np.log2(max(result.cost.rounds, 1) / _TIME_BINS))))
    recorders: list[Recorder] = []

    def watch(fleet: Fleet) -> Recorder:
        recorders.append(Recorder(place_of, width, fleet))
        return recorders[0]

    run = simulate(world, setup.method.deployment, reporting, settings, progress, watch=watch)
    progress("drawing the page", 0, None)
    recorder, matrix = recorders[0], world.known.matrix[shown][:, shown]
    for event in (event for history in recorder.histories for event in history if event[1] == "parent"):
        event[2:] = [None, None] if event[2] is None else [place_of.get(event[2]), world.label_at(event[2])]
    edges = np.column_stack(matrix.nonzero())
    return {
        "result": result.to_dict(),
        "findings": findings(result),
        "circumstances": circumstances(result),
        "redraws": run.verdict.evidence.scores if run.verdict.evidence else None,
        "command": command_line(settings.without("Output")),
        "settings": {
            name: _shown(value)
            for name, value in vars(settings.without("Output")).items()
            if value not in (None, ())
        },
        "nodes": {name: [column[node] for node in shown] for name, column in result.per_node.items()},
        "positions": positions(matrix).round(4).tolist(),
        "edges": edges[edges[:, 0] < edges[:, 1]].tolist(),
        "histories": recorder.histories,
        "mistakes": _mistakes(setup, run, list(place_of)),
        "messages": {
            name: [row[place] for row in recorder.messages] for place, name in enumerate(MESSAGE_FIELDS)
        },
        "overflowed": recorder.overflowed,
        "traffic": {
            "width": width,
            "phases": {
                phase: recorder.traffic[phase]
                for phase in dict.fromkeys([*PHASES, *recorder.traffic])
                if phase in recorder.traffic
            },
        },
        "load": _load(result),
        "decided": moment(result.cost.rounds),
        "end": moment(recorder.end),
    }


def _mistakes(setup: Setup, run: Finished, addresses: list[int]) -> list[dict[str, Any] | None]:
    world = setup.world
    if not setup.settings.changed("Noise") and run.verdict.complete:
        return [None] * len(addresses)
    reporters = from_array(world.address[setup.observation.snapshot.reporting])
    find = partial(mistakes_of, world=world, shell=run.verdict.rule.shell, reporters=reporters)
    return [find(run.nodes[address]) if address in run.nodes else None for address in addresses]


def _load(result: Result) -> list[tuple[int, int]]:
    """Bytes sent against rank, at ranks spread evenly on a log scale."""
    ordered = sorted(result.per_node["bytes_sent"], reverse=True)
    ranks = np.unique(np.geomspace(1, len(ordered), 200).round()).astype(int).tolist()
    return [(rank, ordered[rank - 1]) for rank in ranks]


def _shown(value: Any) -> str:
    return f"{', '.join(map(str, value)) if isinstance(value, tuple) else value!s:.200}"
