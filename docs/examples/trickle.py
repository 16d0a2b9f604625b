"""Trickle (RFC 6206): nodes keep a version number consistent, and stay quiet while they hear others say the same.

The parameters are the RFC's `imin`, `doublings` and redundancy constant `k`, and `listen`: the share of an interval in
which a node only listens. If there is a sink, it starts with a newer version.
"""

import sim
from protocol import Cancel, Output, Send, Timer, message


@message(phase="advertisement", best_effort=True)
class Advertisement:
    version: int


class Trickle:
    def __init__(self, me):
        self.me = me
        self.imin = me.params.get("imin", 100)
        self.imax = self.imin * 2 ** me.params.get("doublings", 4)
        self.k = me.params.get("k", 1)
        self.listen = me.params.get("listen", 0.5)
        self.version = 1 if me.is_sink else 0
        self.interval = self.imin
        self.heard = 0  # consistent advertisements in this interval

    def start(self):
        return [Output(self.version), *self.begin_interval()]

    def receive(self, inbox):
        effects = []
        for _, advertisement in inbox:
            if advertisement.version == self.version:
                self.heard += 1
                continue
            if advertisement.version > self.version:
                self.version = advertisement.version
                effects.append(Output(self.version))
            if self.interval > self.imin:
                self.interval = self.imin
                effects += [Cancel("transmit"), Cancel("interval"), *self.begin_interval()]
        return effects

    def expire(self, token):
        if token == "transmit":
            return [Send(self.me.neighbours, Advertisement(self.version))] if self.heard < self.k else []
        self.interval = min(2 * self.interval, self.imax)
        return self.begin_interval()

    def begin_interval(self):
        self.heard = 0
        transmit_after = self.me.rng.uniform(self.listen, 1) * self.interval
        return [Timer(transmit_after, "transmit"), Timer(self.interval, "interval")]


def all_up_to_date(nodes, time):
    return all(node.version == 1 for node in nodes.values())


if __name__ == "__main__":
    # Under --mac a round is a millisecond. Nodes that start at random times have intervals that are out of step.
    steady = sim.Settings(mac="csma", sink_policy="none", start_spread=1000, time_limit=100_000)
    for size in (4, 16, 64):
        for listen in (0.5, 0):
            params = {"imin": 1000, "doublings": 0, "listen": listen}
            run = sim.simulate(Trickle, steady, graph=f"complete:n={size}", params=params)
            print(
                f"{size} nodes, listening for {listen}: {run.cost.radio.transmissions / 100} sends an interval"
            )
