import networkx as nx
import pytest

import sim
from protocol import Output


class Boots:
    def __init__(self, me):
        self.me = me

    def start(self):
        return [Output((self.me.is_sink, self.me.uplinks, self.me.boot))]


CHURN = sim.Settings(graph="complete:n=4", churn=1, restart_after=1, time_limit=100)


@pytest.mark.parametrize("engine", ["simpy", "udp"])
def test_no_node_is_the_sink_and_no_uplink_joins_the_components(engine):
    graph = nx.Graph([(0, 1), (2, 3)])
    run = sim.simulate(Boots, graph=graph, component="all", sink_policy="none", engine=engine)
    assert (run.sink, run.outputs) == (None, dict.fromkeys("0123", (False, (), 0)))
    assert "there is no sink" in run._repr_html_()


def test_failures_then_spare_nobody():
    assert min(boot for *_, boot in sim.simulate(Boots, CHURN, sink_policy="none").outputs.values()) > 5
    assert len(sim.simulate(Boots, graph="ring:n=4", crash_fraction=1, sink_policy="none").down) == 4


@pytest.mark.parametrize(
    ("settings", "noted"),
    [
        ({}, True),
        ({"churn": 0, "crash_fraction": 0.5}, True),
        ({"churn": 0, "crash": "1@1"}, False),
        ({"sink": 0}, False),
        ({"sink_policy": "none"}, False),
    ],
)
def test_a_sink_that_nobody_asked_for_is_not_spared_in_silence(settings, noted):
    notes = sim.simulate(Boots, CHURN, **settings).notes
    assert any("spared" in note and "--sink-policy none" in note for note in notes) == noted


@pytest.mark.parametrize("command", [sim.run, sim.trials, sim.monitor])
def test_the_detector_needs_a_sink(command):
    with pytest.raises(sim.InputError, match="needs a sink"):
        command(graph="ring:n=20", sink_policy="none")
