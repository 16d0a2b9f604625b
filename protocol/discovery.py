"""Learning the neighbourhood by gossip.

The rules:

1. In step 1 a node tells its neighbours of itself. In step k + 1 it tells them what it learned in step k.
2. It closes a step when it holds that step's message from every neighbour that has more to say. So it needs
   no clock, and hop counts stay true in whatever order messages arrive (Awerbuch's alpha synchroniser).
3. It keeps the shortest distance that it has been told for each address.
4. Once it knows all that it needs, it marks its next message `last`. Its neighbours then neither wait for
   it nor send to it. They lose nothing: whatever is among a node's n nearest is also among the n nearest
   of the next node on the way there.
5. If it has to close a step without a neighbour, it marks its table and all its later gossip as `partial`.
"""

from dataclasses import dataclass
from typing import Literal

from protocol.addresses import NOBODY, AddressSet, union
from protocol.machine import Send
from protocol.messages import Gossip, Ring
from protocol.neighbourhood import Scope

Mode = Literal["full", "reporters", "bounded", "central"]


@dataclass(frozen=True, slots=True)
class Plan:
    """How far gossip goes and what it carries."""

    reach: int  # entries further than this many hops are dropped
    steps: int  # more than `reach` only if hop counts can shrink in transit; 0 if there is no gossip
    reporters_only: bool
    enough: int | None  # with this many entries, its own included, a node needs no further ring...
    margin: int  # ...except this many, from which noise may pull nodes in
    trimmed: bool  # whether it drops the entries beyond `enough`
    true_hops: bool  # whether hop counts arrive as they were sent
    degrees: bool = False  # whether neighbours tell each other their degrees


def plan_discovery(
    mode: Mode, scope: Scope, minimum: int, deployed: int, noise_shift: int = 0, corruption_shift: int = 0
) -> Plan:
    """The least gossip in `mode` that gives every node its exact bit."""
    trimmed = mode == "bounded"
    # Noise can push the K-th nearest out by one shift, and pull others in from one shift beyond that.
    margin = 2 * noise_shift if scope.nearest else noise_shift
    reach = scope.widest + margin
    steps = min(reach + corruption_shift, deployed)  # no path has more hops than there are nodes
    if mode == "central":
        return Plan(reach, 0, True, None, 0, False, True)
    if scope.nearest:
        return Plan(reach, steps, False, scope.widest + 1, margin, trimmed, not corruption_shift)
    return Plan(
        reach, steps, mode != "full", minimum + 1 if trimmed else None, 0, trimmed, not corruption_shift
    )


