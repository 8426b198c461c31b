"""A table as named columns of cells beside their dates."""

import itertools
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mcstudy.arrays import Texts
from mcstudy.data.choices import Choices
from mcstudy.data.formats.table import SAMPLE, SPACES, Table, cell, merged_cells, refuse_if_huge
from mcstudy.data.formats.text import counted, listed, printable
from mcstudy.data.layouts import dated_rows as rows
from mcstudy.data.layouts.header import CORNER, header_row, headings
from mcstudy.data.layouts.series import Series
from mcstudy.data.values.dates import DAY, Days, counts_days, is_date, may_be_later, read_dates
from mcstudy.data.values.headings import is_date_name, plain, read_terms
from mcstudy.data.values.numbers import decimal_mark, is_number
from mcstudy.data.values.publishers import PUBLISHERS
from mcstudy.problems import InputError

_UTC = re.compile(r"(?<![:+])(00(?=:00)|1[1-9]|2\d):[03]0(?::00[.0]*)? ?(?:Z|UTC|\+00:?00)$")
_USUAL = {heading: usual for publisher in PUBLISHERS for heading, usual in publisher.columns}


class NoPanel(InputError):
    """The table has no rows of quotes at all, as with a workbook's cover sheet."""


def columns_of(table: Table, choices: Choices) -> list[Series]:
    """Every column but the dates'."""
    clock, serials = rows.date_column(table, choices)
    start = int(bool(choices.header) or 0 in table.lines[:1])  # A frame's names are no quotes, even if numbers.
    kept = rows.undated_rows(table, start) if clock is None else rows.dated_rows(table, clock, serials, start)
    _refuse_one_curve(table)
    if not kept:
        for at, row in enumerate(table.rows[:SAMPLE]):
            if rows.looks_like_quotes(row, clock or 0) or (choices.date_column and any(map(is_number, row))):
                raise rows.not_a_date(table, at, clock or 0)
        raise NoPanel(f"{table.name} has no rows of quotes. It needs a header, then rows of a date and numbers.")
    header = header_row(table, kept[0], clock) if choices.header is None else 0 if choices.header else None
    rows.account_for_others(table, header, kept, clock or 0, choices.notes)
    top = ("",) * len(table.rows[kept[0]]) if header is None else table.rows[header]
    one_over = {len(table.rows[at]) for at in kept} == {len(top) + 1} and any(table.rows[at][-1] for at in kept)
    if one_over and all(term or term.guess for term in read_terms(top)):
        top = ("", *top)  # R gives row names no heading.
    top = top[1:] if top[0] == "#" and len(top) > len(table.rows[kept[0]]) else top  # As NumPy marks a header.
    names, labels = headings([] if header is None else table.rows[max(0, kept[0] - 20) : kept[0]], top, clock)
    cells, corner = _cells(table, kept, len(top), choices.notes), None
    if clock is None:
        clock, times = _row_numbers(table, kept, names, cells, choices)
    else:
        times = _dates(table, kept, cells[:, clock].tolist(), choices)
        corner = CORNER.fullmatch(top[clock])
    lines = [table.title, *(" ".join(row) for at, row in enumerate(table.rows[: kept[0]]) if at != header)]
    titles = "\n".join(lines if clock is None else [*lines, top[clock]]).lower()
    if not (places := [at for at in range(len(top)) if at != clock and (top[at] or any(cells[:, at]))]):
        raise NoPanel(f"{table.name} has dates but no quotes. Add a column of them.")
    names = [_USUAL.get(name.lower(), name) or f"column {table.left + at + 1}" for at, name in enumerate(names)]
    unit, about = choices.maturity_unit or (corner and corner[1]), f"{Path(table.name).name.lower()}\n{titles}"
    terms = read_terms([names[at] for at in places], about, unit, [labels[at] for at in places])
    # Columns of quotes decide the decimal mark; the others do only where those cannot.
    groups = filter(None, [list(itertools.compress(places, terms)), places])
    marks = (decimal_mark(cells[:, group].ravel(), table.separator, choices.decimal) for group in groups)
    shared = times, np.array(kept), table, choices, next(filter(None, marks), None), titles
    columns = zip(places, terms, strict=True)
    labels = [(*own, *filter(None, [table.labels.get(name)])) for name, own in zip(top, labels, strict=True)]
    return [Series(names[at], names[at], cells[:, at], *shared, term, labels[at]) for at, term in columns]


