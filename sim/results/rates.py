"""Error rates and means, with their confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # loads `scipy.special` only when it is used


@dataclass(frozen=True)
class Rate:
    """`count` out of `total`, with a 95% Clopper-Pearson interval."""

    count: int
    total: int
    rate: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.rate:.3f} [{self.low:.3f}, {self.high:.3f}], {self.count:,} of {self.total:,}"


def rate_of(count: int, total: int) -> Rate:
    low = float(scipy.special.betaincinv(count, total - count + 1, 0.025)) if count else 0.0
    high = float(scipy.special.betaincinv(count + 1, total - count, 0.975)) if count < total else 1.0
    return Rate(int(count), total, float(count / total), low, high)


def mean_columns(name: str, sample: Sequence[float]) -> dict[str, float]:
    """The mean under `name`, and Student's 95% interval for it under `name_low` and `name_high`."""
    mean = float(np.mean(sample))
    size = len(sample)
    margin = 0.0
    if size > 1:
        t_quantile = scipy.special.stdtrit(size - 1, 0.975)
        margin = float(t_quantile * np.std(sample, ddof=1) / size**0.5)
    return {name: mean, f"{name}_low": mean - margin, f"{name}_high": mean + margin}
