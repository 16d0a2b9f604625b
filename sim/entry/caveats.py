"""Reasons to doubt a verdict that the simulator can see and the sink cannot."""

from dataclasses import replace

from protocol.detector.decision.contract import SnapshotTest, Verdict
from protocol.detector.decision.permutation import PermutationTest
from sim.base.arrays import Mask
from sim.engines.arrays.nodes import strata_of
from sim.networks.world import World
from sim.outbreaks.snapshots import Observation


def unless_left_out(verdict: Verdict, observation: Observation) -> Verdict:
    """Makes a `uniform` verdict inconclusive if over a third of the reporters were not looked at."""
    outside = observation.left_out
    everyone = outside + int(observation.snapshot.reporting.sum())
    if verdict.outcome != "uniform" or not _is_over_a_third(outside, everyone):
        return verdict
    reason = (
        f"{outside:,} of the {everyone:,} reporters lie outside the largest component and played no part; "
        "give --component all"
    )
    return replace(verdict, outcome="inconclusive", reason=reason)


def notes_on_groups(world: World, test: SnapshotTest, reporting: Mask) -> list[str]:
    """Describes the groups of --strata, and says if they are too few or too small to be of use."""
    if not (isinstance(test, PermutationTest) and test.strata.by_attribute):
        return []
    strata = strata_of(world, test.strata).values()
    everyone = int(reporting.sum())
    immovable = sum(len(nodes) for nodes in strata if reporting[nodes].all())
    notes = [f"groups for the redraws: {len(strata):,}, the largest of size {max(map(len, strata)):,}"]
    if len(strata) == 1:
        notes.append("all nodes are in one group, so the redraws allow for no difference between them")
    if _is_over_a_third(immovable, everyone):
        notes.append(
            f"the groups are too small for much power: {immovable:,} of {everyone:,} reporters are in one where "
            "everyone reports, so no redraw can move them"
        )
    return notes


def _is_over_a_third(part: int, whole: int) -> bool:
    return 3 * part > whole
