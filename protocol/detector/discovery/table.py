"""A node's table: every node that it has been told of, in rings by distance.

Invariants. A node is in one ring only, that of the shortest distance that was told. Ring 0 holds the table's owner,
unless only reporters are listed and it is not one.
"""

from protocol.addresses import NOBODY, AddressSet, union
from protocol.detector.discovery.messages import Ring
from protocol.detector.discovery.plan import Plan


class RingTable:
    __slots__ = ("_plan", "entries", "name", "radius", "rings")

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.rings: dict[int, Ring] = {}
        self.name = 0  # by which the owner gossips: its address, unless the tree numbers the nodes
        self.entries = 0  # in all rings
        self.radius = 0  # the steps in which it has learned anything

    def enter_self(self, name: int, *, reporting: bool) -> None:
        self.name = name
        if reporting:
            self.rings[0] = Ring(0, AddressSet((name,)), NOBODY)
        elif not self._plan.reporters_only:
            self.rings[0] = Ring(0, NOBODY, AddressSet((name,)))
        self.entries = len(self.rings)

    @property
    def known(self) -> int:
        """How many other nodes it holds."""
        return self.entries - (0 in self.rings)

    def learn(self, told: list[Ring]) -> tuple[Ring, ...]:
        """Enters the neighbours' rings, one hop further out, and returns what was new or nearer than before."""
        budget = self._plan.budget
        # The first ring always stays.
        if budget is not None and self.radius > 0 and not self._fits(told, budget):
            return ()
        if self._plan.true_hops:  # then all that is told in one step is equally far away
            news = self._merge(told[0].hops + 1, told)
        else:
            news = ()
            for hops in sorted({ring.hops for ring in told}):
                news += self._merge(hops + 1, [ring for ring in told if ring.hops == hops])
        if news:
            self.radius += 1
        return news

    def _fits(self, told: list[Ring], budget: int) -> bool:
        at_most = self.known + sum([len(ring.reporters) + len(ring.others) for ring in told])
        if at_most <= budget:  # which saves finding the overlaps
            return True
        rings = (*told, *self.rings.values())
        sets = [members for ring in rings for members in (ring.reporters, ring.others) if members]
        return len(union(sets)) - 1 <= budget  # the owner does not count

    def _merge(self, hops: int, told: list[Ring]) -> tuple[Ring, ...]:
        if hops > self._plan.reach:
            return ()
        reporters = union([ring.reporters for ring in told if ring.reporters is not NOBODY])
        others = union([ring.others for ring in told if ring.others is not NOBODY])
        for ring in self.rings.values():
            if ring.hops <= hops:
                reporters = reporters - ring.reporters if reporters and ring.reporters else reporters
                others = others - ring.others if others and ring.others else others
        if not reporters and not others:
            return ()
        return (self._enter(hops, reporters or NOBODY, others or NOBODY),)

    def _enter(self, hops: int, reporters: AddressSet, others: AddressSet) -> Ring:
        """Adds as many as the plan has room for, lowest addresses first, and returns those."""
        plan = self._plan
        size = len(reporters) + len(others)
        if plan.trimmed and plan.enough is not None and size > plan.enough - self.entries:
            size = plan.enough - self.entries
            if others:
                kept = (reporters | others)[:size]
                reporters, others = reporters & kept, others & kept
            else:
                reporters = reporters[:size]
        self.entries += size
        new = Ring(hops, reporters, others)
        self.rings[hops] = new if plan.true_hops else self._reconciled(new)
        return new

    def _reconciled(self, new: Ring) -> Ring:
        """Corrupted hop counts can bring news of a distance that the table has already passed."""
        for old in [ring for ring in self.rings.values() if ring.hops > new.hops]:
            rest = Ring(old.hops, old.reporters - new.reporters, old.others - new.others)
            self.entries -= len(old.reporters) + len(old.others) - len(rest.reporters) - len(rest.others)
            self.rings[old.hops] = rest
        same = self.rings.get(new.hops)
        return Ring(new.hops, new.reporters | same.reporters, new.others | same.others) if same else new
