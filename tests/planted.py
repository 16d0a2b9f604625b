"""The example protocols, and bugs that are planted in their source for a search to find."""

import sys
from types import ModuleType
from typing import NamedTuple

import sim
from tests.support import ROOT

EXAMPLES = ROOT / "docs/examples"


class Example(NamedTuple):
    machine: str
    properties: dict[str, str]
    settings: dict


CORRECT = {
    "raft": Example(
        "Raft",
        {"always": "one_leader"},
        {"graph": "complete:n=3", "sink_policy": "none", "time_limit": 1500, "params": {"spread": 50}},
    ),
    "bellman_ford": Example(
        "BellmanFord",
        {"eventually": "shortest"},
        {"graph": EXAMPLES / "roads.csv", "sink": "a", "time_limit": 2000},
    ),
    "trickle": Example(
        "Trickle", {"eventually": "all_up_to_date"}, {"graph": "path:n=4", "sink": 0, "time_limit": 20_000}
    ),
}

# The example, a piece of its source, what takes its place, and any other settings.
BUGS = {
    "a vote is forgotten in a crash": (
        "raft",
        "if not self.disk:",
        "if self.disk:\n            self.disk['voted_for'] = None\n        else:",
        {},
    ),
    "the term is forgotten in a crash": ("raft", "self.disk = me.store", "self.disk = {}", {}),
    "a duplicate vote counts twice": (
        "raft",
        "self.votes.add(voter)",
        "self.votes.add(len(self.votes) + 0.5)",
        {"graph": "complete:n=5"},
    ),
    "a vote from an old term counts": (
        "raft",
        "elif heard.term < self.term:",
        "elif heard.term < self.term and isinstance(heard, Heartbeat):",
        {},
    ),
    "half the votes are a majority": (
        "raft",
        "2 * len(self.votes) <= self.me.size",
        "2 * len(self.votes) < self.me.size",
        {"graph": "complete:n=4"},
    ),
    "votes carry over to the next term": (
        "raft",
        'self.role = "candidate"\n        self.votes = set()',
        'self.role = "candidate"',
        {"graph": "complete:n=5"},
    ),
    "a distance is not stored": ("bellman_ford", ' = self.me.store["distance"] = best', " = best", {}),
    "a restarted node stays silent": (
        "bellman_ford",
        "if self.distance < math.inf else",
        "if self.distance < math.inf and not self.me.boot else",
        {},
    ),
    "an abandoned message is not sent again": (
        "bellman_ford",
        "self.resends_left = 50",
        "self.resends_left = 0",
        {},
    ),
    "an old version counts as consistent": (
        "trickle",
        "advertisement.version == self.version",
        "advertisement.version <= self.version",
        {},
    ),
}


def search_in(example, old="", new="", more=None, **options):
    source = (EXAMPLES / f"{example}.py").read_text()
    assert not old or source.count(old) == 1
    module = sys.modules["planted_example"] = ModuleType("planted_example")
    exec(compile(source.replace(old, new), EXAMPLES / f"{example}.py", "exec"), vars(module))
    machine, properties, settings = CORRECT[example]
    properties = {kind: getattr(module, name) for kind, name in properties.items()}
    return sim.search(getattr(module, machine), **settings | properties | (more or {}) | options)
