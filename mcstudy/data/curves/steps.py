"""One row a step: the range of dates, the step that they show, thinning to a longer one, and gaps."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mcstudy.arrays import Indices, Mask
from mcstudy.data.choices import FEWEST_DATES, WEEKDAYS, Choices
from mcstudy.data.curves.joined import Curves
from mcstudy.data.formats.text import counted, listed, quoted
from mcstudy.data.panel import day
from mcstudy.data.values.dates import DAY, MONTH, Days, is_date, is_month, read_dates
from mcstudy.data.values.durations import BUSINESS_DAY, CALENDAR_DAY, written
from mcstudy.problems import InputError

_MONDAY = np.datetime64("1970-01-05")


class Spacing(NamedTuple):
    """Dates a `step` of years apart, which is a `length` of days or of `business` days."""

    step: float
    length: float
    business: bool = False


class Grid(NamedTuple):
    """The panel's `labels`, a `step` apart. `rows` has each step's last row among the source's `dates`, or -1."""

    step: float
    labels: pd.Index
    dates: pd.Index
    rows: Indices

    def fill(self, curves: Curves) -> Curves:
        """Each column's last quote in each step, unless it is a week or more older than the step's last row."""
        curves = curves.apply(lambda frame: frame.reindex(self.dates))
        days = self.dates.to_numpy().astype("datetime64[D]").astype(int)
        quoted_rows = np.where(curves.quotes.isna(), -1, np.arange(len(days))[:, None])
        latest = np.maximum.accumulate(quoted_rows)[self.rows]
        before = np.append(-1, np.maximum.accumulate(self.rows)[:-1])
        fresh = (self.rows >= 0)[:, None] & (latest > before[:, None]) & (days[self.rows, None] - days[latest] < 7)
        cells = latest, np.arange(latest.shape[1])
        return curves.apply(lambda old: pd.DataFrame(old.to_numpy()[cells], self.labels, old.columns).where(fresh))


def grid_of(curves: Curves, stated: float | None, choices: Choices) -> Grid:
    """`stated` is the step from one row to the next, where the file itself gives it."""
    index, step, source = curves.quotes.index, choices.step or stated, choices.source
    filled = curves.quotes.notna().any(axis=1).to_numpy()
    if step and len(index) == 1:
        return Grid(step, index, index, np.zeros(1, np.intp))
    if not isinstance(index, pd.DatetimeIndex):
        if step is None:
            raise InputError(f"{source} has no dates. Give the time between its rows, like --step 1w.")
        rows = _last_rows(index.to_numpy(), filled, index, source)
        return Grid(step, pd.RangeIndex(index[0], index[-1] + 1), index, rows)
    days = index.to_numpy().astype("datetime64[D]")
    own = spacing_of(days, filled, step)
    if stated and step == stated and not own:
        return Grid(stated, index, index, np.arange(len(index)))
    if not (step := step or (own and own.step)):
        raise InputError(
            f"{source}: the dates are too uneven to show a step. Give one, like --step 1w or --step 1m, "
            "and the last date of each step is used."
        )
    if own and abs(off := step / own.step - 1) > 0.06:
        choices.notes.append(f"The step given is {abs(off):.0%} from the dates' own, and each date is one step.")
    if step < 1.2 * BUSINESS_DAY:
        numbers, labels = _daily(days, filled, step < 1.2 * CALENDAR_DAY, choices.notes)
    else:
        numbers, labels = _as_dated(days, own) if own else _thinned(days, step, choices.week_ending or "friday")
    if choices.week_ending and (own or not _is_weeks(step)):
        choices.notes.append("--week-ending changed nothing: it is for thinning dates to weeks, as by --step 1w.")
    rows = _last_rows(numbers, filled, index, source)
    if own and own.length > 1:
        labels = np.where(rows >= 0, days[rows], labels)
    _refuse_if_few((rows >= 0).sum(), " at this --step", choices)
    total, span = (len(rows) - 1) * step, np.ptp(days).astype(int) / 365
    if abs(total - span) > 0.1 * span + max(step, 10 / 365):
        raise InputError(
            f"{source}: steps of {written(step, 252)} add up to {total:.3g} years, but the dates span {span:.3g}. "
            f"{'Leave --step out, or give' if choices.step else 'Give'} a longer one, like --step 1w or --step 1m."
        )
    if len(passed := np.setdiff1d(np.arange(len(days)), rows)):
        if choices.step is None and filled[passed].any():
            raise InputError(
                f"{source}: {days[passed[filled[passed]][0]]} shares a step of {written(step)} with another date. "
                f"Remove one, or add --step {written(step, 252)} to use each step's last date."
            )
        last = f"Each step of {written(step, 252)} has its last quotes, the first ending on {day(labels[0])}"
        choices.notes.append(f"{last}; left out {counted(len(passed), 'other date')}.")
    if added := labels[rows < 0].tolist():
        choices.notes.append(f"Missing dates are gaps ({len(added):,}): {listed(list(map(str, added)), 3)}.")
    return Grid(step, pd.DatetimeIndex(labels), index, rows)


