"""Error rates with their confidence intervals."""

from dataclasses import dataclass

from scipy.special import betaincinv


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
    low = float(betaincinv(count, total - count + 1, 0.025)) if count else 0.0
    high = float(betaincinv(count + 1, total - count, 0.975)) if count < total else 1.0
    return Rate(int(count), total, float(count / total), low, high)
