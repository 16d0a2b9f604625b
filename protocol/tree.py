"""A spanning tree and its convergecast, by the echo algorithm (Chang 1982, Segall 1983).

The rules:

1. The sink sends `Explore` to all its peers.
2. A node takes the sender of its first `Explore` as its parent, and explores its other peers.
3. Each of those answers once: with an `Explore` of its own if it is not a child, or with its subtree's counts.
4. A node that has all its answers, and its own bit, answers its parent.

One message crosses each link in each direction. With equal latencies the tree is a shortest-path tree.
"""

from protocol.machine import Send
from protocol.messages import Explore, Message


class Tree:
    """One node's place in the tree."""

    __slots__ = ("_peers", "answers", "awaited", "children", "joined", "owes_answer", "parent", "question")

    def __init__(self, peers: tuple[int, ...]) -> None:
        self._peers = peers
        self.joined = False
        self.owes_answer = False
        self.question: Message | None = None
        self.parent: int | None = None
        self.children: list[int] = []
        self.awaited: set[int] = set()
        self.answers: list[Message] = []

    def join(self, parent: int | None) -> list[Send]:
        self.joined = self.owes_answer = True
        self.parent = parent
        others = [peer for peer in self._peers if peer != parent]
        self.awaited = set(others)
        return [Send(others, Explore())] if others else []

    def hear_explore(self, sender: int) -> list[Send]:
        if not self.joined:
            return self.join(sender)
        self.awaited.discard(sender)
        return []

    def hear_answer(self, sender: int, answer: Message) -> None:
        if sender in self.awaited:
            self.awaited.remove(sender)
            if self.question is None:
                self.children.append(sender)
            self.answers.append(answer)

    def ask(self, question: Message) -> list[Send]:
        self.question, self.owes_answer, self.awaited = question, True, set(self.children)
        return [Send(self.children, question)] if self.children else []

    def take_answers(self) -> list[Message]:
        answers, self.answers, self.owes_answer = self.answers, [], False
        return answers