def spacing_of(days: Days, filled: Mask, step: float | None = None) -> Spacing | None:
    """The first that the dates keep to. One close to a given `step`, as weeks are to 5/265, needs no thinning."""
    return next((one for one in _spacings(days, filled, step) if 0.9 < (step or one.step) / one.step < 1.1), None)


def _spacings(days: Days, filled: Mask, step: float | None) -> Iterator[Spacing]:
    """The spacings that most of the dates keep to, and that add up to their span."""
    apart, weekend = np.diff(days).astype(int), ~np.is_busday(days[filled])
    if np.mean(apart <= 4) > 0.5 and np.mean(apart == 1) >= 0.25:
        every_day = weekend.mean() > 0.15 or weekend.sum() > max(5, 0.02 * len(weekend))
        yield Spacing(CALENDAR_DAY if every_day else BUSINESS_DAY, 1)
        return
    working = np.busday_count(days[:-1], days[1:])
    usual, most = (max(1, int(np.quantile(gaps, 0.3, method="lower"))) for gaps in (apart, working))
    months, weeks = max(1, round(usual / 30.44)), max(1, round(usual / 7))
    # Each with the days by which a holiday may shift a date.
    options = {Spacing(months / 12, months * 30.44): 5} if (apart % 7).any() or (apart == 35).any() else {}
    options |= {Spacing(weeks / 52, weeks * 7): 2} if np.ptp(apart) or usual % 7 == 0 else {}
    options |= {Spacing(most / 261, most, True): most // 5} if np.ptp(apart) and not weekend.any() else {}
    options.setdefault(Spacing(usual / 365, usual), 0)
    options |= {Spacing(step, step * 365): 2} if step and step > 10 / 365 else {}  # Such as half a month.
    for spacing, slack in options.items():
        gaps = working if spacing.business else apart
        steps = np.maximum(1, _steps(gaps, spacing))
        if np.mean(np.abs(gaps - steps * spacing.length) <= slack) >= 0.8 and np.mean(steps == 1) >= 0.5:
            if spacing.business:  # A year has 261 weekdays, and holidays lengthen some steps.
                yield spacing._replace(step=float(gaps.sum() / steps.sum() / 261))
            elif abs(steps.sum() * spacing.length - gaps.sum()) <= 0.02 * gaps.sum() + slack + 2:
                yield spacing


def _steps(gaps: Indices, spacing: Spacing) -> Indices:
    return np.ceil(gaps / spacing.length - 0.5).astype(np.intp)


def _daily(days: Days, filled: Mask, weekends: bool, notes: list[str]) -> tuple[Indices, Days]:
    """Each date's step, and each step's date."""
    grid, strays = np.arange(days[0], days[-1] + DAY, DAY), days[filled & ~np.is_busday(days)]
    if not weekends:
        grid = np.union1d(grid[np.is_busday(grid)], strays)
    if not weekends and (dates := list(map(str, strays))):
        notes.append(f"Quotes on weekends are kept, each as a step ({len(dates):,}): {listed(dates, 3)}.")
    return np.searchsorted(grid, days, side="right") - 1, grid


def _as_dated(days: Days, spacing: Spacing) -> tuple[Indices, Days]:
    """Dates that holidays have shifted still count in their own step."""
    passed = np.busday_count(days[0], days) if spacing.business else (days - days[0]).astype(int)
    numbers = np.append(0, np.cumsum(_steps(np.diff(passed), spacing)))
    evenly = np.interp(np.arange(numbers[-1] + 1), numbers, passed).round().astype(int)
    labels = np.busday_offset(days[0], evenly, "forward") if spacing.business else days[0] + evenly * DAY
    if spacing.length == round(spacing.step * 12) * 30.44:  # A missing date falls in its month as the first does.
        into_month = days[0] - days[0].astype("datetime64[M]")
        months = (labels - into_month + 15 * DAY).astype("datetime64[M]")
        labels = months + MONTH - DAY if into_month > 26 * DAY else months + into_month
    return numbers, labels


def _is_months(step: float) -> bool:
    return abs(step * 12 - round(step * 12)) < 0.24 * step


def _is_weeks(step: float) -> bool:
    return not _is_months(step) and abs(step * 52 - round(step * 52)) < 0.05 * step * 52


def _thinned(days: Days, step: float, week_ending: str) -> tuple[Indices, Days]:
    """Steps of months or weeks follow the calendar, and any other starts from the first date."""
    if _is_months(step):
        months = round(step * 12)
        numbers = days.astype("datetime64[M]").astype(int) // months
        return numbers, ((np.arange(numbers[0], numbers[-1] + 1) + 1) * months).astype("datetime64[M]") - DAY
    weekly = _is_weeks(step)
    ending = _MONDAY + WEEKDAYS.index(week_ending) * DAY if weekly else days[0]
    length = 7 * round(step * 52) if weekly else step * 365
    numbers = np.ceil((days - ending).astype(int) / length).astype(int)
    return numbers, ending + np.floor(np.arange(numbers[0], numbers[-1] + 1) * length).astype(int) * DAY


def _last_rows(numbers: Indices, filled: Mask, dates: pd.Index, source: str) -> Indices:
    """For each step from the first of the rows' `numbers` to the last, its last row with quotes, or -1."""
    count, at = numbers[-1] + 1 - numbers[0], (holes := np.diff(numbers)).argmax()
    # A file may well have holes. But a mistyped year makes one too, and a wrong step or reading of the dates many.
    stray = (holes[at] > count / 2 and not 2 <= at < len(holes) - 2) or count > 1000 + 50 * len(numbers)
    own = isinstance(dates, pd.DatetimeIndex) and dates.month.nunique() > 1 and np.mean(holes <= 1) >= 0.25
    if (empty := count - len(np.unique(numbers))) > count / 2 and (stray or not own):
        raise InputError(
            f"{source}: {empty:,} of {count:,} rows would be empty, with nothing between {day(dates[at])} and "
            f"{day(dates[at + 1])}. Correct the date, choose one side with --since or --until, give a longer "
            "--step or, if the dates are misread, give --dates, --date-column or --date-format."
        )
    rows = np.full(count, -1)
    for candidates in (np.arange(len(numbers)), np.flatnonzero(filled)):
        last = candidates[np.append(np.diff(numbers[candidates]) > 0, True)]
        rows[numbers[last] - numbers[0]] = last
    return rows


def in_range(curves: Curves, choices: Choices) -> Curves:
    """The rows from --since to --until, without empty ones at either end."""
    index, inside = curves.quotes.index, np.ones(len(curves.quotes), bool)
    if choices.since:
        inside &= index >= _bound("since", choices.since, index, choices)
    if choices.until:
        inside &= index <= _bound("until", choices.until, index, choices)
    filled = np.flatnonzero(inside & curves.quotes.notna().any(axis=1).to_numpy())
    where = f" between --since and --until (it runs from {day(index[0])} to {day(index[-1])})"
    _refuse_if_few(len(filled), "" if inside.all() else where, choices)
    if not inside.all():
        choices.notes.append(f"Left out {counted((~inside).sum(), 'date')} outside --since and --until.")
    if empty := inside.sum() - (filled[-1] + 1 - filled[0]):
        choices.notes.append(f"Left out {counted(empty, 'date')} with no quotes at the start or the end.")
    return curves.apply(lambda frame: frame.iloc[filled[0] : filled[-1] + 1])


def _bound(flag: str, text: str, index: pd.Index, choices: Choices) -> np.datetime64 | int:
    """The first or last day of the year, month or day that `text` names."""
    if not isinstance(index, pd.DatetimeIndex):
        if not re.fullmatch(r"[0-9]{1,9}", text):
            raise InputError(f"--{flag}: the rows have no dates, so give a row's number, not {quoted(text)}.")
        return int(text)
    if re.fullmatch(r"[0-9]{4}", text):
        first, unit = np.datetime64(f"{text}-01-01"), "Y"
    elif is_date(text):
        first, unit = read_dates([text], lambda _: f"--{flag}", choices.dates)[0], "M" if is_month(text) else "D"
    else:
        raise InputError(f"--{flag}: {quoted(text)} is not a date. Write it like 1995, 1995-03 or 1995-03-31.")
    length = np.int64(3 if "q" in text.lower() else 1).astype(f"timedelta64[{unit}]")
    return first if flag == "since" else first.astype(f"datetime64[{unit}]") + length - DAY


def _refuse_if_few(count: int, where: str, choices: Choices) -> None:
    if count < choices.fewest_dates:
        remedy = f"A panel needs at least {FEWEST_DATES}, and a fit many more, so give a longer history."
        raise InputError(f"{choices.source} has too few dates: {count} with quotes{where}. {remedy}")
