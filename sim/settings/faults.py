"""From settings to the conditions that a run is put through."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from protocol.link.rules import LinkRules
from sim.base.errors import InputError, errors_prefixed, flag
from sim.engines.costs import Energy
from sim.links.carrier import Links
from sim.links.changes import LinkChanges
from sim.links.conditions import Conditions, Sockets, UserProcesses
from sim.links.facts import GlobalFacts
from sim.links.failures import Failures, Partition, Span, spans, victims_among
from sim.links.losses import MovingLoss, by_link, loss_spec
from sim.links.medium import Mac, mac_spec
from sim.links.models import ByLabel, Model, by_edge
from sim.links.times import LONGEST, Distribution, distribution
from sim.links.timing import Recovery, link_rules
from sim.networks.contacts import LinkChange
from sim.networks.world import World
from sim.settings.effective import EffectiveSettings

_MAX_COMMAS_IN_A_LABEL = 9


def energy_of(settings: EffectiveSettings) -> Energy:
    mac = _mac(settings)
    return Energy(
        radio=settings.radio or bool(mac),
        send=settings.energy_send,
        receive=settings.energy_receive,
        listen=settings.energy_listen,
        mac=mac,
    )


def conditions_for(world: World, settings: EffectiveSettings) -> tuple[Conditions, GlobalFacts]:
    """The conditions, and the facts from which their timeouts were set."""
    if settings.engine == "array":
        return Conditions(world), GlobalFacts(world, Links())
    links = Links(
        latency=_latency(world, settings),
        loss=_loss(world, settings),
        burst=settings.burst,
        duplicate=settings.duplicate,
        until=_ends_of_faults(settings),
        fifo=settings.fifo,
        mtu=settings.mtu,
        bandwidth=settings.bandwidth,
        mac=_mac(settings),
        is_broadcast=energy_of(settings).radio,
    )
    conditions = Conditions(
        world,
        links,
        _failures(world, settings),
        UserProcesses(settings.processes, are_faults=settings.process_faults),
        LinkChanges(world.timeline, _listed_changes(world, settings)),
        uplinks=_uplinks(settings),
        time_limit=math.inf if settings.time_limit is None else settings.time_limit,
        deadline=settings.deadline,
        sockets=Sockets(settings.workers, settings.round_seconds) if settings.engine == "udp" else None,
    )
    facts = GlobalFacts(world, links)
    rules = link_rules(conditions, Recovery(settings.reliable, settings.timeout, settings.retries), facts)
    processes = replace(conditions.processes, on_fault=_on_process_fault(settings, rules))
    return replace(conditions, rules=rules, processes=processes), facts


def notes_on_spared_sink(settings: EffectiveSettings) -> list[str]:
    """A user's protocol may have no use for a sink, and a node that never fails then flatters it."""
    random_faults = [flag(name) for name in ("churn", "crash_fraction") if getattr(settings, name)]
    sink_was_chosen = "sink" in settings.given or "sink_policy" in settings.given
    if settings.command != "simulate" or sink_was_chosen or not random_faults:
        return []
    return [
        f"the sink, by default the node of highest degree, is spared by {' and '.join(random_faults)}. "
        "If your protocol has no sink, give --sink-policy none"
    ]


def _uplinks(settings: EffectiveSettings) -> Literal["components", "all", "none"]:
    if settings.uplinks:
        return "all"
    return "none" if settings.mobility and settings.component != "all" else "components"


def _listed_changes(world: World, settings: EffectiveSettings) -> tuple[LinkChange, ...]:
    changes = []
    for name, up in (("link_remove", False), ("link_add", True)):
        for ends, time in _events(world, settings, name):
            if len(set(ends)) != 2 or len(ends) != 2:
                raise InputError(
                    f"{flag(name)}: {','.join(map(world.label_at, ends))} is not two different nodes"
                )
            changes.append(LinkChange(time, ends[0], ends[1], up))
    return tuple(changes)


def _on_process_fault(settings: EffectiveSettings, rules: LinkRules) -> Literal["allow", "note", "stop"]:
    """What happens when a user's process crashes a node or changes a link: nothing more, a note, or an error."""
    if settings.given.get("process_faults") is False:
        return "stop"
    if rules.timeout is not None:  # so the nodes can cope
        return "allow"
    return "note" if settings.reliable is False else "stop"  # --no-reliable asks to see what happens


def _ends_of_faults(settings: EffectiveSettings) -> dict[str, float]:
    ends = {}
    for text in settings.until:
        name, _, when = text.partition("@")
        with errors_prefixed(f"--until {text}"):
            if name not in ("loss", "duplicate", "latency") or name in ends or not when[:1].isdigit():
                raise InputError("expected loss, duplicate or latency, once each, then @ and a time")
            if not settings.given.get(name) or (name == "latency" and settings.mac):
                raise InputError(f"there is no {flag(name)} to end")
        ends[name] = distribution(when, "--until").high
    return ends


