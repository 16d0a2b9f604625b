from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import sim
from protocol import Detector
from protocol.detector.decision.lean import LeanSums
from protocol.detector.decision.multiscale import MultiscaleStatistics
from protocol.detector.decision.packing import pack_bits
from sim.results import findings
from tests.support import spec_of

MULTISCALE = sim.Settings(test="multiscale", engine="array")


def patch(top, left, side):
    return [40 * row + column for row in range(top, top + side) for column in range(left, left + side)]


def test_each_cluster_is_given_once_at_its_own_scale():
    cross = [40 * 30 + 30 + step for step in (-40, -1, 0, 1, 40)]
    sparse_and_wide = [node for node in patch(4, 4, 11) if node // 40 % 2 == node % 2 == 0]
    result = sim.run(MULTISCALE, graph="grid:side=40", reporters=cross + sparse_and_wide)
    assert [(place.radius, place.reporters) for place in result.where if place.node == "1230"] == [(1, 4)]
    assert sum(int(place.node) in cross for place in result.where) == 1
    assert result.where[0].radius > 4


def test_many_pairs_are_an_epidemic_with_no_cluster_to_name():
    pairs = [
        40 * row + column + step for row in range(2, 40, 9) for column in range(2, 40, 9) for step in (0, 1)
    ]
    result = sim.run(MULTISCALE, graph="grid:side=40", reporters=pairs)
    assert (
        result.verdict,
        sim.run(MULTISCALE, graph="grid:side=40", reporters=pairs, test="lean").verdict,
    ) == (
        "epidemic",
        "uniform",
    )
    said = " ".join(findings(result))
    assert "a surplus of reporters next to other reporters" in said
    assert "No single cluster is significant" in said
    assert "cluster: around" not in said


@pytest.mark.long
@pytest.mark.parametrize(
    ("outbreak", "weaker"), [((0.05, 0.4, 3, 40), "lean"), ((0.03, 0.1, 8, 1), "permutation")]
)
def test_it_finds_many_small_outbreaks_and_one_large_one(outbreak, weaker):
    settings = sim.Settings(
        graph="grid:side=60", trials=150, **dict(zip(("alpha", "q", "f", "sources"), outbreak, strict=True))
    )
    misses = {test: sim.trials(settings, test=test).misses.rate for test in ("multiscale", weaker)}
    assert misses["multiscale"] < misses[weaker] - 0.15


def test_it_needs_no_more_discovery_than_the_lean_test():
    lean, multiscale = (sim.run(graph="grid:side=25", test=test).cost for test in ("lean", "multiscale"))
    assert multiscale.phases["discovery"] == lean.phases["discovery"]
    assert multiscale.bytes < 1.3 * lean.bytes


def test_among_hubs_the_default_budget_is_the_neighbours_alone():
    among_hubs = sim.Settings(graph="powerlaw:n=2000", test="multiscale")
    spec = spec_of(among_hubs)
    assert (spec.settings.budget, "cut to 0" in spec.notes[0]) == (0, True)
    assert spec_of(among_hubs.replace(budget=128)).settings.budget == 128
    assert spec_of(among_hubs.replace(test="lean")).settings.budget == 128
    grid_with_a_hub = nx.grid_2d_graph(60, 60)
    grid_with_a_hub.add_edges_from(("hub", (row, column)) for row in range(25) for column in range(25))
    assert spec_of(among_hubs.replace(graph=grid_with_a_hub)).settings.budget == 128


@pytest.mark.parametrize(
    ("reporters", "lie", "honest", "forced"),
    [([3, 40, 112, 199], 0, "uniform", "epidemic"), (list(range(105, 120)), 1, "epidemic", "uniform")],
)
def test_one_liar_forces_either_verdict_as_the_manual_says(reporters, lie, honest, forced):
    class Lying(MultiscaleStatistics):
        """It adds a huge excess to the real snapshot's row, or to all the others."""

        def merge(self, sums, row_count):
            table = np.zeros((row_count, 5), dtype=np.int64)
            table[(np.arange(row_count) > 0) == lie, :3] = 10**6
            invented = LeanSums(0, 0, 0, 0, 2**row_count - 1, pack_bits(table), ())
            return super().merge([*sums, invented], row_count)

    def one_lies(me):
        test = replace(me.deployment.test, statistics=Lying(3))
        return Detector(replace(me, deployment=replace(me.deployment, test=test)) if me.label == "1" else me)

    settings = sim.Settings(graph="grid:side=15", sink=0, reporters=reporters, test="multiscale")
    result = sim.run(settings, detector=one_lies)
    assert (sim.run(settings).verdict, result.verdict, result.complete) == (honest, forced, True)
