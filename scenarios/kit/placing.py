"""Positions for a network that has none, so that its nodes can move."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

import sim
from sim.entry import layout

RADIO_RANGE = 10  # metres, as in a generated network


def has_positions(settings: dict[str, Any]) -> bool:
    try:
        sim.load_graph(**settings, mobility="walk:speed=0")
    except sim.InputError:
        return False
    return True


def write_positions(settings: dict[str, Any], path: Path) -> None:
    """Lays the network out, at the scale at which `RADIO_RANGE` gives as many links as it has edges."""
    from scipy.spatial import KDTree

    graph = sim.load_graph(**settings)
    points = np.array(list(layout(graph).values()))
    index = KDTree(points)
    radii = np.geomspace(1e-4, 2, 400)
    pairs = (index.count_neighbors(index, radii) - len(points)) // 2
    radius = radii[np.argmax(pairs >= graph.number_of_edges())]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = zip(graph, *(points * RADIO_RANGE / radius).round(3).T.tolist(), strict=True)
        csv.writer(file).writerows([("node", "x", "y"), *rows])
