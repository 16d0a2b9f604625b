import numpy as np
import pytest

from protocol.detector.discovery.noise import DistanceNoise

NOISE = DistanceNoise(probability=0.3, shift=2, seed=11)
OTHERS = np.arange(1, 40_001, dtype=np.uint32)


@pytest.mark.parametrize(("hops", "shares"), [(3, {1: 0.15, 3: 0.7, 5: 0.15}), (2, {2: 0.85, 4: 0.15})])
def test_errors_go_both_ways_but_never_down_to_zero(hops, shares):
    seen, counts = np.unique(NOISE.perceive(0, OTHERS, hops), return_counts=True)
    assert dict(zip(seen, counts / len(OTHERS), strict=True)) == pytest.approx(shares, abs=0.01)


def test_the_two_directions_of_a_pair_are_independent():
    outward = NOISE.perceive(0, OTHERS[:5000], 3)
    inward = [NOISE.perceive(other, np.uint32([0]), 3)[0] for other in OTHERS[:5000].tolist()]
    assert abs(np.corrcoef(outward, inward)[0, 1]) < 0.05
