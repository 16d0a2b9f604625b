import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from protocol.addresses import AddressSet
from protocol.detector.decision.packing import pack, unpack
from protocol.detector.decision.set_sampler import SetRequest, SetSampler, SetStratum
from protocol.detector.decision.strata import degree_class


@given(
    arrays(
        np.int64,
        st.tuples(st.integers(1, 5), st.just(3)),
        elements=st.integers(0, 2**63 - 1) | st.integers(0, 300),
    )
)
def test_unpacking_undoes_packing(table):
    assert np.array_equal(unpack(pack(table), len(table)), table)


def test_every_redraw_keeps_each_stratum_s_count():
    strata = (
        SetStratum(1, AddressSet(range(0, 40, 2)), 5),
        SetStratum(2, AddressSet([7, 99]), 1),
        SetStratum(3, AddressSet([9]), 0),
    )
    redraws = SetSampler().draw(SetRequest(3, strata), 50)
    sets = list(map(AddressSet, redraws.chosen.tolist()))
    assert {tuple(len(drawn & part.members) for part in strata) for drawn in sets} == {(5, 1, 0)}
    assert redraws.rows_of(99) == [row for row, drawn in enumerate(sets, start=1) if 99 in drawn]


@pytest.mark.parametrize(("size", "is_sorted"), [(400, True), (401, False)])
def test_a_seed_s_redraws_within_small_groups_are_fixed(size, is_sorted):
    strata = SetStratum(1, AddressSet([1000, 1001]), 0), SetStratum(2, AddressSet(range(size)), 3)
    rng = np.random.default_rng(5)
    by_sorting = is_sorted and rng.random((2, size)).argsort()[:, :3].tolist()
    expected = by_sorting or [rng.choice(size, 3, replace=False).tolist() for _ in range(2)]
    assert SetSampler(sorts_small_strata=True).draw(SetRequest(5, strata), 2).chosen.tolist() == expected


def test_degree_classes():
    assert [degree_class(degree) for degree in (0, 7, 8, 11, 12, 15, 16)] == [0, 7, 8, 8, 9, 9, 10]