def _mac(settings: EffectiveSettings) -> Mac | None:
    return mac_spec(settings.mac) if settings.mac else None


def _loss(world: World, settings: EffectiveSettings) -> float | Model:
    if callable(settings.loss):
        return ByLabel(settings.loss, world.labels_by_address, "loss", 1)
    if not isinstance(settings.loss, str):
        return float(settings.loss)
    if world.movement and (path_loss := loss_spec(settings.loss).path_loss):
        return MovingLoss(by_link(world), path_loss, world.movement, world, settings.seed)
    return by_link(world)


def _latency(world: World, settings: EffectiveSettings) -> Distribution | Model:
    if callable(settings.latency):
        return ByLabel(settings.latency, world.labels_by_address, "latency", LONGEST)
    latency = distribution(settings.latency, "--latency")
    return by_edge(world, latency.attribute) if latency.attribute else latency


def _failures(world: World, settings: EffectiveSettings) -> Failures:
    crash_time = distribution(settings.crash_time, "--crash-time")
    if crash_time.attribute:
        raise InputError("--crash-time cannot come from an edge attribute")
    if settings.churn > world.true.size:
        raise InputError(f"--churn counts crashes a round, and there are only {world.true.size:,} nodes")
    crashes_any = victims_among(world, settings.crash_fraction) > 0
    return Failures(
        start_spread=settings.start_spread,
        crashes=_times_by_node(world, settings, "crash"),
        restarts=_times_by_node(world, settings, "restart"),
        fraction=settings.crash_fraction if crashes_any else 0,
        by_degree=settings.crash_by == "degree",
        crash_time=crash_time,
        churn=settings.churn,
        restart_after=settings.restart_after or math.inf,
        outages=_outages(world, settings),
        partitions=_partitions(world, settings),
    )


def _partitions(world: World, settings: EffectiveSettings) -> tuple[Partition, ...]:
    partitions = []
    for name, one_way in (("partition", False), ("partition_one_way", True)):
        for addresses, time in _events(world, settings, name):
            until_repair = spans([time], settings.repair)[0]
            partitions.append(Partition(until_repair, frozenset(addresses), one_way))
    if settings.repair and not partitions:
        raise InputError("--repair ends partitions, but there is none")
    return tuple(partitions)


def _outages(world: World, settings: EffectiveSettings) -> dict[tuple[int, int], list[Span]]:
    downs = _times_by_link(world, settings, "link_down")
    ups = _times_by_link(world, settings, "link_up")
    if ups.keys() - downs.keys():
        raise InputError("--link-up names a link that never goes down")
    return {link: spans(times, ups[link]) for link, times in downs.items()}


def _times_by_node(world: World, settings: EffectiveSettings, name: str) -> dict[int, list[float]]:
    times = defaultdict(list)
    for addresses, time in _events(world, settings, name):
        for address in addresses:
            times[address].append(time)
    return times


def _times_by_link(
    world: World, settings: EffectiveSettings, name: str
) -> dict[tuple[int, int], list[float]]:
    times = defaultdict(list)
    for ends, time in _events(world, settings, name):
        links_come = settings.mobility or settings.link_add or settings.uplinks
        if len(ends) != 2 or not (links_come or _are_linked(world, *world.node_at[ends].tolist())):
            raise InputError(f"{flag(name)}: {','.join(map(world.label_at, ends))} is not a link")
        one, other = ends
        times[one, other].append(time)
        times[other, one].append(time)
    return times


def _are_linked(world: World, one: int, other: int) -> bool:
    return bool(world.known.matrix[one, other]) or not {(one, other), (other, one)}.isdisjoint(world.uplinks)


def _events(world: World, settings: EffectiveSettings, name: str) -> Iterator[tuple[list[int], float]]:
    """The addresses and the time in each `A,B@TIME` of a setting."""
    for text in getattr(settings, name):
        who, at, when = text.rpartition("@")
        with errors_prefixed(f"{flag(name)} {text}"):
            if not at or when[:1].isalpha():
                raise InputError("expected nodes, then @ and a time, as in 17@2.5")
        time = distribution(when, flag(name)).high
        nodes = [world.locate(label, flag(name)) for label in _labels(world, who)]
        yield [int(world.address[node]) for node in nodes], time


def _labels(world: World, text: str) -> list[str]:
    """Splits at commas, except those inside a label. The longest label that the network has wins."""
    parts = text.split(",")
    labels = []
    while parts:
        lengths = range(min(len(parts), _MAX_COMMAS_IN_A_LABEL + 1), 0, -1)
        length = next((n for n in lengths if ",".join(parts[:n]).strip() in world.whole.index), 1)
        labels.append(",".join(parts[:length]).strip())
        del parts[:length]
    return labels
