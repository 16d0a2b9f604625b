"""What the replay page is given to show, as plain data."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sim.base.code import name_of
from sim.base.output import plain
from sim.engines.recorder import Recorder
from sim.entry.focus import nodes_to_show
from sim.links.failures import FailureSchedule
from sim.networks.network import from_networkx
from sim.networks.positions import positions
from sim.networks.world import World
from sim.outbreaks.snapshots import mask_of
from sim.results.epochs import Epoch
from sim.results.result import Result, SimulationResult
from sim.settings.command import command_line
from sim.settings.model import Settings

_MOST_WATCHED = 4000  # this page draws no messages, so it has room for more nodes


class Page(NamedTuple):
    path: str
    data: dict[str, Any]
    kind: str = "page"


def layout(graph: Any) -> dict[Any, tuple[float, float]]:
    """A position in the unit square for each node of a NetworkX graph."""
    network = from_networkx(graph)
    points = positions(network.matrix).tolist()
    return {node: tuple(points[network.index[str(node)]]) for node in graph}


def page_of(
    world: World,
    settings: Settings,
    result: Result | SimulationResult,
    recorder: Recorder,
    schedule: FailureSchedule,
    **more: Any,
) -> Page:
    assert result.cost
    assert settings.html
    shown, repeatable = recorder.shown, settings.without("Output")
    data = {
        "result": result.to_dict() | {"outputs": None},
        "command": command_line(repeatable),
        "settings": {
            name: _shown(value) for name, value in vars(repeatable).items() if value not in (None, ())
        },
        "nodes": {
            name: [plain(column[node]) for node in shown]
            for name, column in result.per_node.items()
            if name != "output"
        },
        **_drawing(world, shown),
        "load": _load(result.per_node["bytes_sent"]),
        **recorder.data(result.cost.rounds, result.cost.phases, schedule),
    }
    return Page(settings.html, data | more)


def monitor_page(world: World, settings: Settings, epochs: Sequence[Epoch], summary: list[str]) -> Page:
    assert settings.html
    index, first = world.true.index, next((epoch for epoch in epochs if epoch.alarm), None)
    reporting = mask_of(world.true.size, [index[label] for epoch in epochs for label in epoch.reporters])
    shown = nodes_to_show(
        world, reporting, around=[place.node for place in first.where] if first else (), most=_MOST_WATCHED
    )
    labels = [world.true.labels[node] for node in shown]
    places = {label: place for place, label in enumerate(labels)}
    data = {
        "summary": summary,
        "command": command_line(settings.without("Output"), "monitor"),
        "threshold": settings.false_alarm_every,
        "size": world.true.size,
        "labels": labels,
        "epochs": [
            epoch.to_dict()
            | {
                "cost": epoch.cost and epoch.cost.bytes,
                "shown": [places[label] for label in epoch.reporters if label in places],
            }
            for epoch in epochs
        ],
    }
    return Page(settings.html, data | _drawing(world, shown), "monitor")


def _drawing(world: World, shown: list[int]) -> dict[str, Any]:
    matrix = world.known.matrix[shown][:, shown]
    edges = np.column_stack(matrix.nonzero())
    return {
        "positions": positions(matrix).round(4).tolist(),
        "edges": edges[edges[:, 0] < edges[:, 1]].tolist(),
    }


def _load(sent: list[int]) -> list[tuple[int, int]]:
    """Bytes sent against rank, at ranks spread evenly on a log scale."""
    ordered = sorted(sent, reverse=True)
    ranks = np.unique(np.geomspace(1, len(ordered), 200).round()).astype(int).tolist()
    return [(rank, ordered[rank - 1]) for rank in ranks]


def _shown(value: Any) -> str:
    items = value if isinstance(value, tuple) else [value]
    return ", ".join(name_of(item) if callable(item) else str(item) for item in items)[:200]
