"""Any neighbourhoods, sampler and statistics make a test that both engines agree on."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pytest

import sim
from protocol.declaring import Message, built_in
from protocol.detector.decision.lean import LeanStatistics
from protocol.detector.decision.max_t import MaxT
from protocol.detector.decision.permutation import PermutationTest
from protocol.detector.decision.rank_sampler import RankSampler
from protocol.detector.decision.score_sum import ScoreSum
from protocol.detector.decision.scores import majority
from protocol.detector.decision.set_sampler import SetSampler
from protocol.detector.decision.statistics import Statistic
from protocol.detector.discovery.neighbourhoods import ByBudget, ByHops, Scope
from sim.links.facts import GlobalFacts
from sim.results import findings
from sim.settings.kinds import TESTS
from tests.support import ROOT

NEIGHBOURHOODS = {
    "balls": ByHops(Scope((1, 2))),
    "nearest": ByHops(Scope((3, 9), nearest=True)),
    "budget": ByBudget(15),
}
SAMPLERS = {"sets": SetSampler(), "rank": RankSampler()}
STATISTICS = {
    "max-T": MaxT,
    "lean": lambda shells: LeanStatistics(),
    "score": lambda shells: ScoreSum(majority),
}
BASE = sim.Settings(graph="powerlaw:n=120", alpha=0.2, q=0.8, test="lean", redraws=19, component="all")


@pytest.fixture
def compose(monkeypatch):
    def use(neighbourhoods, sampler, statistics):
        def build(options):
            return PermutationTest(
                neighbourhoods=neighbourhoods,
                sampler=sampler,
                statistics=statistics,
                strata=options.strata,
                redraws=options.redraws,
                level=options.level,
            )

        monkeypatch.setitem(TESTS, "lean", replace(TESTS["lean"], build=build))

    return use


@pytest.mark.parametrize(
    "more", [{}, {"null": "degree", "noise_prob": 0.3}], ids=["plain", "strata and noise"]
)
@pytest.mark.parametrize("statistics", STATISTICS)
@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("sizing", NEIGHBOURHOODS)
def test_every_combination_of_parts(compose, sizing, sampler, statistics, more):
    neighbourhoods = NEIGHBOURHOODS[sizing]
    compose(neighbourhoods, SAMPLERS[sampler], STATISTICS[statistics](len(neighbourhoods.scope.sizes)))
    if statistics == "lean" and (sizing == "nearest" or sampler == "sets"):
        for engine in ("simpy", "array"):
            with pytest.raises(
                ValueError, match="has a radius" if sizing == "nearest" else "squared degrees"
            ):
                sim.run(BASE, engine=engine, **more)
        return
    messages, arrays = (sim.run(BASE, engine=engine, **more) for engine in ("simpy", "array"))
    assert arrays.to_dict() == messages.to_dict() | {"cost": None}
    assert arrays.per_node["reporters_near"] == messages.per_node["reporters_near"]
    assert not messages.details["all_tied"]


@pytest.mark.parametrize("engine", ["simpy", "array"])
@pytest.mark.parametrize(
    "values",
    [
        lambda sample: sample.expected[:, 0],
        lambda sample: -sample.sizes[:, 0],
        lambda sample: np.hstack([sample.near] * 2),
    ],
    ids=["fractions", "negative", "too wide"],
)
def test_a_statistic_that_the_wire_would_garble_is_refused(compose, values, engine):
    compose(ByBudget(15), RankSampler(), MaxT(1, smooth=(Statistic("mine", values),)))
    with pytest.raises(
        (sim.InputError, TypeError), match=r"the statistic mine must give one whole .* each entry$"
    ):
        sim.run(BASE, engine=engine)


def test_a_budget_is_not_worded_as_a_radius(compose):
    compose(ByBudget(15), RankSampler(), MaxT(1))
    result = sim.run(BASE, graph="grid:side=12")
    assert "The clearest sign is a surplus of reporters near other reporters." in findings(result)
    assert str(result.rule).endswith("in its neighbourhood, under a budget of 15")


@pytest.mark.parametrize("engine", ["simpy", "array"])
def test_statistics_cannot_read_degrees_that_they_have_not_asked_for(compose, engine):
    class Forgetful(LeanStatistics):
        needs_degrees = False

    compose(NEIGHBOURHOODS["balls"], RankSampler(), Forgetful())
    with pytest.raises((sim.InputError, TypeError), match="needs_degrees = True"):
        sim.run(BASE, engine=engine)


@pytest.mark.parametrize("tag", [22, 64, -1])
def test_a_built_in_message_needs_a_free_tag(tag):
    with pytest.raises(ValueError, match=f"Mine cannot have the tag {tag}; the highest free one is 63"):
        built_in(tag, "convergecast")(type("Mine", (Message,), {}))


def test_the_manual_lists_every_global_fact():
    facts = [name for name, member in vars(GlobalFacts).items() if isinstance(member, cached_property)]
    section = (
        (ROOT / "docs/protocol.md").read_text().partition("## What nodes are told")[2].partition("\n## ")[0]
    )
    assert section.count("\n| The ") == len(facts) == 9
