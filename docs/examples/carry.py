"""Store and forward: a node that has the sink's news gives it to everyone whom it meets.

Each node's output is the time at which the news reached it.
"""

from protocol import Output, Send, message


@message(phase="news")
class News:
    pass


class Carry:
    def __init__(self, me):
        self.me, self.has_news = me, False

    def start(self):
        return self.learn() if self.me.is_sink else []

    def receive(self, inbox):
        return [] if self.has_news else self.learn()

    def neighbours_changed(self, came, went):
        return [Send(came, News())] if self.has_news else []

    def learn(self):
        self.has_news = True
        return [Output(self.me.now), Send(self.me.neighbours, News())]
