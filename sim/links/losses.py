"""Loss that differs from link to link: as it was measured, or as distance predicts it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim.base.arrays import Floats, Ints
from sim.base.errors import InputError, quoted
from sim.base.seeds import stream
from sim.base.specs import Signed, bind
from sim.links.models import Model
from sim.networks.network import Measurements, Network
from sim.networks.world import World


class Quality(NamedTuple):
    """For each edge of a network, the loss from its low end to its high end, and back."""

    losses: Floats
    note: str  # tells the user where they came from


@dataclass(frozen=True)
class LossSpec:
    find: Callable[[Network, Network, int], Quality]  # from the whole network, its simulated part, and a seed
    least: float  # a link that delivers less in either direction is not used
    # What the network's reader must keep for `find`.
    edge_attribute: str | None = None
    node_attributes: tuple[str, ...] = ()


def edge(*, attribute: str = "", delivery: str = "", least: float = 0) -> LossSpec:
    if bool(attribute) == bool(delivery):
        raise InputError("edge takes either attribute=NAME, which holds loss, or delivery=NAME")

    def find(whole: Network, network: Network, seed: int) -> Quality:
        name = attribute or delivery
        measured = _measurements(whole, name)
        outside = measured.values[(measured.values < 0) | (measured.values > 1)]
        if len(outside):
            raise InputError(f"{name!r} must be a share from 0 to 1, not {outside[0]:g}")
        means, note = _measured_means(measured, network, name)
        losses = 1 - means if delivery else means
        return Quality(np.nan_to_num(losses, nan=1), note)

    return LossSpec(find, least, attribute or delivery)


def gain(*, power: Signed = 0, noise: Signed = math.nan, frame: int = 50, least: float = 0) -> LossSpec:
    """From each direction's `gain` in dB. The noise floor is the receiver's `noise`, unless one is given for all."""

    def find(whole: Network, network: Network, seed: int) -> Quality:
        gains, note = _measured_means(_measurements(whole, "gain"), network, "gain")
        floors = _noise_floors(whole, network) if math.isnan(noise) else np.full(network.size, noise)
        at_receivers = floors[network.edges[:, ::-1]]
        return Quality(np.nan_to_num(_frame_loss(power + gains - at_receivers, frame), nan=1), f"by {note}")

    return LossSpec(find, least, "gain", node_attributes=("noise",))


def _noise_floors(whole: Network, network: Network) -> Floats:
    floors = whole.attributes.get("noise", {})
    try:
        return np.array([float(floors[label]) for label in network.labels])
    except (KeyError, ValueError):
        raise InputError(
            "not every node has a number for 'noise'; give one for all, as in gain:noise=-95"
        ) from None


def _measurements(whole: Network, name: str) -> Measurements:
    if whole.measured is None or np.isnan(whole.measured.values).all():
        raise InputError(f"no edge has a number for {name!r}")
    return whole.measured


def _measured_means(measured: Measurements, network: Network, name: str) -> tuple[Floats, str]:
    """Each edge's mean in each direction, and a note. It is NaN where direction counts and one was never measured."""
    labels, ends, values, directed = measured
    nodes = np.array([network.index.get(label, -1) for label in labels])  # -1 outside the simulated part
    sender, receiver = nodes[ends].T
    kept = (sender >= 0) & (sender != receiver) & ~np.isnan(values)
    arcs = _arc_numbers(network, sender, receiver)[kept]
    arc_count = 2 * len(network.edges)
    totals = np.bincount(arcs, values[kept], arc_count).reshape(-1, 2)
    counts = np.bincount(arcs, minlength=arc_count).reshape(-1, 2)

    unmeasured = network.edges[~counts.any(axis=1)]
    if len(unmeasured):
        first, second = (quoted(network.labels[end]) for end in unmeasured[0])
        raise InputError(f"the link between {first} and {second} has no number for {name!r}")
    some_link_has_both_directions = counts.all(axis=1).any()
    if not directed and not some_link_has_both_directions:
        means = totals.sum(axis=1) / counts.sum(axis=1)
        return np.column_stack([means, means]), f"the mean {name!r} of each link, the same both ways"
    note = f"the mean {name!r} of each direction; never measured, and so lost: {int((counts == 0).sum()):,}"
    return totals / np.where(counts, counts, np.nan), note


