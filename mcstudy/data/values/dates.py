"""Dates in their usual spellings. A column is read in one order throughout, or not at all."""

import contextlib
import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mcstudy.arrays import Indices
from mcstudy.data.formats.text import quoted
from mcstudy.problems import InputError

# English, German, French, Spanish, Italian, Portuguese and Dutch. Three letters or more of a name will do.
_MONTHS = [
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
]
_MONTH = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3 + name.startswith("jui"), len(name) + 1)
}
_DECORATION = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b|[年月日]"
    r"|(?:(?<=\d)t|[ ,])\d{1,2}:\d\d.*$|(?<=\d{8})t\d{4,6}z?$|(?<=\d)z$"
)
_ISO = re.compile(r"[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}")
# Excel's days, MATLAB's, and Unix seconds and milliseconds: their range, how many make a day, and their day 0.
_SERIALS = [(15e3, 8e4, 1, 693594), (69e4, 77e4, 1, -366), (1e8, 1e10, 864e2, 719163), (1e11, 1e13, 864e5, 719163)]

_ORIGINS = {"excel": datetime.date(1899, 12, 30), "r": datetime.date(1970, 1, 1)}
_ORIGINS |= dict.fromkeys(["sas", "stata"], datetime.date(1960, 1, 1))
DAY, MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")

Days = NDArray[np.datetime64]
Parts = tuple[str, tuple[int, int, int]]


def split(text: str, serials: bool = False) -> Parts | None:
    """A date's three numbers and their order, such as "ymd". The order is "?" where the text leaves it open.

    A month or a quarter is dated by its first day and has the order "ym". `serials` admits counts of days.
    """
    if len(text) > 60:
        return None
    text = _DECORATION.sub(" ", text.lower()).strip(" '\"=\u200b")
    text = re.sub(r"^(\d{4}):(?=\d\d$)", r"\1m", text)
    text = f"{float(text):f}" if re.fullmatch(r"\d\.\d+e\+\d\d", text) else text  # As NumPy saves any number.
    if re.fullmatch(r"\d+(\.\d+)?", text) and not (serials and re.fullmatch(r"\d\d\.(19|20)\d\d", text)):
        return _from_number(text, serials)
    if match := re.fullmatch(r"(\d{4})[ :-]?([qm])(\d\d?)", re.sub(r"^(q\d)[ -](\d{4})$", r"\2\1", text)):
        return "ym", (int(match[1]), int(match[3]) * 3 - 2 if match[2] == "q" else int(match[3]), 1)
    if not re.fullmatch(r"[^\W_][\w\s/.,'’‐‑–-]*", text):
        return None
    words = re.findall(r"[0-9]+|[^\W\d_]+", text)
    numbers = [word for word in words if word.isascii() and word.isdigit()]
    if len(words) not in (2, 3) or any(len(number) not in (1, 2, 4) for number in numbers):
        return None
    if len(numbers) == len(words):
        return _from_numbers(numbers, text)
    month = _MONTH.get(next(word for word in words if word not in numbers))
    if not month or len(numbers) != len(words) - 1:
        return None
    if len(numbers) == 1:
        # Jan-20 is a month, but 20-Jan and Jan 2 are days that have lost their year.
        is_year = len(numbers[0]) == 4 or (len(numbers[0]) == 2 and words[1] == numbers[0])
        return ("ym", (int(numbers[0]), month, 1)) if is_year else None
    first, last = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return "dmy", (int(first), month, int(last))


def is_date(text: str, serials: bool = False) -> bool:
    return bool(_ISO.fullmatch(text)) or split(text, serials) is not None


def as_iso(text: str, spelling: str) -> str:
    """The date as 2024-01-31, if it fits the `spelling`: strptime's codes, or a program that counts days."""
    with contextlib.suppress(ValueError, OverflowError, re.error):
        if origin := _ORIGINS.get(spelling.lower()):
            return (origin + datetime.timedelta(float(text))).isoformat()
        return datetime.datetime.strptime(text, spelling).date().isoformat()
    return text


def counts_days(cells: Sequence[str]) -> bool:
    """Whether the cells are Excel's day numbers, running one way in short steps, as prices seldom do."""
    if len(cells) < 3 or not all(re.fullmatch(r"[2-5]\d{4}", cell) for cell in cells):
        return False
    apart = np.diff(np.array(cells, int))
    return bool(((apart * apart[0] > 0) & (np.abs(apart) < 95)).all())