def _dates(table: Table, kept: list[int], texts: list[str], choices: Choices) -> Days:
    days = read_dates(texts, lambda row: table.place(kept[row]), choices.dates)
    workbook = not table.separator and table.lines[0] > 0
    if not workbook and all(re.fullmatch(r"\d{5}(?:\.0*)?", text) for text in texts) and may_be_later(days):
        raise InputError(
            f"{table.place(kept[0])}: day {texts[0]} is {days[0]} to Excel, but decades later to SAS, Stata "
            "or R. Add --date-format excel, --date-format sas, --date-format stata or --date-format r."
        )
    hours = np.array([int(match[1]) if (match := _UTC.search(text)) else -1 for text in texts])
    local = days + (hours > 0) * DAY  # London's midnight is 23:00 in summer, and 00:00 in winter.
    if set(hours) == {0, 23} or (hours.min() >= 0 and np.is_busday(local).all() and not np.is_busday(days).all()):
        choices.notes.append(f"{table.name}: the times are local midnights in UTC, and keep their local day.")
        return local
    return days


def _refuse_one_curve(table: Table) -> None:
    quotes = [row for row in table.rows if any(map(is_number, row))] if len(table.rows) <= SAMPLE else []
    for column in range(3):
        labels = [printable(cell(row, column)) for row in quotes]
        if len(set(labels)) == len(labels) > 1 and not (any(map(is_number, labels)) or is_date(labels[-1])):
            terms = [term for term in read_terms(labels) if term and not term.date]
            if len(terms) > 0.8 * len(labels):
                raise NoPanel(
                    f"{table.name} is one day's curve: each contract or maturity ({listed(labels, 3)}) is quoted "
                    "on a single date. A model needs the curve on many dates, so download the price history."
                )


def _cells(table: Table, kept: list[int], width: int, notes: list[str]) -> Texts:
    refuse_if_huge(table.name, len(kept), width)
    body = [table.rows[at] for at in kept]
    for at, row in zip(kept, body, strict=True):
        if len(row) != width and (any(row[width:]) or table.separator == SPACES):
            raise InputError(
                f"{table.place(at)}: there are {len(row)} cells under {width} headings. Give each cell a heading "
                "and each gap a mark, quote the cells that hold the separator, or add --header ROW."
            )
    if short := [table.line(at) for at, row in zip(kept, body, strict=True) if len(row) < width]:
        notes.append(f"{table.name}: {counted(len(short), 'row')} ended early, leaving gaps: {listed(short, 6)}.")
    return np.array([row[:width] + ("",) * (width - len(row)) for row in body], object)


def _row_numbers(
    table: Table, kept: list[int], names: list[str], cells: Texts, choices: Choices
) -> tuple[int | None, NDArray[np.datetime64 | np.intp]]:
    """Times where no one column has dates: year, month and day, or a first column that counts the rows."""
    by_name = dict(zip(map(plain, names), cells.T, strict=True))
    if "year" in by_name and by_name.keys() & {"month", "quarter"}:
        months = by_name["month"] if "month" in by_name else [f"q{text[-1:]}" for text in by_name["quarter"]]
        days = [by_name["day"]] if "day" in by_name else []
        dates = map("-".join, zip(merged_cells(by_name["year"]), months, *days, strict=True))
        return None, read_dates(list(dates), lambda row: table.place(kept[row]), "ymd")
    term = read_terms(names)[0]
    day_numbers = choices.units is None and counts_days(cells[:, 0].tolist())
    unnamed = not (term or term.guess) or names[0].isdecimal() or day_numbers
    if len(names) > 1 and unnamed and all(t.isdecimal() and len(t) < 11 for t in cells[:, 0]):
        numbers = cells[:, 0].astype(int)
        apart = np.abs(np.diff(numbers))
        counts = len(numbers) < 2 or np.median(apart) <= 1
        doubtful = term or (counts and apart.max(initial=0) > 1)
        if all(is_date(text, True) for text in cells[:, 0]) and (not choices.step or doubtful):
            raise InputError(
                f"{table.place(kept[0])}: {numbers[0]} may be a date, as Excel, MATLAB or Unix counts. If so, "
                f"add --date-column {table.left + 1}. If not, give --step, and --units prices or --cells."
            )
        if counts:
            return 0, numbers
    for column, name in enumerate(names):
        if is_date_name(name) and "dat" in name.lower():
            raise rows.not_a_date(table, kept[np.argmin([is_date(text) for text in cells[:, column]])], column)
    empty = table.lines[kept[-1]] - table.lines[kept[0]] - (kept[-1] - kept[0])
    passed = f", without its {counted(empty, 'empty row')}" if empty else ""
    choices.notes.append(f"{table.name} has no dates, so its rows are taken as oldest first{passed}.")
    return None, np.arange(len(kept))
