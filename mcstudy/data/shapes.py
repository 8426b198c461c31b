"""The series in a table, which is wide (one column a series) or long (one row a quote)."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mcstudy.data.countdowns import named_unit, years_to_maturity
from mcstudy.data.durations import written
from mcstudy.data.headers import PRICE_NAMES, Term, plain, read_terms
from mcstudy.data.layout import Body
from mcstudy.data.numbers import is_gap
from mcstudy.data.series import Series
from mcstudy.data.text import listed, printable, quoted
from mcstudy.problems import InputError

_WHEN = re.compile(
    r"matur|tenor|expir|deliver|last trad|\b(?:ttm|dte|dtm|tau|term|contract month)\b|^(?:years|months)$"
)
_WHICH = re.compile(
    r"contract|symbol|ticker|series|instrument|\b(?:ric|code|name|id|variable|nearby|rank|position)\b"
)
_COMPANION = re.compile(r"(.+?) (?:(?:days|years|months|time) to )?(?:maturity|expiry|ttm|dte)(?: (?:in )?\w+)?")


def series_in(body: Body, notes: list[str]) -> list[Series]:
    columns = [Series.whole(body, at, term) for at, term in enumerate(read_terms(body.names))]
    if sum(bool(column.term and column.term.years != 0) for column in columns) < 2:
        label, when = _label(columns), _when(columns)
        if label or when:
            return _long(columns, label, when, notes)
    return _wide(columns, notes)


def value_column(columns: list[Series]) -> Series | None:
    """The one column of quotes among others such as volumes and highs, if it can be told."""
    numeric = [column for column in columns if column.is_numeric()]
    by_name = {plain(column.name): column for column in numeric}
    return next(
        (by_name[name] for name in PRICE_NAMES if name in by_name), numeric[0] if len(numeric) == 1 else None
    )


def _wide(columns: list[Series], notes: list[str]) -> list[Series]:
    """Every column, except that one called `F1 maturity` gives its times to `F1`."""
    names = {plain(column.name) for column in columns}
    matches = [(_COMPANION.fullmatch(plain(column.name)), column) for column in columns]
    companions = {match[1]: column for match, column in matches if match and match[1] in names}
    if not companions:
        return columns
    remaining = dict(zip(companions, years_to_maturity(list(companions.values()), notes), strict=True))
    quotes = [column for column in columns if column not in companions.values()]
    return [replace(column, remaining=remaining.get(plain(column.name))) for column in quotes]


def _label(columns: list[Series]) -> Series | None:
    """The column that says which series each row belongs to."""
    times = columns[0].times if columns else np.empty(0)
    repeats = len(np.unique(times)) < 0.75 * len(times)
    named = []
    for column in columns:
        sample = column.sample()
        if not sample or column.is_dates():
            continue
        if not column.is_numeric() and all(read_terms(sample)) and (repeats or len(sample) == 1):
            return column
        if repeats and len(sample) > 1 and _WHICH.search(plain(column.name)):
            named.append(column)
    return named[0] if named else None


def _when(columns: list[Series]) -> Series | None:
    """The column of expiry dates, times to maturity or delivery months, preferring the more exact."""
    found = [
        column
        for column in columns
        if _WHEN.search(plain(column.name)) and not column.term and (column.is_dates() or column.is_numeric())
    ]
    if any(_COMPANION.fullmatch(plain(column.name)) for column in found) and any(c.term for c in columns):
        found = [column for column in found if not read_terms([plain(column.name).split()[0]])[0]]
    return min(found, key=lambda column: bool(re.search("deliver|contract", column.name.lower())), default=None)


def _long(columns: list[Series], label: Series | None, when: Series | None, notes: list[str]) -> list[Series]:
    body, others = columns[0].body, [column for column in columns if column not in (label, when)]
    asked = {plain(name) for name in body.choices.columns}
    spot = [column for column in others if column.term and plain(column.name) in asked]
    others = [column for column in others if column not in spot]
    value = next((column for column in others if plain(column.name) in asked), None) or value_column(others)
    if value is None:
        raise InputError(
            f"{body.table.name} has one row a quote, but it is not clear which column holds the quotes. "
            f"Name it with --columns; the columns are {listed([column.name for column in others])}."
        )
    key = label or when
    assert key is not None
    cells = np.array(key.cells, object)
    if gaps := [row for row, cell in enumerate(cells) if is_gap(cell) and not is_gap(value.cells[row])]:
        raise InputError(f"{key.place(gaps[0])}: the quote has no maturity. Fill it in, or remove the row.")
    terms, remaining = None, None
    if when and when.is_dates():
        cells, terms = _by_expiry(when, label)
    elif when:
        cells, terms, remaining = _by_time_left(when, label, notes)
    groups = {printable(str(name)): rows for name, rows in pd.Series(cells).groupby(cells).indices.items()}
    groups = {name: rows for name, rows in sorted(groups.items(), key=lambda item: item[1][0]) if not is_gap(name)}
    if terms is None:
        numbered = all(name.isdecimal() for name in groups) and key is label
        groups = {f"F{name}" if numbered else name: rows for name, rows in groups.items()}
        terms = dict(zip(groups, read_terms(list(groups)), strict=True))
    left_out = listed([column.name for column in others if column is not value])
    notes.append(
        f"{body.table.name}: one row a quote, with quotes in {quoted(value.name)} and maturities in "
        f"{quoted((when or key).name)}." + (f" Columns left out: {left_out}." if left_out else "")
    )
    return spot + [
        Series(name, terms.get(name), body, value.column, rows, None if remaining is None else remaining[rows])
        for name, rows in groups.items()
    ]


def _by_expiry(when: Series, label: Series | None) -> tuple[np.ndarray, dict[str, Term | None]]:
    dates = when.dates()
    known = dates[~np.isnat(dates)]
    # Dates that are all the 1st stand for delivery months, as a spreadsheet stores them.
    monthly = (known == known.astype("datetime64[M]")).all()
    written_dates = np.datetime_as_string(dates, unit="M" if monthly else "D").astype(object)
    names = written_dates
    if label:
        if lost := np.flatnonzero(np.isnat(dates) & (np.array(label.cells) != "")).tolist():
            raise InputError(f"{when.place(lost[0])}: the date is missing. Fill it in, or remove the row.")
        pairs = set(zip(label.cells, written_dates, strict=True))
        if len(pairs) == len(set(label.cells)):
            names = np.array(label.cells, object)
    return names, {
        printable(name): Term(date=date, kind="prices") for name, date in zip(names, written_dates, strict=True)
    }


def _by_time_left(
    when: Series, label: Series | None, notes: list[str]
) -> tuple[np.ndarray, dict[str, Term | None] | None, np.ndarray | None]:
    if label:
        cells = np.array(label.cells, object)
        parts = [replace(when, rows=rows) for rows in pd.Series(cells).groupby(cells).indices.values()]
        if not named_unit(when.name) and all(len(part.sample()) == 1 for part in parts):
            if all(read_terms(label.sample())):
                return cells, None, None
        remaining = np.empty(len(cells))
        for part, years in zip(parts, years_to_maturity(parts, notes), strict=True):
            remaining[part.rows] = years
        return cells, None, remaining
    (remaining,) = years_to_maturity([when], notes)
    ranks = pd.Series(remaining).groupby(when.times).rank(method="dense")
    if len(np.unique(remaining)) > 2 * ranks.max():
        return np.array([f"F{rank:.0f}" if rank > 0 else "" for rank in ranks], object), None, remaining
    names = {years: written(years) for years in np.unique(remaining[np.isfinite(remaining)])}
    terms: dict[str, Term | None] = {name: Term(years) for years, name in names.items()}
    return np.array([names.get(years, "") for years in remaining], object), terms, None
