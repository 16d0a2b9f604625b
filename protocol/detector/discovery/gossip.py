"""Learning the neighbourhood by gossip.

States. A node is in step 0 until it starts, then in steps 1, 2, ..., and *done* after its final step. A neighbour is
*talking* until it has sent a message marked `last`.

Messages. One `Gossip` to each talking neighbour in each step.

1. In step 1 a node tells its neighbours of itself. In step k + 1 it tells them what it learned in step k.
2. It closes a step when it holds that step's message from every talking neighbour (Awerbuch's alpha synchroniser).
   What it was told goes into its table (`table.py`), which says what was new.
3. Once it knows all that it needs, it marks its next message `last`. Its neighbours then neither wait for it nor send
   to it. They lose nothing: whatever is among a node's n nearest is also among the n nearest of the next node on the
   way there.
4. Under a budget, it stops at the first ring that does not fit, and says so by a `last` message with no rings. If it
   can tell beforehand, as beside a hub, it marks the message before. Either way its neighbours' next ring would not
   fit, so they stop too.
5. It does without a neighbour that has restarted twice. That one may never live long enough to catch up, nor be silent
   long enough to be given up on.
6. It does without a neighbour whose link has come or gone since it started: an *outsider*. One that starts later may
   yet wait for this node, so its first gossip is answered with a `last` message.

Invariants. Hop counts are true in whatever order messages arrive, with no clock. If a node had to close a step without
some neighbour, its table and all its later gossip are marked `partial`, and so are those of the nodes that hear it.
"""

from collections.abc import Container, Mapping
from functools import lru_cache

from protocol.detector.discovery.messages import Gossip, Ring, ShortGossip
from protocol.detector.discovery.plan import Plan
from protocol.detector.discovery.table import RingTable
from protocol.machine import Send

_NOTHING: Mapping[int, Gossip] = {}
# Gossip with no rings is mostly alike, and finding a message costs less than making and sizing it.
_shared = {kind: lru_cache(maxsize=1024)(kind) for kind in (Gossip, ShortGossip)}


