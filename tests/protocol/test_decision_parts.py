"""Small parts of the tests on one snapshot."""

import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from protocol.addresses import NOBODY, AddressSet, union
from protocol.detector.decision.central import Listing, Listings
from protocol.detector.decision.clusters import Cluster, ranked, sketch_of, strongest
from protocol.detector.decision.packing import mask_of, pack, pack_bits, rows_in, unpack_bits
from protocol.detector.decision.permutation_components import Population
from protocol.detector.decision.scores import majority, score_of
from protocol.detector.decision.set_sampler import rate_among
from protocol.detector.decision.shuffle import keys_for, shuffled
from protocol.detector.decision.statistics import degree_spread
from protocol.detector.decision.strata import Strata, baseline_class, degree_class
from protocol.detector.discovery.noise import mix
from protocol.machine import ContractError
from tests.protocol.stepping import deployment_of
from tests.support import fixed_deployment

WORD = 2**64


def splitmix(bits):
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % WORD
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % WORD
    return bits ^ bits >> 31


def plainly_shuffled(rank, size, key):
    if size <= 64:
        return sorted(range(size), key=lambda number: splitmix(key ^ number)).index(rank)
    base = max(16, math.ceil(math.sqrt(size)))
    while True:
        digits = list(divmod(rank, base))
        for step in range(6):
            shift = (splitmix(key ^ digits[step % 2] ^ step << 32) >> 32) * base >> 32
            digits[1 - step % 2] = (digits[1 - step % 2] + shift) % base
        if (rank := digits[0] * base + digits[1]) < size:
            return rank


def test_the_hash_is_splitmix64():
    assert mix(np.uint64([0x9E3779B97F4A7C15]))[0] == 0xE220A8397B1DCDAF  # its first output from the seed 0


@pytest.mark.parametrize("size", [1, 64, 65, 256, 257, 289, 290])
def test_a_shuffle_can_be_repeated_in_plain_integers(size):
    key = keys_for(77, np.arange(3), 4)[2, 3]
    assert key == splitmix((splitmix(2 << 32 ^ 77) + 4 * 0x9E3779B97F4A7C15) % WORD)
    places = shuffled(np.arange(size), size, key)
    assert places.tolist() == [plainly_shuffled(rank, size, int(key)) for rank in range(size)]
    assert shuffled(places, size, key, undo=True).tolist() == list(range(size))


@given(
    arrays(
        np.int64, st.tuples(st.integers(1, 9), st.just(3)), elements=st.integers(0, 2**40) | st.integers(0, 9)
    )
)
def test_unpacking_bits_undoes_packing_them(table):
    assert np.array_equal(unpack_bits(pack_bits(table), len(table), 3), table)


def test_packed_tables_are_laid_out_as_documented():
    assert pack(np.array([[0, 127], [128, 300]])).hex(" ") == "00 7f 80 01 ac 02"
    assert pack_bits(np.array([[200, 5], [203, 5], [201, 5]])).hex(" ") == "c8 01 05 02 00 38"
    assert pack_bits(np.zeros((0, 3), np.int64)) == b""


@given(st.sets(st.integers(0, 40)))
def test_a_mask_names_its_rows(rows):
    assert rows_in(mask_of(np.array(sorted(rows)))).tolist() == sorted(rows)


@pytest.mark.parametrize("count", [0, 1, 2, 8, 9])
def test_a_union_of_any_number_of_sets(count):
    assert list(union([AddressSet([number]) for number in range(count)])) == list(range(count))


def cluster(score, centre, *sketch):
    return Cluster(score, centre, 1, 0, 0, sketch or (centre,))


def test_the_eight_strongest_clusters_are_carried_and_one_for_each_lowest_name():
    alike = [cluster(5, 2, 1, 2), cluster(5, 1, 1, 3), cluster(4, 0, 1), cluster(3, 3, 2, 3)]
    assert strongest(alike) == (alike[1], alike[3])
    assert [kept.score for kept in strongest(cluster(score, score) for score in range(12))] == list(
        range(11, 3, -1)
    )
    assert sketch_of([9, 1, 7, 3, 5]) == (1, 3, 5, 7)


