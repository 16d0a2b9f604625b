"""Raft's leader election (Ongaro and Ousterhout, section 5.2), on a complete graph, without the log.

An election timeout is drawn between the parameter `timeout` and that plus `spread`. A node outputs the terms that it
has led, and when it first knew of a leader.
"""

import sim
from protocol import Cancel, Output, Send, Timer, message


@message(phase="election", best_effort=True)
class RequestVote:
    term: int


@message(phase="election", best_effort=True)
class Vote:
    term: int
    granted: bool


@message(phase="heartbeat", best_effort=True)
class Heartbeat:
    term: int


class Raft:
    def __init__(self, me):
        self.me = me
        self.timeout = me.params.get("timeout", 150)
        self.spread = me.params.get("spread", 150)
        self.role = "follower"
        self.votes = set()
        self.disk = me.store
        if not self.disk:
            self.disk.update(term=0, voted_for=None, terms_led=[], elected_at=None)

    @property
    def term(self):
        return self.disk["term"]

    def start(self):
        return self.reset_election_timer()

    def receive(self, inbox):
        effects = []
        for sender, heard in inbox:
            if heard.term > self.term:
                self.disk.update(term=heard.term, voted_for=None)
                effects += self.step_down()
            if isinstance(heard, RequestVote):
                effects += self.vote(sender, heard.term)
            elif heard.term < self.term:
                continue
            elif isinstance(heard, Heartbeat):
                effects += [*self.step_down(), *self.reset_election_timer(), *self.note_leader()]
            elif heard.granted and self.role == "candidate":
                effects += self.count_vote(sender)
        return effects

    def expire(self, token):
        if token == "heartbeat":
            return self.beat()
        self.role = "candidate"
        self.votes = set()
        self.disk.update(term=self.term + 1, voted_for=self.me.address)
        request = Send(self.me.neighbours, RequestVote(self.term))
        return [request, *self.reset_election_timer(), *self.count_vote(self.me.address)]

    def vote(self, candidate, term):
        granted = term == self.term and self.disk["voted_for"] in (None, candidate)
        reply = Send([candidate], Vote(self.term, granted))
        if not granted:
            return [reply]
        self.disk["voted_for"] = candidate
        return [reply, *self.reset_election_timer()]

    def count_vote(self, voter):
        self.votes.add(voter)
        if 2 * len(self.votes) <= self.me.size:
            return []
        self.role = "leader"
        self.disk["terms_led"].append(self.term)
        return [Cancel("election"), *self.beat(), *self.note_leader()]

    def step_down(self):
        was_leader = self.role == "leader"
        self.role = "follower"
        return [Cancel("heartbeat"), *self.reset_election_timer()] if was_leader else []

    def beat(self):
        return [Send(self.me.neighbours, Heartbeat(self.term)), Timer(self.timeout / 2, "heartbeat")]

    def reset_election_timer(self):
        return [Cancel("election"), Timer(self.timeout + self.spread * self.me.rng.random(), "election")]

    def note_leader(self):
        if self.disk["elected_at"] is None:
            self.disk["elected_at"] = self.me.now
        elif self.role != "leader":
            return []
        return [Output({"terms_led": self.disk["terms_led"], "elected_at": self.disk["elected_at"]})]


class OneLeaderATerm:
    """Election safety. It is an object, so that it can remember the leaders that have since crashed or stepped down."""

    def __init__(self):
        self.leaders = {}

    def __call__(self, nodes, time):
        for label, node in nodes.items():
            if node.role == "leader":
                first = self.leaders.setdefault(node.term, label)
                assert first == label, f"{first} and {label} both lead term {node.term}"


one_leader = OneLeaderATerm()


def has_leader(nodes, time):
    return any(node.role == "leader" for node in nodes.values())


if __name__ == "__main__":
    faults = {"churn": 0.005, "restart_after": 200, "loss": 0.05, "latency": "uniform:low=5,high=10"}
    run = sim.simulate(Raft, graph="complete:n=5", sink_policy="none", time_limit=5000, **faults)
    for node, output in run.outputs.items():
        print(f"node {node} led the terms {output['terms_led']}")
