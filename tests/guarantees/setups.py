"""The networks and settings in which the detector is searched. Each follows from its number.

The search adds the crashes, cuts, loss, duplicates and latencies. What it cannot draw is set here.
"""

from dataclasses import dataclass
from functools import cached_property
from random import Random

import networkx as nx

import sim
from tests.support import GRENOBLE, graph_of, world_for

LARGE_EVERY = 53
LARGE_GRAPHS = ["er:n=300,degree=3", "grid:side=15", "tree:n=200,branching=1", "powerlaw:n=200"]
# By name: its share of the setups.
TESTS = {
    "threshold": 6,
    "permutation": 3,
    "lean": 2,
    "multiscale": 2,
    "monitor": 2,
    "multipath": 2,
    "gossip": 1,
}
LINKS = {"wired": 6, "medium": 1}
FAILURES = {"drawn only": 8, "dead from the start": 3, "mass crash": 2, "churn": 4, "impatient": 3}
# Crashes in a round. At the highest rate a node of a small network lives for about one round trip.
CHURN = {"wired": [0.002, 0.02, 0.05, 0.1, 0.5], "medium": [0.002, 0.01, 0.02, 0.05, 0.1]}


@dataclass(frozen=True)
class Setup:
    command: str  # run or monitor
    settings: sim.Settings
    graph: nx.Graph  # as the nodes know it

    @cached_property
    def on_perfect_links(self):
        """The result, or the monitor's epochs."""
        faults = sim.settings.names_in("Links", "Changing links", "Failures", "Recovery") | {
            "tree",
            "aggregation",
        }
        given = {name: value for name, value in self.settings.given().items() if name not in faults}
        if isinstance(self.settings.loss, str):  # which has left the weakest links out
            given["graph"] = self.graph
        if self.settings.mobility:
            given |= {"graph": self.graph, "component": "all"}
        return list(sim.monitor(**given, engine="array")) if self.command == "monitor" else sim.run(**given)


def draw_setup(number):
    rng = Random(number)
    test, links, failures = (
        rng.choices(list(kinds), kinds.values())[0] for kinds in (TESTS, LINKS, FAILURES)
    )
    is_large = number % LARGE_EVERY == 0 and links == "wired" and test not in ("monitor", "gossip")
    settings = {
        "graph": rng.choice(LARGE_GRAPHS) if is_large else _small_graph(rng),
        "seed": number,
        "component": rng.choice(["largest", "all"]),
        "sink_policy": "random",
    }
    is_brief = test not in ("monitor", "gossip") and failures != "churn"
    if links == "medium" and rng.random() < 0.05 and is_brief and GRENOBLE.exists():
        settings |= {"graph": str(GRENOBLE), "loss": "edge:delivery=pdr,least=0.2"}
    graph = graph_of(world_for(sim.Settings(**settings)).known)

    if test != "monitor":
        share = rng.choice([0.3, 0.6, 1])
        settings["reporters"] = [node for node in graph if rng.random() < share]
    settings |= _test(rng, test, has_groups=settings["graph"].startswith("communities"))
    settings |= _failures(rng, failures, CHURN[links], may_have_deadline=test != "monitor")
    settings = (_wired(rng) if links == "wired" else _medium(rng, settings)) | settings
    if settings.keys() & {"churn", "timeout"}:
        settings |= _briefly(rng, test, links)
    settings |= _changing(rng, test, settings, is_large=is_large)
    if "mobility" in settings:
        graph = graph_of(world_for(sim.Settings(**settings | {"reporters": None})).known)
    if "mobility" in settings and test != "monitor":
        settings["reporters"] = [node for node in graph if rng.random() < share]
    return Setup("monitor" if test == "monitor" else "run", sim.Settings(**settings), graph)


def _some(rng, chance, **options):
    return {name: rng.choice(values) for name, values in options.items() if rng.random() < chance}


def _small_graph(rng):
    size = rng.choice([2, 3, 5, 8, 12, 18])
    graphs = [
        f"er:n={size},degree=2",
        f"er:n={size + 3},degree=4",
        f"tree:n={size},branching={rng.choice([1, 2, 9])}",
        f"grid:side={rng.randint(2, 4)}",
        f"ring:n={size + 3}",
        f"communities:n={size + 6},groups=2,degree=3",
    ]
    return rng.choice(graphs)