def test_five_clusters_are_listed_that_overlap_no_stronger_one():
    chain = [cluster(9, 1, 1, 2), cluster(8, 2, 2, 3), cluster(7, 3, 3, 4), cluster(6, 5)]
    assert ranked(chain, np.array([5, 6, 9])) == [(chain[0], 0.5), (chain[3], 0.75)]
    assert len(ranked([cluster(1, centre) for centre in range(8)], np.array([0]))) == 5


def test_classes_are_fractions_of_an_octave():
    assert [degree_class(degree, 4) for degree in (7, 8, 9, 10, 16)] == [7, 8, 8, 9, 12]
    assert [baseline_class(value) for value in (0, 1, 1.18, 1.19, 2, 0.99, 2**63.75)] == [
        0,
        1,
        1,
        2,
        5,
        255,
        1,
    ]


def test_a_stratum_s_key_has_a_digit_for_each_trait_that_counts():
    assert Strata().key(5, 3, 2.0) == 0
    assert Strata(by_degree=True, by_group=True, by_baseline=True).key(5, 3, 2.0) == (3 * 256 + 5) * 128 + 5
    traits = [{}, {"by_degree": True}, {"by_group": True}, {"by_baseline": True}]
    assert [Strata(**trait).by_any + Strata(**trait).by_attribute for trait in traits] == [0, 1, 2, 2]


def test_strata_have_two_classes_of_degree_to_an_octave_by_default():
    assert [Strata(by_degree=True).key(degree, 0, 0) for degree in (8, 11, 12, 16)] == [8, 8, 9, 10]


def test_ratios_of_nothing():
    assert [Population(4, *counts, None).degree_ratio for counts in [(0, 8, 0), (1, 0, 0), (1, 8, 3)]] == [
        1,
        1,
        1.5,
    ]
    assert (degree_spread(3, 0, 0), rate_among(1, 1), rate_among(2, 2), rate_among(5, 0)) == (1, 0, 1, 0)


def test_a_score_is_given_rings_and_must_be_a_modest_number():
    assert score_of(lambda reporters, sizes: (reporters, sizes) == ((1, 3), (2, 7)), [1, 4], [2, 9]) == 1
    assert (score_of(majority, [1, 4], [2, 9]), score_of(lambda *_: -1e100, [1], [2])) == (-1, -1e100)
    for value in (None, math.nan, -2e100):
        with pytest.raises(ContractError, match="but must be a number of at most"):
            score_of(lambda *_, value=value: value, [1], [2])


@pytest.mark.parametrize("settings", [{}, {"test": "lean"}, {"score": "majority"}])
def test_a_node_that_reports_in_no_row_adds_only_itself(settings):
    statistics = fixed_deployment(30, **settings).test.statistics
    nothing = statistics.no_sums
    assert [field for field, value in asdict(nothing).items() if value] == ["nodes"]
    assert statistics.merge([nothing, nothing], 5) == replace(nothing, nodes=2)


def test_the_central_test_leaves_out_edges_to_nodes_that_were_not_heard():
    deployment = deployment_of(radius=2, settings={"discovery": "central"})
    edges = {0: [1, 2], 2: [3], 3: [], 4: []}  # 1 is missing
    listings = tuple(Listing(node, node != 2, AddressSet(higher) or NOBODY) for node, higher in edges.items())
    verdict = deployment.test.conclude(deployment, [Listings(listings)])
    assert (verdict.nodes, verdict.reporters, verdict.hotspots) == (4, 3, 2)


@pytest.mark.parametrize(
    ("settings", "sizes", "minimum", "chooses"),
    [
        ({}, (1, 2, 3), 1, True),
        ({"radius": 20}, (1, 2, 3, 4, 5, 6, 7, 20), 1, True),
        ({"radius": 2, "min_reporters": 3}, (2,), 3, False),
        ({"min_reporters": 2}, (1, 2, 3), 2, True),
        ({"nearest": [2, 4]}, (2, 4), 2, True),
        ({"score": "majority"}, (1, 2, 3), 0, False),
        ({"threshold": 1}, (2,), 1, False),
        ({"threshold": 1, "nearest": 3}, (3,), 3, False),
        ({"threshold": 1, "discovery": "central"}, (2,), 1, False),
    ],
)
def test_what_the_user_leaves_open_of_the_rule(settings, sizes, minimum, chooses):
    test = fixed_deployment(30, **settings).test
    assert (test.scope.sizes, test.rule.minimum, test.chooses_rule) == (sizes, minimum, chooses)
    assert not test.needs_ranks
    assert not test.finds_clusters
