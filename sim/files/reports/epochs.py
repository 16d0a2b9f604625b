"""Dividing time into epochs."""

import re
from datetime import timedelta, timezone
from fractions import Fraction

from sim.base.errors import InputError
from sim.base.limits import MAX_EPOCHS
from sim.files.reports.times import DAY, ZERO, Clock, Time

_UNITS: dict[str, Time] = {"ms": Fraction(1, 1000), "s": 1, "min": 60, "h": 3600, "d": DAY, "w": 7 * DAY}


def span_of(text: str, flag: str = "--every") -> tuple[Fraction, bool]:
    """A length of time, and whether it has a unit. With one, it is in seconds."""
    match = re.fullmatch(
        rf"(\d{{1,15}}(?:\.\d{{0,15}})?|\.\d{{1,15}})\s*({'|'.join(_UNITS)})?", text.strip().lower()
    )
    if not match or not Fraction(match[1]):
        raise InputError(
            f"{flag} cannot be {text!r}: give a positive number, or for dates a span such as 6h, 1d or 1w"
        )
    return Fraction(match[1]) * _UNITS.get(match[2], 1), bool(match[2])


def epoch_length(clock: Clock, every: str | None) -> Time:
    unit = {"numbers": 1, "dates": DAY, "weeks": 7 * DAY}[clock.kind]
    if not every:
        return unit
    span, has_unit = span_of(every)
    if clock.kind == "dates" and not has_unit:
        raise InputError(f"--every {every}: the times are dates, so give a unit, as in --every {every}d")
    if clock.kind == "numbers" and has_unit:
        raise InputError(f"--every {every}: the times are numbers, so give a number in their unit")
    span = span if has_unit else span * unit
    return int(span) if span.denominator == 1 else span


class Epochs:
    """Epochs of equal length, counted from the whole number or the midnight before the first time, in epoch 0."""

    def __init__(self, clock: Clock, length: Time, first: Time, offset: int | None) -> None:
        """If times are counted in UTC, `offset` is that of the first one, by whose clock the epochs begin."""
        self._is_dated = clock.kind != "numbers"
        self._length = length
        self._offset = offset
        unit = DAY if self._is_dated else 1
        whole = (first + (offset or 0)) // unit * unit - (offset or 0)
        self._origin = whole + (first - whole) // length * length

    def count_to(self, time: Time) -> int:
        return (time - self._origin) // self._length

    def holding(self, time: Time) -> int:
        """-1 for any time before epoch 0."""
        epoch = self.count_to(time)
        if epoch >= MAX_EPOCHS:
            raise InputError(
                f"the times span {min(epoch + 1, 10**18):,} epochs, and the limit is {MAX_EPOCHS:,}. Give a longer "
                "--every, such as 86400 for days of Unix time, or look for a mistyped time"
            )
        return max(epoch, -1)

    def start_of(self, epoch: int) -> float | str:
        start = self._origin + epoch * self._length
        if not self._is_dated:
            return int(start) if start.denominator == 1 else float(start)
        zone = None if self._offset is None else timezone(timedelta(seconds=self._offset))
        timestamp = (ZERO + timedelta(seconds=float(start + (self._offset or 0)))).replace(tzinfo=zone)
        return timestamp.isoformat() if self._length % DAY else timestamp.date().isoformat()
