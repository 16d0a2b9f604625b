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

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from protocol.addresses import NOBODY, AddressSet, union
from protocol.machine import Send
from protocol.messages import Gossip, Ring
from protocol.neighbourhood import Scope

Mode = Literal["full", "reporters", "bounded", "central"]

_NOTHING: Mapping[int, Gossip] = {}
_shared_gossip = lru_cache(maxsize=1024)(Gossip)  # messages with no rings are mostly alike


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
        self._final_step = plan.steps if neighbours else 0
        self._talking = neighbours  # those that have more to say
        self._inbox: dict[int, dict[int, Gossip]] = {}  # by step and sender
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
        return set() if self.done else set(self._talking) - absent - self._inbox.get(self._step, {}).keys()

    def start(self) -> list[Send]:
        return self._tell(tuple(self.rings.values())) if self._final_step else []

    def hear(self, messages: list[tuple[int, Gossip]], absent: frozenset[int]) -> list[Send]:
        """Takes gossip, with its senders, and closes the steps that it completes."""
        step, inbox = self._step, self._inbox
        if step > self._final_step:
            return []
        current = inbox.setdefault(step, {})
        for sender, gossip in messages:
            if gossip.step == step:
                current[sender] = gossip
            elif gossip.step > step:
                inbox.setdefault(gossip.step, {})[sender] = gossip
            elif gossip.last:
                self._talking = tuple(peer for peer in self._talking if peer != sender)
                self.partial |= gossip.partial
        return self.advance(absent) if absent or len(current) >= len(self._talking) else []

    def advance(self, absent: frozenset[int], overdue: int = 0) -> list[Send]:
        """Closes every step that lacks only the `absent` neighbours, and those up to `overdue` whatever they lack."""
        sends: list[Send] = []
        while self._step <= self._final_step:
            heard, on_time = self._inbox.get(self._step, _NOTHING), True
            if not all(map(heard.__contains__, self._talking)):
                on_time = bool(absent) and all(peer in heard or peer in absent for peer in self._talking)
                if not on_time and self._step > overdue:
                    break
                self.partial = True
            sends += self._close(heard, on_time)
        return sends

    def repeat_for(self, neighbour: int) -> list[Send]:
        """Starts afresh with a neighbour that has lost its state."""
        if neighbour not in self._neighbours:
            return []
        self._talking = tuple(sorted({*self._talking, neighbour}))
        for heard in self._inbox.values():
            heard.pop(neighbour, None)
        return [Send((neighbour,), gossip) for gossip in self._sent or ()]

    def _close(self, heard: Mapping[int, Gossip], on_time: bool) -> list[Send]:
        plan, step = self._plan, self._step
        if plan.degrees and step == 1:
            self.neighbour_degrees = tuple([gossip.degree for gossip in heard.values()])
        told: list[Ring] = []
        goodbyes = False
        for gossip in heard.values():
            told += gossip.rings
            goodbyes = goodbyes or gossip.last
            if gossip.partial:
                self.partial = True
        if goodbyes:
            self._talking = tuple(
                [peer for peer in self._talking if peer not in heard or not heard[peer].last]
            )
        news = self._learn(told) if told else ()
        # An empty ring of all nodes is the edge of the component; an empty ring of reporters is not.
        if not self._talking or (not news and on_time and not plan.reporters_only and plan.true_hops):
            self._final_step = step
        elif plan.enough is not None and self.entries >= plan.enough:
            self._final_step = min(self._final_step, step + plan.margin)
        self._step += 1
        self._inbox.pop(step, None)
        if step == self._final_step or not self._inbox:
            self._inbox.clear()  # which also frees its table
        return self._tell(news) if step < plan.steps else []

    def _tell(self, news: tuple[Ring, ...]) -> list[Send]:
        plan, step = self._plan, self._step
        if news and news[-1].hops >= plan.reach:
            news = news[:-1]
        last = step > self._final_step or step == plan.steps
        degree = len(self._neighbours) if plan.degrees and step == 1 else 0
        gossip = (Gossip if news else _shared_gossip)(step, news, last, self.partial, degree)
        if self._sent is not None:
            self._sent.append(gossip)
        return [Send(self._talking, gossip)] if self._talking else []

    def _learn(self, told: list[Ring]) -> tuple[Ring, ...]:
        """Enters the neighbours' rings into the table, and returns what was new or nearer than before."""
        news: tuple[Ring, ...] = ()
        while told:
            hops = told[0].hops if self._plan.true_hops else min(ring.hops for ring in told)
            if hops >= self._plan.reach:
                break
            sets_of_reporters, sets_of_others, further = [], [], []
            for ring in told:
                if ring.hops != hops:
                    further.append(ring)
                    continue
                if ring.reporters is not NOBODY:
                    sets_of_reporters.append(ring.reporters)
                if ring.others is not NOBODY:
                    sets_of_others.append(ring.others)
            reporters, others, told = union(sets_of_reporters), union(sets_of_others), further
            for ring in self.rings.values():
                if ring.hops <= hops + 1:
                    reporters = reporters - ring.reporters if reporters and ring.reporters else reporters
                    others = others - ring.others if others and ring.others else others
            if reporters or others:
                news += (self._enter(hops + 1, reporters or NOBODY, others or NOBODY),)
        return news

    def _enter(self, hops: int, reporters: AddressSet, others: AddressSet) -> Ring:
        """Adds as many as the plan has room for, lowest addresses first, and returns those."""
        size, plan = len(reporters) + len(others), self._plan
        if plan.trimmed and plan.enough is not None and size > plan.enough - self.entries:
            size = plan.enough - self.entries
            kept = (reporters | others if others else reporters)[:size]
            reporters, others = (reporters & kept, others & kept) if others else (kept, NOBODY)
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
