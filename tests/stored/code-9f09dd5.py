"""A user's code, as written against the release 9f09dd5. It must keep working unchanged."""

from dataclasses import replace

from protocol import Detector, Output, Send, Timer, message


def weighted(reporters, sizes):
    rings = enumerate(zip(reporters, sizes, strict=True), start=1)
    return sum((count - 0.3 * size) / hops for hops, (count, size) in rings)


class Liar(Detector):
    def claim(self, near):
        return [count + 10 for count in near]


def some_lie(me):
    return Liar(replace(me, reporting=True)) if me.label in ("17", "30") else Detector(me)


class Wrapper:
    def __init__(self, me):
        self.inner = Detector(me)

    def start(self):
        return self.inner.start()

    def receive(self, inbox):
        return self.inner.receive(inbox)

    def expire(self, token):
        return self.inner.expire(token)


@message(phase="push")
class Share:
    total: float
    weight: float


class PushSum:
    def __init__(self, me):
        self.me, self.total, self.weight = me, float(me.reporting), 1.0

    def start(self):
        return [Timer(1, 1)]

    def receive(self, inbox):
        for _, share in inbox:
            self.total += share.total
            self.weight += share.weight
        return [Output(self.total / self.weight)]

    def expire(self, step):
        self.total, self.weight = self.total / 2, self.weight / 2
        push = Send([self.me.rng.choice(self.me.neighbours)], Share(self.total, self.weight))
        return [push, Timer(1, step + 1)] if step < 20 else [push]


def observer(env, live):
    while live.messages < 10**9:
        yield env.timeout(3)


def knock_out(live):
    live.crash(9)


def saboteur(env, live):
    yield env.timeout(2)
    knock_out(live)
    yield env.timeout(30)
    live.restart(9)


def slow_uplink(sender, receiver, time):
    return 3 if receiver == "0" else 1