class Discovery:
    """One node's part in the gossip, which fills its table."""

    __slots__ = (
        "_final_step", "_inbox", "_neighbours", "_outsiders", "_plan", "_restarted", "_sent", "_step", "_talking",
        "neighbour_degrees", "partial", "table",
    )  # fmt: skip

    def __init__(self, neighbours: tuple[int, ...], plan: Plan, *, keep_sent: bool) -> None:
        self.table = RingTable(plan)
        self._plan = plan
        self._neighbours = neighbours
        self._step = 0  # until it starts
        self._final_step = plan.steps if neighbours else 0
        self._talking = neighbours  # those that have more to say
        self._restarted: tuple[int, ...] = ()  # neighbours that are sent all, even if no longer talking
        self._outsiders: dict[int, bool] | None = None  # whether each is linked now
        self._inbox: dict[int, dict[int, Gossip]] = {}  # by step and sender
        self._sent: list[Gossip] | None = [] if keep_sent else None  # for neighbours that restart
        self.neighbour_degrees: tuple[int, ...] = ()
        self.partial = False  # whether the table may lack something

    @property
    def done(self) -> bool:
        return self._step > self._final_step

    def awaited(self, absent: frozenset[int]) -> set[int]:
        """The neighbours whose gossip it needs to close the present step."""
        if self.done:
            return set()
        return set(self._talking) - absent - self._inbox.get(self._step, _NOTHING).keys()

    def start(self, name: int, *, reporting: bool) -> list[Send]:
        self.table.enter_self(name, reporting=reporting)
        self._step = 1
        sends = self._tell(tuple(self.table.rings.values())) if self._final_step else []
        if self._inbox:  # its neighbours started first
            sends += self.advance(frozenset())
        return sends

    def hear(self, messages: list[tuple[int, Gossip]], absent: frozenset[int]) -> list[Send]:
        """Takes gossip, with its senders, and closes the steps that it completes."""
        if not (outsiders := self._outsiders):
            return self._hear_neighbours(messages, absent)
        # An answer is marked `partial`, as nobody's first gossip is. So answers are not answered in turn.
        starting = {sender for sender, gossip in messages if gossip.step == 1 and not gossip.partial}
        waiting = sorted(filter(outsiders.get, starting))
        answers = [Send(waiting, self._only_itself())] if waiting else []
        inside = [(sender, gossip) for sender, gossip in messages if sender not in outsiders]
        return answers + self._hear_neighbours(inside, absent)

    def link_changed(self, peer: int, absent: frozenset[int], *, up: bool) -> list[Send]:
        self._outsiders = self._outsiders or {}
        self._outsiders[peer] = up
        self._restarted = tuple([other for other in self._restarted if other != peer])
        if self.done or peer not in self._talking:
            return []
        self._stop_awaiting({peer})
        self.partial = True
        return self.advance(absent)

    def _only_itself(self) -> Gossip:
        own_ring = (self.table.rings[0],) if 0 in self.table.rings else ()
        degree = max(1, len(self._neighbours)) if self._plan.degrees else 0  # it has at least this one now
        return self._kind(step=1, rings=own_ring, last=True, partial=True, degree=degree)

    @property
    def _kind(self) -> type[Gossip]:
        return Gossip if self._plan.budget is None else ShortGossip

    def _hear_neighbours(self, messages: list[tuple[int, Gossip]], absent: frozenset[int]) -> list[Send]:
        step, inbox = self._step, self._inbox
        if step > self._final_step:
            return []
        current = inbox.setdefault(step, {})
        for sender, gossip in messages:
            if gossip.step == step:
                current[sender] = gossip
            elif gossip.step > step:
                inbox.setdefault(gossip.step, {})[sender] = gossip
            elif gossip.last:  # of a step that was closed without it
                self._stop_awaiting({sender})
                self.partial |= gossip.partial
        may_be_complete = absent or len(current) >= len(self._talking)
        return self.advance(absent) if step and may_be_complete else []

    def advance(self, absent: frozenset[int], overdue: int = 0) -> list[Send]:
        """Closes every step that lacks only the `absent` neighbours, and those up to `overdue` whatever they lack."""
        sends: list[Send] = []
        while self._step <= self._final_step:
            heard = self._inbox.get(self._step, _NOTHING)
            on_time = True  # whether every neighbour that is not absent was heard
            if not all(map(heard.__contains__, self._talking)):
                on_time = bool(absent) and all(peer in heard or peer in absent for peer in self._talking)
                if not on_time and self._step > overdue:
                    break
                self.partial = True
            sends += self._close(heard, on_time)
        return sends

    def repeat_for(self, neighbour: int, absent: frozenset[int]) -> list[Send]:
        """Tells all again to a neighbour that has lost its state. What it said before still holds."""
        if neighbour not in self._neighbours or neighbour in (self._outsiders or ()):
            return []
        sends = [Send((neighbour,), gossip) for gossip in self._sent or ()]
        is_awaited = neighbour in self._talking and self._step > 0 and not self.done
        if is_awaited and neighbour in self._restarted:
            self._stop_awaiting({neighbour})
            self.partial = True
            return sends + self.advance(absent)
        self._restarted = tuple(sorted({*self._restarted, neighbour}))
        return sends

    def _close(self, heard: Mapping[int, Gossip], on_time: bool) -> list[Send]:
        plan, step = self._plan, self._step
        if plan.degrees and step == 1:
            self.neighbour_degrees = tuple([gossip.degree for gossip in heard.values()])
        told: list[Ring] = []
        finished: list[int] = []  # the neighbours whose message was their last
        for sender, gossip in heard.items():
            told += gossip.rings
            if gossip.last:
                finished.append(sender)
            if gossip.partial:
                self.partial = True
        if len(finished) == len(self._neighbours):  # as in the plan's last step
            self._talking = ()
        elif finished:
            self._stop_awaiting(set(finished))
        if plan.budget is not None:
            news = self._learn_within(plan.budget, heard, finished, told)
        else:
            news = self.table.learn(told) if told else ()

        # An empty ring of all nodes is the edge of the component; an empty ring of reporters is not.
        reached_edge = not news and on_time and plan.true_hops and not plan.reporters_only
        if reached_edge or not self._talking:
            self._final_step = step
        elif plan.enough is not None and self.table.entries >= plan.enough:
            self._final_step = min(self._final_step, step + plan.margin)
        self._step += 1
        self._inbox.pop(step, None)
        if step == self._final_step or not self._inbox:
            self._inbox.clear()  # which also frees the dictionary's memory
        return self._tell(news) if step < plan.steps else []

    def _learn_within(
        self, budget: int, heard: Mapping[int, Gossip], finished: list[int], told: list[Ring]
    ) -> tuple[Ring, ...]:
        """Returns the rings to pass on."""
        neighbour_is_full = bool(finished) and not all(heard[peer].rings for peer in finished)
        news = self.table.learn(told) if told and not neighbour_is_full else ()
        hubs = {peer for peer, gossip in heard.items() if gossip.degree > budget} if self._step == 1 else None
        if hubs:  # they stop at their first ring, so they need nothing more
            self._stop_awaiting(hubs)
        # It is a hub itself, so its first ring fits in no neighbour's table.
        if len(self._neighbours) > budget:
            news = ()
        if finished or hubs or not news:
            self._final_step = self._step
        return news

    def _stop_awaiting(self, neighbours: Container[int]) -> None:
        self._talking = tuple([peer for peer in self._talking if peer not in neighbours])

    def _tell(self, news: tuple[Ring, ...]) -> list[Send]:
        plan, step = self._plan, self._step
        if news and news[-1].hops >= plan.reach:  # one hop further, it would be out of reach
            news = news[:-1]
        last = step > self._final_step or step == plan.steps
        degree = len(self._neighbours) if plan.degrees and step == 1 else 0
        make = self._kind if news else _shared[self._kind]
        gossip = make(step, news, last, self.partial, degree)
        if self._sent is not None:
            self._sent.append(gossip)
        to = sorted({*self._talking, *self._restarted}) if self._restarted else self._talking
        return [Send(to, gossip)] if to else []
