"""Times as people write them, and the epochs that they fall in."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from typing import cast

from sim.base.errors import InputError, quoted
from sim.base.limits import MAX_EPOCHS
from sim.files.tables.vocabulary import is_number, number

_DAY = 86_400
_UNITS = {"s": 1, "min": 60, "h": 3600, "d": _DAY, "w": 7 * _DAY}
_ZERO = datetime.min
_NUMBERED = re.compile(r"(?P<first>\d\d?)([-/. ])(?P<second>\d\d?)\2(?P<third>\d\d(?:\d\d)?)(?![\d:])")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")  # as in 20240131


@dataclass(frozen=True)
class Clock:
    """How one column's times are read. A time is a number, or for dates a number of seconds."""

    dated: bool
    order: str | None = None  # dmy, mdy or ymd, for dates that are all numbers
    zone: tzinfo | None = None  # that of the first time, in which days are counted

    def read(self, cell: str) -> Fraction:
        if self.dated:
            timestamp = _parse(cell, self.order)
            if bool(timestamp.tzinfo) != bool(self.zone):
                raise InputError(f"some times have a time zone and some do not, as with {quoted(cell)}")
            local = timestamp.astimezone(self.zone).replace(tzinfo=None) if self.zone else timestamp
            return Fraction((local - _ZERO) // timedelta(seconds=1))
        if (value := number(cell)) is None or not math.isfinite(value):
            raise InputError(f"the time {quoted(cell)} is not a number, as the others are")
        return Fraction(repr(value))


def clock_for(cells: Collection[str], order: str | None, every: str | None) -> Clock:
    """`cells` are the times that are known so far, none of them missing."""
    mostly_numbers = 2 * sum(map(is_number, cells)) > len(cells)
    compact_dates = all(map(_COMPACT.fullmatch, cells)) and not is_number(every or "")
    if mostly_numbers and not compact_dates:
        if order:
            raise InputError("--date-order is for dates, but the times are numbers")
        return Clock(dated=False)
    order = order or _order_in(cells)
    first = next(iter(cells))
    offset = _parse(first, order).utcoffset()
    return Clock(True, order, None if offset is None else timezone(offset))


def _order_in(cells: Collection[str]) -> str | None:
    """The order of day and month, if a number above 12 in some date shows it."""
    found = [match for cell in cells if (match := _NUMBERED.search(cell)) and not re.match(r"\d{4}", cell)]
    day_first = any(int(match["first"]) > 12 for match in found)
    month_first = any(int(match["second"]) > 12 for match in found)
    if day_first and month_first:
        raise InputError("some dates have the day first and some the month; write them all one way")
    if day_first and len({match["first"] for match in found}) == 1 and len(found[0]["third"]) == 2:
        return None  # the first number could as well be a year
    if day_first:
        return "dmy"
    return "mdy" if month_first else None


def _parse(cell: str, order: str | None) -> datetime:
    with suppress(ValueError, OverflowError):
        if re.match(r"\d{4}-?(W\d\d|\d\d-?\d\d)", cell):
            return datetime.fromisoformat(cell)
    numbered = None if re.match(r"\d{4}", cell) else _NUMBERED.search(cell)
    if (
        numbered
        and not order
        and (int(numbered["first"]) != int(numbered["second"]) or len(numbered["third"]) == 2)
    ):
        raise InputError(
            f"in {quoted(cell)} the day and the month could be swapped; give --date-order dmy or mdy"
        )
    from dateutil import parser  # slow to import, and most runs do without

    how = {"dayfirst": bool(numbered) and order == "dmy", "yearfirst": bool(numbered) and order == "ymd"}
    try:
        # The parser takes what is left out from `default`, so two defaults give two results if anything is.
        timestamp = parser.parse(cell, default=datetime(2001, 1, 1), tzinfos=_zone, **how)
        again = parser.parse(cell, default=datetime(2003, 3, 3), tzinfos=_zone, **how)
    except (ValueError, OverflowError):
        raise InputError(f"{quoted(cell)} is not a date") from None
    if timestamp != again:
        raise InputError(f"{quoted(cell)} is not a whole date, with a year, a month and a day")
    # The parser swaps day and month without a word if the order that was asked for gives no date.
    if numbered and timestamp.month != int(numbered["first" if order == "mdy" else "second"]):
        raise InputError(f"{quoted(cell)} is not a date in the order {order}")
    return cast(datetime, timestamp)


def _zone(name: str | None, offset: int | None) -> tzinfo | None:
    """A bare name such as CET is passed over, so that the reading does not depend on the machine's own zone."""
    return None if offset is None else timezone(timedelta(seconds=offset))


def span_of(every: str) -> tuple[Fraction, bool]:
    """The length of an epoch that `--every` gives, and whether it has a unit. With one, it is in seconds."""
    match = re.fullmatch(
        rf"(\d{{1,15}}(?:\.\d{{0,15}})?|\.\d{{1,15}})\s*({'|'.join(_UNITS)})?", every.strip().lower()
    )
    if not match or not Fraction(match[1]):
        raise InputError(
            f"--every cannot be {every!r}: give a positive number, or for dates a span such as 6h, 1d or 1w"
        )
    return Fraction(match[1]) * _UNITS.get(match[2], 1), bool(match[2])


class Epochs:
    """Divides time into epochs of equal length.

    They are counted off from the whole number or the midnight before the first time, and epoch 0 holds that time.
    """

    def __init__(self, clock: Clock, every: str | None, first: Fraction) -> None:
        unit = Fraction(_DAY if clock.dated else 1)
        self._span, dated = span_of(every) if every else (unit, clock.dated)
        if dated != clock.dated:
            if clock.dated:
                raise InputError(f"--every {every}: the times are dates, so give a unit, as in {every}d")
            raise InputError(f"--every {every}: the times are numbers, so give a number in their unit")
        self._clock = clock
        whole = first // unit * unit
        self._origin = whole + (first - whole) // self._span * self._span

    def holding(self, time: Fraction) -> int:
        epoch = (time - self._origin) // self._span
        if epoch >= MAX_EPOCHS:
            raise InputError(
                f"the times span {min(epoch + 1, 10**18):,} epochs, and the limit is {MAX_EPOCHS:,}. Give a longer "
                "--every, such as 86400 for days of Unix time, or look for a mistyped time"
            )
        return epoch

    def start_of(self, epoch: int) -> float | str:
        start = self._origin + epoch * self._span
        if not self._clock.dated:
            return int(start) if start.denominator == 1 else float(start)
        timestamp = (_ZERO + timedelta(seconds=float(start))).replace(tzinfo=self._clock.zone)
        return timestamp.isoformat() if self._span % _DAY else timestamp.date().isoformat()
