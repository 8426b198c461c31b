"""Rolling contracts from one line: the ranks that are quoted, and when contracts expire, on a real calendar."""

import math
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcstudy.arrays import Floats
from mcstudy.fields import Listed, Table, Whole, checked, tidy
from mcstudy.models.schedule import Schedule
from mcstudy.problems import InputError

FIRST_DATE = "2000-01-03"  # a Monday
_CYCLES = {"monthly": tuple(range(1, 13)), "quarterly": (3, 6, 9, 12)}
_LONGEST_SPAN = 1_000_000  # years
_DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")

Days = NDArray[np.datetime64]


class RollingTable(Table):
    ranks: Annotated[list[Annotated[Whole, Field(ge=1, le=1200)]], Listed, Field(min_length=1, max_length=200)]
    expiry: object = "monthly"
    day: Annotated[Whole, Field(ge=1, le=31)] = 20


class Rolling(NamedTuple):
    """A contract expires on `day` of each of `months`, or on the last day of a shorter one. Rank 1 is the next."""

    ranks: tuple[int, ...]
    months: tuple[int, ...]
    day: int

    @classmethod
    def read(cls, written: Mapping[str, object], place: str) -> "Rolling":
        table = checked(RollingTable, written, place)
        if table.ranks != sorted(set(table.ranks)):
            raise InputError(f"{place}.ranks: give each rank once, nearest first, such as [1, 9, 17].")
        expiry = tidy(table.expiry)
        months = _CYCLES.get(expiry) if isinstance(expiry, str) else expiry
        listed = isinstance(months, list | tuple) and months
        if not listed or not all(type(month) is int and 1 <= month <= 12 for month in listed):
            raise InputError(
                f"{place}.expiry: {table.expiry!r:.60} cannot be used. "
                'Give "monthly", "quarterly" or the months\' numbers, such as [3, 5, 7, 9, 12].'
            )
        return cls(tuple(table.ranks), tuple(sorted(set(listed))), table.day)

    @property
    def written(self) -> str:
        """Its one spelling. Random streams are named by this, so it never changes."""
        cycles = {months: name for name, months in _CYCLES.items()}
        cycle = cycles.get(self.months, f"months {','.join(map(str, self.months))}")
        return f"ranks {','.join(map(str, self.ranks))}; {cycle}; day {self.day}"

    def schedule(self, step: float, observations: int) -> Schedule:
        """A maturity is its calendar days over 365. On the day that a contract expires, the next has its rank."""
        if step < 1 / 366 or step * observations > _LONGEST_SPAN:
            raise InputError("rolling contracts need a step of a day or more, and a calendar. Give one like 1w.")
        dates = dates_of(step, observations)
        expiries = self._expiries(dates[0], dates[-1])
        quoted = expiries[np.searchsorted(expiries, dates, "right")[:, None] + np.array(self.ranks) - 1]
        return Schedule.of((quoted - dates[:, None]).astype(float) / 365, step, _calendar_times(dates))

    def _expiries(self, first: np.datetime64, last: np.datetime64) -> Days:
        beyond = 12 * (self.ranks[-1] // len(self.months) + 2)
        months = np.arange(first.astype("M8[M]"), last.astype("M8[M]") + beyond * _MONTH)
        months = months[np.isin(months.astype(int) % 12 + 1, self.months)]
        days: Days = np.minimum(months + self.day * _DAY, (months + _MONTH).astype("M8[D]")) - _DAY
        return days


def dates_of(step: float, count: int) -> Days:
    """Whole months fall on the first of a month, whole weeks on Mondays, and whole business days on weekdays."""
    first, index = np.datetime64(FIRST_DATE), np.arange(count)
    months, weeks, days = (round(step * n) * math.isclose(step * n, round(step * n)) for n in (12, 52, 252))
    if months:
        return np.asarray(first.astype("M8[M]") + months * (index + 1) * _MONTH, "M8[D]")
    if weeks:
        return first + 7 * weeks * index * _DAY
    return (
        np.busday_offset(first, days * index) if days else first + np.round(365 * step * index).astype(int) * _DAY
    )


def _calendar_times(dates: Days) -> Floats:
    """As a panel that is read from a file has them, so that seasons fall alike."""
    years = dates.astype("M8[Y]")
    starts, ends = years.astype("M8[D]"), (years + 12 * _MONTH).astype("M8[D]")
    return np.asarray(1970 + years.astype(int) + (dates - starts) / (ends - starts))