class Discovery:
    """One node's part in the gossip, and the table of rings that results."""

    __slots__ = (
        "_final_step", "_inbox", "_neighbours", "_plan", "_sent", "_step", "_talking", "entries",
        "neighbour_degrees", "partial", "rings",
    )  # fmt: skip

    def __init__(
        self,
        address: int,
        neighbours: tuple[int, ...],
        reporting: bool,
        plan: Plan,
        *,
        keep_sent: bool = False,
    ) -> None:
        self._plan = plan
        self._neighbours = neighbours
        self._step = 1
        self._final_step = plan.steps
        self._talking = set(neighbours)
        self._inbox: dict[int, dict[int, Gossip]] = {}
        self._sent: list[Gossip] | None = [] if keep_sent else None  # for neighbours that restart
        self.rings: dict[int, Ring] = {}
        if reporting:
            self.rings[0] = Ring(0, AddressSet((address,)), NOBODY)
        elif not plan.reporters_only:
            self.rings[0] = Ring(0, NOBODY, AddressSet((address,)))
        self.entries = len(self.rings)
        self.neighbour_degrees: tuple[int, ...] = ()
        self.partial = False  # whether the table may lack something

    @property
    def done(self) -> bool:
        return self._step > self._final_step

    @property
    def known(self) -> int:
        """How many other nodes are in the table."""
        return self.entries - (0 in self.rings)

    def awaited(self, absent: frozenset[int]) -> set[int]:
        return set() if self.done else self._talking - absent - self._inbox.get(self._step, {}).keys()

    def start(self) -> list[Send]:
        return self._tell(list(self.rings.values()))

    def hear(self, sender: int, gossip: Gossip) -> None:
        if self._step <= gossip.step <= self._final_step:
            self._inbox.setdefault(gossip.step, {})[sender] = gossip
        elif gossip.last and gossip.step < self._step and not self.done:
            self._talking.discard(sender)
            self.partial |= gossip.partial

    def advance(self, absent: frozenset[int], overdue: int = 0) -> list[Send]:
        """Closes every step that lacks only the `absent` neighbours, and those up to `overdue` whatever they lack."""
        sends: list[Send] = []
        while self._step <= self._final_step:
            heard = self._inbox.get(self._step, {})
            ready = heard.keys() >= (self._talking - absent if absent else self._talking)
            if not ready and self._step > overdue:
                break
            sends += self._close(heard, on_time=ready)
        return sends

    def repeat_for(self, neighbour: int) -> list[Send]:
        """Starts afresh with a neighbour that has lost its state."""
        if neighbour not in self._neighbours:
            return []
        self._talking.add(neighbour)
        for heard in self._inbox.values():
            heard.pop(neighbour, None)
        return [Send((neighbour,), gossip) for gossip in self._sent or ()]

    def _close(self, heard: dict[int, Gossip], *, on_time: bool) -> list[Send]:
        gossips = heard.values()
        self.partial |= not heard.keys() >= self._talking or any(gossip.partial for gossip in gossips)
        if self._step == 1 and self._plan.degrees:
            self.neighbour_degrees = tuple([gossip.degree for gossip in gossips])
        self._talking.difference_update([sender for sender, gossip in heard.items() if gossip.last])
        news = self._learn([ring for gossip in gossips for ring in gossip.rings])
        self._final_step = min(self._final_step, self._steps_needed(exhausted=on_time and not news))
        self._inbox.pop(self._step, None)
        self._step += 1
        if self.done:
            self._inbox.clear()
        return self._tell(news)

    def _tell(self, news: list[Ring]) -> list[Send]:
        if self._step > self._plan.steps:
            return []
        rings = tuple([ring for ring in news if ring.hops < self._plan.reach])
        last = self.done or self._step == self._plan.steps
        degree = len(self._neighbours) if self._step == 1 and self._plan.degrees else 0
        gossip = Gossip(self._step, rings, last, self.partial, degree)
        if self._sent is not None:
            self._sent.append(gossip)
        return [Send(sorted(self._talking), gossip)] if self._talking else []

    def _steps_needed(self, *, exhausted: bool) -> int:
        plan = self._plan
        # An empty ring of all nodes is the edge of the component; an empty ring of reporters is not.
        if not self._talking or (exhausted and not plan.reporters_only and plan.true_hops):
            return self._step
        if plan.enough is not None and self.entries >= plan.enough:
            return self._step + plan.margin
        return plan.steps

    def _learn(self, told: list[Ring]) -> list[Ring]:
        """Enters the neighbours' rings into the table, and returns what was new or nearer than before."""
        news = []
        for hops in sorted({ring.hops for ring in told if ring.hops < self._plan.reach}):
            reporters = union([ring.reporters for ring in told if ring.hops == hops and ring.reporters])
            others = union([ring.others for ring in told if ring.hops == hops and ring.others])
            for ring in self.rings.values():
                if ring.hops <= hops + 1:
                    reporters = reporters - ring.reporters if reporters else NOBODY
                    others = others - ring.others if others else NOBODY
            if reporters or others:
                news.append(self._trim(Ring(hops + 1, reporters, others)))
                self._enter(news[-1])
        return news

    def _trim(self, ring: Ring) -> Ring:
        if not self._plan.trimmed or self._plan.enough is None:
            return ring
        room = self._plan.enough - self.entries
        if len(ring.reporters) + len(ring.others) <= room:
            return ring
        if not ring.others:
            return Ring(ring.hops, ring.reporters[:room], NOBODY)
        kept = (ring.reporters | ring.others)[:room]
        return Ring(ring.hops, ring.reporters & kept, ring.others & kept)

    def _enter(self, new: Ring) -> None:
        self.entries += len(new.reporters) + len(new.others)
        # Only corrupted hop counts bring news of a distance that the table has already passed.
        for old in [ring for ring in self.rings.values() if ring.hops >= new.hops]:
            if old.hops == new.hops:
                new = Ring(new.hops, new.reporters | old.reporters, new.others | old.others)
            else:
                rest = Ring(old.hops, old.reporters - new.reporters, old.others - new.others)
                self.entries -= len(old.reporters) + len(old.others) - len(rest.reporters) - len(rest.others)
                self.rings[old.hops] = rest
        self.rings[new.hops] = new