def _test(rng, test, *, has_groups):
    strata = _some(rng, 0.3, null=["degree"]) | _some(rng, 0.8 * has_groups, strata=["community"])
    noise = _some(rng, 0.2, noise_prob=[0.3])
    announce = _some(rng, 0.2, announce=[True])
    budget = {"budget": rng.choice([0, 3, 6, 128])}
    ball = {"radius": rng.randint(1, 4), "min_reporters": rng.randint(1, 3)}
    rule = rng.choice([ball, {"nearest": rng.randint(1, 4)}])
    if test == "monitor":
        return (
            {"epochs": 5, "background": 0.3, "redraws": 19}
            | budget
            | strata
            | noise
            | _some(rng, 0.4, learn=[2])
        )
    if test in ("lean", "multiscale"):
        return {"test": test, "redraws": 19} | budget | strata | noise | announce
    if test == "permutation":
        return rng.choice([rule, {}]) | {"redraws": 19} | strata | noise
    mode = rng.choice(["full", "bounded", "reporters"] if rule is ball else ["full", "bounded"])
    counting = announce if test == "threshold" else {"aggregation": test}
    return rule | {"threshold": 1, "discovery": mode} | counting | ({} if mode == "bounded" else noise)


def _wired(rng):
    links = _some(rng, 0.2, mtu=[16, 24, 64], bandwidth=[5, 100], start_spread=[3, 200], latency=["0.1", "0"])
    if rng.random() < 0.15:
        links |= {"loss": rng.choice([0.1, 0.3]), "burst": rng.choice([1, 10, 20])}
    return links


def _medium(rng, settings):
    medium = {"mac": rng.choice(["csma", "csma", "csma:sense=0", "csma:backoffs=0,rate=50"])}
    if not settings.keys() & {"aggregation", "deadline", "reliable"}:
        medium |= _some(rng, 0.3, tree=["etx"])
    return medium | _some(rng, 0.3, mtu=[24, 127], start_spread=[30])


def _changing(rng, test, settings, *, is_large):
    """Movement takes the place of the network. It never pauses, so the run must not be one that waits long."""
    changing = _some(rng, 0.1, uplinks=[True]) | _some(rng, 0.5 * (test == "monitor"), refresh=[1, 2])
    can_move = not (
        is_large or settings.keys() & {"aggregation", "strata"} or isinstance(settings.get("loss"), str)
    )
    if not can_move or rng.random() > 0.25:
        return changing
    links = "medium" if "mac" in settings else "wired"
    speed = rng.choice([0.01, 0.1, 1] if links == "wired" else [0.001, 0.02])
    return (
        changing
        | _briefly(rng, test, links)
        | {
            "graph": f"geometric:n={rng.choice([3, 8, 16])},degree={rng.choice([2, 5])}",
            "mobility": f"{rng.choice(['walk', 'waypoint'])}:speed={speed}",
        }
    )


def _briefly(rng, test, links):
    """Churn and a fixed timeout cause events at a steady rate, so a run that waits long takes long to simulate."""
    latency = rng.choice(["1", "0.1", "uniform:low=0.1,high=3", "exponential:mean=1"])
    epochs = {"epoch_rounds": 1000} if test == "monitor" else {}
    return epochs | ({"latency": latency} if links == "wired" else {})


def _failures(rng, kind, churn_rates, *, may_have_deadline):
    def moment():
        return round(rng.uniform(1, rng.choice([4, 12, 40, 400])), rng.choice([0, 2]))

    failures = {"min_coverage": rng.choice([0, 0.5, 0.9])}
    deadline = _some(rng, 0.3 * may_have_deadline, deadline=[moment()])
    if kind == "dead from the start":
        failures["crash_fraction"] = rng.choice([0.1, 0.2, 0.3])
    elif kind == "mass crash":
        failures |= {"crash_fraction": 0.3, "crash_time": f"uniform:low=0,high={moment()}"}
        failures |= _some(rng, 0.5, restart_after=[0.5, 3, 20, 300])
    elif kind == "churn":
        failures["churn"] = rng.choice(churn_rates)
        failures |= (
            _some(rng, 0.85, restart_after=[1, 1, 30, 200]) | _some(rng, 0.3, retries=[0, 1, 2]) | deadline
        )
    elif kind == "impatient":
        failures |= rng.choice([{"retries": rng.choice([0, 1, 3])}, {"reliable": False}]) | deadline
        failures |= _some(rng, 0.2, timeout=[0.5]) | _some(
            rng, 0.2 * may_have_deadline, time_limit=[moment()]
        )
    return failures
