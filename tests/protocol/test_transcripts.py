"""Golden transcripts on five nodes. Rewrite them with UPDATE_TRANSCRIPTS=1, and read the difference.

0 - 1 - 3 - 4      0 is the sink; 1, 3 and 4 report
 \\     /
  - 2 -
"""

import heapq
import os
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

from protocol.detector.discovery.messages import Gossip
from protocol.detector.node import Detector
from protocol.detector.tree.messages import Answer, Explore, FullAnswer, FullInvitation
from protocol.link.messages import Ack, Heartbeat
from protocol.link.rules import LinkRules
from protocol.link.stack import with_link_layer
from protocol.machine import Event, Me, Send, Timer
from protocol.wire import Wire
from tests.support import fixed_deployment

NEIGHBOURS = {0: (1, 2), 1: (0, 3), 2: (0, 3), 3: (1, 2, 4), 4: (3,)}
REPORTERS = {1, 3, 4}


def describe(message):
    if isinstance(message, Ack):
        return "ack " + ", ".join(f"#{number}" for number in message.numbers)
    if isinstance(message, Heartbeat):
        return "ping" if message.ping else "heartbeat"
    body, text = message.body, type(message.body).__name__.lower()
    if isinstance(body, Gossip):
        text = "gossip: " + ("I report" if body.rings[0].reporters else "I do not report")
    elif isinstance(body, Explore):
        text = f"explore, wave {body.wave}"
    elif isinstance(body, FullInvitation):
        text = f"call, wave {body.wave}, for {list(body.missing)}"
    elif isinstance(body, Answer | FullAnswer):
        text = (
            f"answer, wave {body.wave}: {body.body.hotspots if body.body else 0} hot of {list(body.members)}"
            + ", disturbed" * body.disturbed
        )
    return f"#{message.number} {text}"


def transcript(lose=None, repeat=None, crash=None):
    """`lose` and `repeat` name one transmission as (time, sender, receiver); `crash` is (time, node)."""
    deployment = fixed_deployment(len(NEIGHBOURS), radius=1, threshold=2, min_coverage=0)
    deployment = replace(deployment, link=LinkRules(reliable=True, timeout=3, retries=2))
    machines = {
        v: with_link_layer(
            Detector(me := Me(v, peers, v in REPORTERS, v == 0, deployment=deployment)),
            me,
            deployment.link,
            Wire(),
        )
        for v, peers in NEIGHBOURS.items()
    }
    lines, queue, order = [], [], count()

    def perform(time, node, effects):
        for effect in effects:
            if isinstance(effect, Timer):
                heapq.heappush(queue, (time + effect.delay, next(order), node, None, effect.token))
            elif isinstance(effect, Send):
                for receiver in effect.to:
                    acknowledges = isinstance(effect.message, Ack)
                    copies = {(lose, False): 0, (repeat, False): 2}.get(
                        ((time, node, receiver), acknowledges), 1
                    )
                    remark = (
                        " (again)" * (effect.phase == "retransmission")
                        + ["  <-- LOST", "", "  <-- DUPLICATED"][copies]
                    )
                    lines.append(f"{time:3}  {node} > {receiver}  {describe(effect.message)}{remark}")
                    for copy in range(copies):
                        heapq.heappush(queue, (time + 1 + copy, next(order), receiver, node, effect.message))
            elif isinstance(effect, Event):
                lines.append(f"{time:3}  {node}: {effect.name} {effect.details or effect.peer}")
            else:
                effect = effect.value
                found = f"{effect.hotspots} hotspots among {effect.nodes} nodes, complete: {effect.complete}"
                lines.append(f"{time:3}  verdict: {effect.outcome}, {found}")

    for node, machine in machines.items():
        perform(0, node, machine.start())
    while queue:
        time, _, node, sender, content = heapq.heappop(queue)
        if crash and time >= crash[0] and machines.pop(crash[1], None):
            lines.append(f"{crash[0]:3}  {crash[1]} CRASHES")
        if machine := machines.get(node):
            perform(
                time,
                node,
                machine.expire(content) if sender is None else machine.receive([(sender, content)]),
            )
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("name", "fault", "verdict"),
    [
        ("loss", {"lose": (0, 4, 3)}, "3 hotspots among 5 nodes, complete: True"),
        ("duplicate", {"repeat": (3, 4, 3)}, "3 hotspots among 5 nodes, complete: True"),
        ("repair", {"crash": (4, 1)}, "2 hotspots among 4 nodes, complete: False"),
    ],
)
def test_transcript(name, fault, verdict):
    text, golden = transcript(**fault), Path(__file__).with_name("transcripts") / f"{name}.txt"
    if os.environ.get("UPDATE_TRANSCRIPTS"):
        golden.write_text(text)
    assert verdict in text
    assert text == golden.read_text()
