"""Reliable delivery on a shared medium, where every retransmission takes room from all the neighbours.

Frames, acknowledgements and giving up are as in `reliable.py`. Only their timing differs:

1. A node sends in turns, of a few frames each: those that it has sent least often. So it never floods its own radio.
2. A turn lasts as long as its receivers need to answer, times a random factor, or until they all have.
3. Turns that bring few of their acknowledgements make the next ones longer, and good turns make them shorter.
4. A receiver holds its acknowledgements for a random time, so that those who cannot hear each other do not answer at
   once. A repeated frame shows that one was lost, and it then holds that peer's for longer.
5. A peer is given up on after `retries` turns in a row in which it was addressed, and acknowledged nothing.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, NamedTuple

from protocol.link.messages import Frame
from protocol.link.reliable import Reliable
from protocol.link.rules import MOST_BACK_OFF, LinkRules
from protocol.machine import Delivery, Effect, Machine, Me, Send, Timer
from protocol.wire import Wire

_FRAMES_IN_A_BATCH = 4


class _BatchTimer(NamedTuple):
    batch: int


class _AckTimer(NamedTuple):
    peer: int


@dataclass(slots=True)
class _Pending:
    frame: Frame
    to: Sequence[int]
    phase: str
    tries: int = 0


class Paced(Reliable):
    __slots__ = (
        "_ack_delays",
        "_awaited",
        "_back_off_slots",
        "_batch",
        "_delayed_acks",
        "_pending",
        "_rng",
        "_slot",
        "_timer_is_set",
        "_unanswered",
    )

    def __init__(self, machine: Machine, me: Me, rules: LinkRules, wire: Wire) -> None:
        super().__init__(machine, me.boot, rules, wire)
        self._rng, self._slot = Random(f"{me.seed} {me.address} {me.boot} link"), rules.frame_time
        self._pending: list[_Pending] = []
        self._batch, self._back_off_slots = 0, 1.0 + len(me.neighbours) / 4
        self._awaited: list[tuple[int, int]] = []  # the peers and numbers of this turn
        self._timer_is_set = False  # for a turn to end
        self._unanswered = Counter[int]()
        self._delayed_acks: dict[int, dict[tuple[int, int], list[int]]] = {}
        self._ack_delays: dict[int, float] = dict.fromkeys(me.neighbours, self._back_off_slots)  # in slots

    def receive(self, inbox: Sequence[Delivery]) -> list[Effect]:
        effects = super().receive(inbox)
        if self._awaited and not any(number in self._unacked[peer] for peer, number in self._awaited):
            effects += self._end_batch()
        return effects

    def expire(self, token: Any) -> list[Effect]:
        if type(token) is _AckTimer:
            return super()._acknowledgements(self._delayed_acks.pop(token.peer))
        if type(token) is not _BatchTimer:
            return super().expire(token)
        if token.batch != self._batch:
            return []
        return self._end_batch() if self._awaited else self._send_batch()

    def _is_new(self, sender: int, frame: Frame) -> bool:
        new, hold = super()._is_new(sender, frame), self._ack_delays.get(sender, 1)
        if sender not in self._delayed_acks:
            self._ack_delays[sender] = (
                max(1, 0.8 * hold) if new else min(1.5 * hold, 2 * self._timeout / self._slot)
            )
        return new

    def _acknowledgements(self, numbers_by_peer: dict[tuple[int, int], list[int]]) -> list[Effect]:
        timers: list[Effect] = []
        for (peer, boot), numbers in numbers_by_peer.items():
            if peer not in self._delayed_acks:
                timers.append(
                    Timer(self._rng.random() * self._ack_delays[peer] * self._slot, _AckTimer(peer))
                )
            self._delayed_acks.setdefault(peer, {}).setdefault((peer, boot), []).extend(numbers)
        return timers

    def _transmit(self, send: Send) -> list[Effect]:
        self._pending.append(_Pending(send.message, send.to, send.phase))
        return self._back_off()

    def _retransmit(self, retry: Any) -> list[Effect]:
        self._pending += [_Pending(frame, to, "retransmission") for frame, to in retry.frames]
        return self._back_off()

    def _retry_timer(self, retry: Any) -> list[Effect]:
        return []

    def _back_off(self) -> list[Effect]:
        """Neighbours that were prompted by one frame must not all begin together."""
        if self._timer_is_set or not self._pending:
            return []
        self._batch, self._timer_is_set = self._batch + 1, True
        return [
            Timer(
                min(self._rng.random() * self._back_off_slots * self._slot, 2 * self._timeout),
                _BatchTimer(self._batch),
            )
        ]

    def _send_batch(self) -> list[Effect]:
        for entry in self._pending:
            entry.to = [
                peer
                for peer in entry.to
                if entry.frame.number in self._unacked[peer] and peer not in self._given_up
            ]
        self._pending = [entry for entry in self._pending if entry.to]
        chosen = sorted(self._pending, key=lambda entry: entry.tries)[:_FRAMES_IN_A_BATCH]
        self._timer_is_set = bool(chosen)
        if not chosen:
            return []
        sends: list[Effect] = []
        for entry in chosen:
            sends.append(Send(entry.to, entry.frame, "retransmission" if entry.tries else entry.phase))
            entry.tries += 1
        self._awaited = [(peer, entry.frame.number) for entry in chosen for peer in entry.to]
        slots = (2 * len(chosen) + len({peer for peer, _ in self._awaited}) + 2 * self._back_off_slots) * (
            1 + self._rng.random()
        )
        return [
            *sends,
            Timer(min(slots * self._slot, (MOST_BACK_OFF - 2) * self._timeout), _BatchTimer(self._batch)),
        ]

    def _end_batch(self) -> list[Effect]:
        addressed = {peer for peer, _ in self._awaited}
        answered = {peer for peer, number in self._awaited if number not in self._unacked[peer]}
        self._awaited, self._timer_is_set, self._batch = [], False, self._batch + 1
        factor = 0.7 if 2 * len(answered) > len(addressed) else 1.5
        self._back_off_slots = min(max(1, factor * self._back_off_slots), 2 * self._timeout / self._slot)
        for peer in addressed:
            self._unanswered[peer] = 0 if peer in answered else self._unanswered[peer] + 1
        silent = sorted(peer for peer in addressed if self._unanswered[peer] > self._rules.retries)
        for peer in silent:
            del self._unanswered[peer]
        return [*(self._give_up(silent) if silent else []), *self._back_off()]
