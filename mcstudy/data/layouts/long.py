"""The series in a long table, which has one row a quote."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mcstudy.arrays import Indices, Texts
from mcstudy.data.formats.text import listed, printable, quoted
from mcstudy.data.layouts.countdowns import named_unit, years_to_maturity
from mcstudy.data.layouts.doubts import surely_prices
from mcstudy.data.layouts.series import Series
from mcstudy.data.values.headings import NO_MARKET, PRICE_NAMES, Term, plain, read_terms
from mcstudy.data.values.numbers import is_gap
from mcstudy.problems import InputError

_WHEN = re.compile(
    r"matur|tenor|expir|deliver|last trad|\b(?:ttm|dte|dtm|tau|term|contract month)\b|^(?:years|months)$"
)
_WHICH = re.compile(
    r"matur|tenor|contract|symbol|ticker|series|instrument|\b(?:ric|code|name|id|variable|nearby|rank|position)\b"
)


def value_column(columns: list[Series]) -> Series | None:
    """The one column of quotes among others such as volumes and highs: that in --columns, or the best named."""
    numeric = {column.key: column for column in columns if column.is_numeric()}
    names = [*map(plain, columns[0].choices.columns), *PRICE_NAMES] if columns else []
    only = next(iter(numeric.values())) if len(numeric) == 1 else None
    return next((numeric[name] for name in names if name in numeric), only)


def long_series(columns: list[Series]) -> list[Series] | None:
    """The series, or None if no column says which series each row belongs to, or when it matures."""
    first = columns[0]
    repeats = len(np.unique(first.times)) < 0.75 * len(first.times)
    label, when = _label_column(columns, repeats), _maturity_column(columns, repeats)
    if not (key := label or when):
        return None
    others = [column for column in columns if column not in (label, when)]
    series = [column for column in others if column.term and column.key in map(plain, first.choices.columns)]
    others = [column for column in others if column not in series]
    if not (value := value_column(others)):
        numeric = listed([column.name for column in others if column.is_numeric()])
        remedy = f"Name it with --columns, from: {numeric}." if numeric else "Add one."
        raise InputError(f"{first.table.name} has one row a quote, but no one column of quotes. {remedy}")
    gaps = set(filter(is_gap, set(key.cells)))
    for row, name in enumerate(key.cells):
        if name in gaps and not is_gap(value.cells[row]):
            raise InputError(f"{key.place(row)}: the quote has no maturity. Fill it in, or remove the row.")
    others.remove(value)
    found = f"quotes in {quoted(value.name)} and maturities in {quoted((when or key).name)}"
    rest = f" Columns left out: {listed([column.name for column in others])}." if others else ""
    first.choices.notes.append(f"{first.table.name}: one row a quote, with {found}.{rest}")
    for curve, rows in _curves(key, others).items():
        quotes = replace(value.take(rows), labels=(curve,) if curve else (), curve=curve)
        series += _one_curve(quotes, label and label.take(rows), when and when.take(rows))
    words = [column for column in others if column.sample and not column.is_numeric() and not column.is_dates()]
    words = [column for column in words if not re.search("currency|source|note|remark|comment", column.key)]
    return [_labelled(one, words) if one.term.years and not one.term.nominal else one for one in series]


def _labelled(series: Series, columns: list[Series]) -> Series:
    """What other columns say in all of a series' rows, such as "real", is as good as a heading over it."""
    texts = (set(column.cells[np.searchsorted(column.rows, series.rows)]) for column in columns)
    return replace(series, labels=(*series.labels, *(text.pop() for text in texts if len(text) == 1)))


def _label_column(columns: list[Series], repeats: bool) -> Series | None:
    texts = [column for column in columns if column.sample and not column.is_dates()]
    words = [one for one in texts if not one.is_numeric() and (repeats or len(set(map(plain, one.sample))) == 1)]
    for column in words:
        terms = read_terms(column.sample, column.titles)
        if sum(map(bool, terms)) > len(terms) / 2 and any(term.has_maturity for term in terms):
            return column
    named = [column for column in texts if repeats and len(column.sample) > 1 and _WHICH.search(column.key)]
    named += [column for column in words if repeats and all(t or t.guess for t in read_terms(column.sample))]
    return next((column for column in named if not (_WHEN.search(column.key) and column.is_numeric())), None)


