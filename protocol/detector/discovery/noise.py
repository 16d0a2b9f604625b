"""Distance noise: how a node misjudges its distance to the nodes that it has heard of."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


def mix(bits: Any) -> Any:
    """The SplitMix64 finaliser, for a uint64 or an array of them. The array engine compiles it too."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@dataclass(frozen=True, slots=True)
class DistanceNoise:
    """With `probability`, a distance is seen `shift` hops too long or too short, with equal chance.

    The error of an ordered pair is a hash of (seed, observer, other), so it is fixed without a table.
    """

    probability: float
    shift: int
    seed: int

    @property
    def half(self) -> int:
        """A pair's 53-bit draw errs downward below this, and upward below twice this."""
        return round(self.probability * 2**52)

    def perceive(self, observer: int, others: NDArray[np.uint32], hops: int) -> NDArray[np.int64]:
        """The distances at which `observer` sees `others`, all of which are truly `hops` away."""
        draws = mix(others.astype(np.uint64) ^ np.uint64(self.seed ^ (observer << 32))) >> np.uint64(11)
        seen = np.full(len(others), hops, dtype=np.int64)
        seen[draws < 2 * self.half] = hops + self.shift
        seen[draws < self.half] = hops - self.shift if hops > self.shift else hops
        return seen