def may_be_later(days: Days) -> bool:
    """Whether Excel's day numbers could be another program's: in the past, and no worse a fit to the calendar."""

    def regular(days: Days) -> bool:
        month_edges = any((edge == edge.astype("datetime64[M]")).all() for edge in (days, days + DAY))
        return bool(month_edges or np.is_busday(days).all() or not np.ptp(days.astype(int) % 7))

    rivals = [days + (_ORIGINS[name] - _ORIGINS["excel"]).days * DAY for name in ("sas", "r")]
    return any(regular(rival) or not regular(days) for rival in rivals if rival.max() <= np.datetime64("today"))


def is_month(text: str) -> bool:
    """Whether the text names a month or a quarter, and no day in it."""
    return (split(text) or "?")[0] == "ym"


def read_dates(
    cells: Sequence[str], place: Callable[[int], str], order: str | None = None, near: np.datetime64 | None = None
) -> Days:
    """Days, from cells that are all dates. Two-digit years are in the past, or close to the day `near`."""
    if all(map(_ISO.fullmatch, cells)):
        with contextlib.suppress(ValueError):
            return np.array(cells, "datetime64[D]")
    known = {cell: split(cell, serials=True) or ("ymd", (0, 0, 0)) for cell in set(cells)}
    orders = np.array([known[cell][0] for cell in cells])
    numbers = np.array([known[cell][1] for cell in cells])
    candidates = [order] if order else ["dmy", "mdy", "ymd"]
    if not order and all("." in cell[:3] for cell in np.array(cells, object)[orders == "?"]):
        candidates.remove("mdy")  # No country writes month.day.year.
    readings = {name: _days(numbers, np.where(orders == "?", name, orders), near) for name in candidates}
    sound = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if not sound:
        name = min(readings, key=lambda name: np.isnat(readings[name]).sum())
        row = int(np.isnat(readings[name]).argmax())
        why = "--dates gives" if order else "most rows have"
        how = f" in the order {name}, which {why}" if orders[row] == "?" else ""
        raise InputError(f"{place(row)}: {quoted(cells[row])} is not a date{how}. Correct it.")
    # Mistaking the day for the year scatters a few weeks over decades.
    spans = {name: np.ptp(days).astype(int) for name, days in sound.items()}
    if len(sound) > 1 and spans.get("ymd", 0) > 2 * max(span for name, span in spans.items() if name != "ymd"):
        del sound["ymd"]
    (name, days), *others = sound.items()
    for other, other_days in others:
        if (days != other_days).any():
            row = int((days != other_days).argmax())
            raise InputError(
                f"{place(row)}: {quoted(cells[row])} could be {days[row]} or {other_days[row]}, and no other row "
                f"settles it. Add --dates {name} or --dates {other}."
            )
    return days


def _from_number(text: str, serials: bool) -> Parts | None:
    match = re.fullmatch(r"((?:1[89]|2[01])\d\d)(0[1-9]|1[012])([0-3]\d)?(?:\.0+)?", text)
    if match and (match[3] or serials):
        return "ymd" if match[3] else "ym", (int(match[1]), int(match[2]), int(match[3] or 1))
    for least, most, in_a_day, origin in _SERIALS * serials:
        if least <= float(text) < most:
            date = datetime.date.fromordinal(int(float(text) // in_a_day) + origin)
            return "ymd", (date.year, date.month, date.day)
    return None


def _from_numbers(numbers: list[str], text: str) -> Parts | None:
    first, second, *third = map(int, numbers)
    if third:
        return "ymd" if len(numbers[0]) == 4 else "?", (first, second, third[0])
    year, month = max(first, second), min(first, second)
    return ("ym", (year, month, 1)) if year > 1000 and 0 < month < 13 and "," not in text else None


def _days(numbers: Indices, orders: NDArray[np.str_], near: np.datetime64 | None) -> Days:
    first, second, third = numbers[:, 0], numbers[:, 1], numbers[:, 2]
    leading = np.isin(orders, ("ymd", "ym"))
    year = _with_century(np.where(leading, first, third), near)
    month = np.where(orders == "mdy", first, second)
    day = np.where(leading, third, np.where(orders == "mdy", second, first))
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months + (day - 1) * DAY
    real = (year >= 1000) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days, np.datetime64("NaT", "D"))


def _with_century(years: Indices, near: np.datetime64 | None) -> Indices:
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    if near is None:
        # The years run on from the widest hole among them, and begin no later than this year.
        opening = short[np.diff(short, prepend=short[-1] - 100).argmax()]
        today = datetime.date.today().year
        start = today - (today - opening) % 100
    else:
        start = int(str(near)[:4]) - 10
    return np.where(years < 100, start + (years - start) % 100, years)