def _arc_numbers(network: Network, sender: Ints, receiver: Ints) -> Ints:
    """Indices into a flattened table with a row for each edge, and columns for low to high and for high to low."""
    edge_keys = network.edges @ (network.size, 1)
    keys = np.minimum(sender, receiver) * network.size + np.maximum(sender, receiver)
    rows = np.searchsorted(edge_keys, keys)
    columns = np.where(sender > receiver, 1, 0)
    arcs: Ints = 2 * rows + columns
    return arcs


def distance(
    *,
    exponent: float = 4.7,
    sigma: float = 3.2,
    reference: float = 55.4,
    power: Signed = 0,
    noise: Signed = -105,
    frame: int = 50,
    scale: float = 1,
    least: float = 0,
) -> LossSpec:
    """Log-distance path loss, with shadowing that is drawn once for each pair. docs/radio.md has the sources."""

    def find(whole: Network, network: Network, seed: int) -> Quality:
        low, high = _points(whole, network)[network.edges.T]
        metres = scale * np.linalg.norm(low - high, axis=1)
        shadowing = stream(seed, "shadowing").normal(0, sigma, len(metres))
        beyond_a_metre = 10 * exponent * np.log10(np.maximum(metres, 1))  # `reference` is the loss at one
        signal_to_noise = power - noise - reference - beyond_a_metre - shadowing
        losses = _frame_loss(signal_to_noise, frame)
        note = f"by distance, over links of up to {metres.max(initial=0):,.3g} m"
        return Quality(np.column_stack([losses, losses]), note)

    return LossSpec(find, least, node_attributes=("x", "y", "z"))


def _frame_loss(signal_to_noise: Floats, frame: int) -> Floats:
    return np.asarray(1 - (1 - bit_error_rate(signal_to_noise)) ** (8 * frame))


def bit_error_rate(decibels: Floats) -> Floats:
    """Of IEEE 802.15.4's O-QPSK at 2.4 GHz, at this ratio of signal to noise. The numbers are its formula's."""
    ratio = 10 ** (np.clip(decibels, -100, 100) / 10)
    terms = [(-1) ** k * math.comb(16, k) * np.exp(20 * ratio * (1 / k - 1)) for k in range(2, 17)]
    return np.asarray(np.clip(np.sum(terms, axis=0) / 30, 0, 0.5))


def _points(whole: Network, network: Network) -> Floats:
    """The position of each node of `network`."""
    axes = [whole.attributes[name] for name in "xyz" if whole.attributes.get(name)]
    if not whole.places and len(axes) < 2:
        raise InputError(
            "it needs positions: a file of them, node attributes x and y, or a geometric or grid network"
        )
    try:
        if whole.places:
            rows = {label: row for row, label in enumerate(whole.places.labels)}
            points = whole.places.metres[[rows[label] for label in network.labels]]
        else:
            points = np.array(
                [[float(axis[label].replace(",", ".")) for axis in axes] for label in network.labels]
            )
    except (KeyError, ValueError) as error:
        raise InputError(f"every node needs a position, in numbers: {error}") from None
    if not np.isfinite(points).all():
        raise InputError("every node needs a position that is finite")
    return points


_MODELS: dict[str, Callable[..., LossSpec]] = {"edge": edge, "distance": distance, "gain": gain}


def loss_spec(spec: str) -> LossSpec:
    chosen = bind(spec, _MODELS, "model")()
    if chosen.least > 1:
        raise InputError("least is a share, from 0 to 1")
    return chosen


def by_link(world: World) -> Model:
    """Uplinks and spurious edges have no loss of their own, and take the mean of the links that are used."""
    assert world.losses is not None
    keys = (world.true.size, 1)
    is_used = np.isin(world.true.edges @ keys, world.known.edges @ keys)
    losses = world.losses[is_used]
    low, high = world.address[world.true.edges[is_used]].T.tolist()
    links = zip(low + high, high + low, strict=True)
    table = dict(zip(links, losses.T.ravel().tolist(), strict=True))
    usual = float(losses.mean()) if table else 0
    return lambda sender, receiver, time, message: table.get((sender, receiver), usual)