def _maturity_column(columns: list[Series], repeats: bool) -> Series | None:
    """The column of expiry dates, times to maturity or delivery months, preferring the more exact."""
    found = [
        column
        for column in columns
        if not column.term
        if (_WHEN.search(column.key) and (column.is_dates() or column.is_numeric()))
        or (column.key in ("contract", "month") and repeats and column.is_dates())
        or (column.key == "days" and repeats)
    ]
    return min(found, key=lambda column: bool(re.search("deliver|contract", column.key)), default=None)


def _curves(key: Series, others: list[Series]) -> dict[str, Indices]:
    """The rows of each curve, where a further column, such as a currency or a kind, tells several apart."""
    cells = pd.DataFrame({"time": key.times, "key": key.cells})
    twice = cells.duplicated().sum()
    for column in others:
        parts = twice and not column.is_numeric() and not column.is_dates()
        parts = parts and cells.assign(curve=column.cells).duplicated().sum() < twice / 2
        named = column.key in ("curve", "country", "currency", "geo", "ref area") and len(column.sample) > 1
        named = named and not all(NO_MARKET.fullmatch(plain(text)) for text in column.sample)
        if parts or (named and not twice) or column.key in ("product", "commodity"):
            return _groups(column.cells)
    return {"": np.arange(len(cells))}


def _groups(names: Texts) -> dict[str, Indices]:
    shown = pd.Series(names).map({name: printable(name) for name in set(names)})
    return dict(sorted(shown.groupby(shown).indices.items(), key=lambda item: item[1][0]))


def _one_curve(value: Series, label: Series | None, when: Series | None) -> list[Series]:
    if when and when.is_dates():
        return _by_expiry(value, label, when)
    unit = value.choices.maturity_unit or named_unit(when.name if when else "")
    names = (label or when or value).cells
    if when and not label:
        times = when.values(quotes=False)
        order = pd.Series(times).groupby(when.times).rank(method="dense")
        if len(np.unique(times)) > 2 * order.max():  # They roll.
            names = np.array([f"F{rank:.0f}" if rank > 0 else "" for rank in order], object)
        else:
            with_unit = (f"{time:.12g} {unit}" if time >= 0 else "" for time in times)
            names, when = np.array(list(with_unit), object) if unit else names, None
    groups = {name: rows for name, rows in _groups(names).items() if not is_gap(name)}
    if label and not (when or unit) and all(name.isdecimal() for name in groups):
        ranks = re.search("contract|nearby|rank|position", label.key) or ("1" in groups and surely_prices(value))
        groups = {f"F{name}" if ranks else name: rows for name, rows in groups.items()}
    terms = read_terms(list(groups), value.titles, unit, [value.labels] * len(groups))
    series = [replace(value.take(groups[name]), name=name, term=t) for name, t in zip(groups, terms, strict=True)]
    parts = [when.take(rows) for rows in groups.values()] if when else []
    fixed = all(len(part.sample) == 1 for part in parts)
    if not parts or (fixed and all(term.years and not term.nominal for term in terms)):
        return series
    return [
        replace(one, term=Term(np.nanmax(years))) if fixed else replace(one, remaining=years)
        for one, years in zip(series, years_to_maturity(parts), strict=True)
    ]


def _by_expiry(value: Series, label: Series | None, when: Series) -> list[Series]:
    dates = when.dates()
    if label and (lost := np.flatnonzero(np.isnat(dates) & (label.cells != "")).tolist()):
        raise InputError(f"{when.place(lost[0])}: the date is missing. Fill it in, or remove the row.")
    # Dates that are all the 1st stand for delivery months, as a spreadsheet stores them.
    monthly = (np.isnat(dates) | (dates == dates.astype("datetime64[M]"))).all()
    written = np.datetime_as_string(dates, unit="M" if monthly else "D").astype(object)
    named = label and len(set(zip(label.cells, written, strict=True))) == len(set(label.cells)) > 1
    return [
        replace(value.take(rows), name=name, term=Term(date=written[rows[0]], kind="prices"))
        for name, rows in _groups(label.cells if label and named else written).items()
        if not is_gap(name)
    ]
