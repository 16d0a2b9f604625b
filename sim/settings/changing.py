"""Telling the user where changing links leave the detector less to go on than they may think."""

from collections.abc import Iterator

from sim.base.errors import counted
from sim.links.conditions import Conditions
from sim.networks.network import Network
from sim.settings.effective import EffectiveSettings


def notes_on_changing_links(settings: EffectiveSettings, conditions: Conditions) -> Iterator[str]:
    if settings.command == "simulate":
        return
    if timeline := conditions.changes.timeline:
        yield from _on_start(settings, conditions, Network(conditions.world.true.labels, timeline.initial))
    if settings.epoch_rounds and settings.changes_links:
        yield from _on_epochs(settings, conditions, settings.epoch_rounds)


def _on_start(settings: EffectiveSettings, conditions: Conditions, at_first: Network) -> Iterator[str]:
    world = conditions.world
    if 2 * len(at_first.edges) < len(world.true.edges) and not settings.refresh:
        cure = "--refresh" if settings.command == "monitor" else "leaving out --link-times"
        yield (
            f"nodes learn their neighbourhoods at time 0, when only {len(at_first.edges):,} of the "
            f"{len(world.true.edges):,} pairs that ever meet are linked; {cure} lets them see more"
        )
    linked = int((at_first.components == at_first.components[world.sink]).sum())
    if linked + len(conditions.uplinked) < settings.min_coverage * world.true.size:
        others = counted(linked - 1, "other node")
        yield f"at time 0 links join the sink to only {others}; --uplinks lets it hear from all"


def _on_epochs(settings: EffectiveSettings, conditions: Conditions, epoch_rounds: float) -> Iterator[str]:
    if "epoch_rounds" not in settings.given:
        yield f"links change in rounds, and an epoch lasts {epoch_rounds:,g} of them (--epoch-rounds)"
    if not (contacts := conditions.world.contacts):
        return
    last = int(max(0, contacts.end - settings.start_spread) // epoch_rounds)
    if settings.has_own_reports or last < settings.epochs - 1:
        yield f"the last contact ends in epoch {last:,}, and after that there are no links"
    if settings.has_own_reports:
        yield "epoch 0 is polled as the first contact starts; the reports' own times are not matched to the contacts'"
