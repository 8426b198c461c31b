"""One series of quotes, still as text, whichever shape of table it came from."""

import contextlib
import functools
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcstudy.arrays import Floats, Indices, Texts
from mcstudy.data.choices import Choices
from mcstudy.data.formats.table import Table
from mcstudy.data.formats.text import quoted
from mcstudy.data.values.dates import Days, is_date, read_dates
from mcstudy.data.values.headings import Term, market_of, plain
from mcstudy.data.values.numbers import is_gap, is_number, read_numbers
from mcstudy.problems import InputError

_TICKS = re.compile(r"\d{1,4}['’-](?:[0-7]|(?:[0-2]\d|3[01])\d?)")


@dataclass(frozen=True, eq=False)
class Series:
    """The `cells` under one `heading`, in some `rows` of a table, at `times` that are dates or row numbers.

    `labels` are the column's other headings, and `titles` the text above the table, in lower case. `curve` tells
    apart several in one long table, and `remaining` has the years to maturity in each row.
    Numbers are read only on request, so that an unused column does no harm.
    """

    name: str
    heading: str
    cells: Texts
    times: NDArray[np.datetime64 | np.intp]
    rows: Indices
    table: Table
    choices: Choices
    decimal_mark: str | None
    titles: str
    term: Term
    labels: tuple[str, ...] = ()
    curve: str = ""
    remaining: Floats | None = None

    @functools.cached_property
    def key(self) -> str:
        return plain(self.name) or self.name

    @functools.cached_property
    def market(self) -> str | None:
        return market_of(self.name, self.term)

    @functools.cached_property
    def sample(self) -> list[str]:
        return [cell for cell in dict.fromkeys(self.cells) if not is_gap(cell)][:50]

    def take(self, rows: Indices) -> "Series":
        return replace(self, cells=self.cells[rows], times=self.times[rows], rows=self.rows[rows])

    def place(self, row: int) -> str:
        return f"{self.table.place(self.rows[row])}, column {quoted(self.heading)}"

    def is_numeric(self) -> bool:
        return sum(map(is_number, self.sample)) > len(self.sample) / 2

    def is_dates(self) -> bool:
        serials = bool(re.search("expir|date|deliver|contract|month$", self.name.lower())) and not self.term
        return sum(is_date(cell, serials) for cell in self.sample) > len(self.sample) / 2

    def values(self, quotes: bool = True) -> Floats:
        """The numbers. One that --missing names is a gap only among `quotes`: a maturity may well be 0."""
        if not self.choices.decimal and self.sample and all(map(_TICKS.fullmatch, self.sample)):
            raise InputError(
                f"{self.place(0)}: {quoted(self.sample[0])} seems to be in eighths or 32nds. Convert the prices "
                "to decimals or, if the mark parts thousands, add --decimal point."
            )
        missing = [mark for mark in self.choices.missing if quotes or mark.strip("0.")]
        return read_numbers(self.cells.tolist(), self.place, self.decimal_mark, missing)

    def numbers(self) -> Floats:
        """The values, to judge the series by. A bad cell is reported only if the series is used."""
        with contextlib.suppress(InputError):
            return self.take(np.flatnonzero(list(map(is_number, self.cells)))).values()
        return np.empty(0)

    def dates(self) -> Days:
        """The cells as dates of expiry or delivery, with NaT for gaps."""
        if self.times.dtype.kind != "M":
            raise InputError(f"{self.place(0)}: expiry dates need dated quotes. Add a column of dates.")
        filled = np.flatnonzero([not is_gap(cell) for cell in self.cells])
        own, dates = self.take(filled), np.full(len(self.cells), "NaT", "datetime64[D]")
        dates[filled] = read_dates(own.cells.tolist(), own.place, self.choices.dates, self.times.min())
        return dates


def merged(parts: list[tuple[Series, Floats]]) -> pd.Series:
    """The values of one series' parts by date. A date may come twice only with the same value."""
    times, values = np.concatenate([one.times for one, _ in parts]), np.concatenate([own for _, own in parts])
    order = np.lexsort((np.isnan(values), times))  # Of a date's rows, those with a value come first.
    times, values = times[order], values[order]
    again = np.flatnonzero(times[1:] == times[:-1]) + 1
    if len(clashes := again[(values[again] != values[again - 1]) & ~np.isnan(values[again])]):
        origins = [(one, row) for one, _ in parts for row in range(len(one.rows))]
        (first, row), (second, other) = (origins[at] for at in order[clashes[0] - 1 : clashes[0] + 1])
        remedy = "Remove the duplicate, leaving one quote a day, or give different series different names."
        if first is not second and first.table.name == second.table.name:
            remedy = "Two columns have that heading. Choose a set, like --cells A:D, or by a label with --columns."
        raise InputError(
            f"{second.place(other)}: {quoted(first.name)} comes twice at {times[clashes[0]]}, with "
            f"{quoted(second.cells[other])} here and {quoted(first.cells[row])} in {first.place(row)}. {remedy}"
        )
    return pd.Series(np.delete(values, again), pd.Index(np.delete(times, again)))
