"""Maturities and steps as people write them. Everything inside is in years."""

import math
import re

from mcstudy.problems import InputError

_YEARS = {"": 1.0, "y": 1.0, "m": 1 / 12, "w": 1 / 52}


def maturity_in_years(text: str | float) -> float:
    """`9m`, `2y`, `30d` (calendar days), or a plain number of years."""
    return _years(text, day=1 / 365)


def step_in_years(text: str | float) -> float:
    """`1w`, `1m`, `1d` (a business day), or a plain number of years."""
    step = _years(text, day=1 / 252)
    if step == 0:
        raise InputError("a step cannot be 0. Write it like 1d, 1w or 1m.")
    return step


def _years(text: str | float, day: float) -> float:
    match = re.fullmatch(r"(\d+\.?\d*(?:e-?\d+)?|\.\d+)\s*([dwmy]?)", str(text).strip().lower())
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"'{text}' is not a length of time. Write it like 30d, 1w, 9m or 2y.")
    return float(match[1]) * (_YEARS | {"d": day})[match[2]]
