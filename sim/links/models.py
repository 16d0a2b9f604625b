"""Models of a link. Each is a function of (sender, receiver, time, message) that gives a chance of loss, or a delay.

A user's own has labels in place of addresses, and is given the message only if it asks for it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from random import Random

import numpy as np

from protocol.link.messages import payload_of
from protocol.machine import ContractError
from sim.base.code import has_parameter, name_of
from sim.base.errors import InputError
from sim.links.times import Distribution
from sim.networks.world import World

Model = Callable[[int, int, float, object], float]


def always(value: float) -> Model:
    return lambda sender, receiver, time, message: value


def drawn(distribution: Distribution, rng: Random) -> Model:
    draw = distribution.draw
    return lambda sender, receiver, time, message: draw(rng)


def switched(before: Model, at: float, after: Model) -> Model:
    return lambda sender, receiver, time, message: (before if time < at else after)(
        sender, receiver, time, message
    )


def by_edge(world: World, attribute: str) -> Model:
    """Uplinks and spurious edges have no attribute, and take the greatest."""
    values = world.true.edge_values
    if values is None or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"--latency: every edge needs a {attribute!r} that is a number and not negative")
    low, high = np.sort(world.address[world.true.edges], axis=1).T.tolist()
    table = dict(zip(zip(low, high, strict=True), values.tolist(), strict=True))
    slowest = max(table.values(), default=1)
    return lambda sender, receiver, time, message: table.get(
        (min(sender, receiver), max(sender, receiver)), slowest
    )


def in_bursts(loss: Model, length: float, rng: Random) -> Model:
    """Gilbert's two-state channel in continuous time, sampled only when it is used."""
    last_sample: dict[tuple[int, int], tuple[float, float]] = {}  # its time and state, by sender and receiver

    def sample(sender: int, receiver: int, time: float, message: object) -> float:
        """The link's state, as its chance of loss: 1 in a burst, and 0 between them."""
        share = loss(sender, receiver, time, message)
        if share in (0, 1):
            return share
        then, last_state = last_sample.get((sender, receiver), (-math.inf, 0.0))
        # The chance of being in a burst decays from the last state to the long-run share.
        memory = math.exp(-abs(time - then) / (length * (1 - share)))
        chance = share + (last_state - share) * memory
        state = 1.0 if rng.random() < chance else 0.0
        last_sample[sender, receiver] = time, state
        return state

    return sample


@dataclass(frozen=True, eq=False)
class ByLabel:
    """A user's function, as a model whose values are checked."""

    function: Callable[..., object]
    labels: list[str]  # by address
    setting: str  # its name in an error message
    most: float  # the greatest value allowed

    @cached_property
    def sees_messages(self) -> bool:
        return has_parameter(self.function, "message")

    def __call__(self, sender: int, receiver: int, time: float, message: object) -> float:
        if self.sees_messages:
            value = self._given_message(self.labels[sender], self.labels[receiver], time, payload_of(message))
        else:
            value = self.function(self.labels[sender], self.labels[receiver], time)
        if type(value) is float or type(value) is int:
            number: float = value
        elif isinstance(value, Real | np.bool_):
            number = float(value)
        else:
            raise self._fault(sender, receiver, repr(value))
        if not 0 <= number <= self.most:
            raise self._fault(sender, receiver, str(number))
        return number

    def _given_message(self, sender: str, receiver: str, time: float, message: object) -> object:
        try:
            return self.function(sender, receiver, time, message=message)
        except AttributeError as error:
            if message is not None or error.obj is not None:
                raise
            raise ContractError(
                f"the {self.setting} function {name_of(self.function)} failed: {error}. Its `message` is None where "
                "no message of yours is carried, as in an acknowledgement, so test it with isinstance"
            ) from error

    def _fault(self, sender: int, receiver: int, shown: str) -> ContractError:
        return ContractError(
            f"the {self.setting} function {name_of(self.function)} gave {shown:.60} from {self.labels[sender]!r} to "
            f"{self.labels[receiver]!r}, but must give a number from 0 to {self.most:g}"
        )
