"""Horizons, windows and maturities as a user gives them."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import TypeAlias

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.data.values.durations import BUSINESS_DAY, maturity_in_years, step_in_years, written
from mcstudy.problems import InputError, located

Length: TypeAlias = int | str  # a number of steps, or a time with its unit
Maturities: TypeAlias = str | float | Sequence[str | float] | Floats

LONGEST_MATURITY = 100


def items_of(name: str, given: object) -> list[object]:
    """From one item, several, or a text with commas between them."""
    several = given.tolist() if hasattr(given, "tolist") else given
    several = several.split(",") if isinstance(several, str) else several
    if not (items := list(several) if isinstance(several, Iterable) else [several]):
        raise InputError(f"{name}: it is empty. Give one or more.")
    return items


def years_in(name: str, length: object, step: float) -> float:
    """A bare number counts steps. So do days in a daily panel; elsewhere they are calendar days."""
    text = str(length).strip()
    if not isinstance(length, bool) and isinstance(length, Integral | str):
        if text.isdecimal() and 0 < float(text) < 1e9:
            return int(text) * step
        if text[-1:].isalpha():
            with located(name):
                working, calendar = step_in_years(text), maturity_in_years(text)
            return working / BUSINESS_DAY * step if working != calendar and step < 1.2 * BUSINESS_DAY else calendar
    raise InputError(
        f"{name}: {length!r:.40} cannot be used. Give a number of steps from 1, or a time such as 6m."
    )


def steps_in(name: str, length: object, step: float, most: int = 10**9) -> int:
    """The nearest whole number of steps."""
    steps = round(years_in(name, length, step) / step)
    if not 1 <= steps <= most:
        limit = f"less than a step, which is {written(step, 252)}" if steps < 1 else f"more than {most:,} steps"
        raise InputError(f"{name}: {length!s:.40} is {limit}. Give a {'longer' if steps < 1 else 'shorter'} one.")
    return steps


def maturities_in_years(name: str, given: object) -> Floats:
    """A bare number is in years."""
    with located(name):
        years = np.array([maturity_in_years(str(item)) for item in items_of("the list", given)])
    if years.max() > LONGEST_MATURITY:
        raise InputError(f"{name}: {years.max():g} years is too long. Give the unit, like 120m or 365d.")
    return years
