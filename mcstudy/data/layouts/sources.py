"""The series in a user's files or frames: each one's best sheet, and any matching times to maturity."""

import collections
import copy
import glob
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcstudy.data.choices import Choices
from mcstudy.data.formats.containers import tables_in
from mcstudy.data.formats.frames import tabulate
from mcstudy.data.formats.table import SAMPLE, Table
from mcstudy.data.formats.text import listed, printable
from mcstudy.data.layouts.body import NoPanel, columns_of
from mcstudy.data.layouts.countdowns import unit_of_fall, with_companions, with_countdowns
from mcstudy.data.layouts.long import long_series, value_column
from mcstudy.data.layouts.one_kind import rank, with_kinds
from mcstudy.data.layouts.regions import regions
from mcstudy.data.layouts.series import Series
from mcstudy.data.values.headings import Term, is_date_name, read_terms
from mcstudy.problems import InputError

_COUNTDOWN_FILE = re.compile(r"(?i)(?<!constant.)matur|expir|(?<![a-z])(?:ttm|dte|tau)(?![a-z])")


def gather(sources: Sequence[object], choices: Choices) -> list[Series]:
    files = [_series_in(source, choices) for source in sources]
    countdowns = [file for file in files if _counts_down(file, files)]
    countdowns = countdowns if len(countdowns) < len(files) else []
    files = [file for file in files if file not in countdowns]
    if choices.maturities_table is not None:
        unaided = copy.copy(choices)  # The flags that find a table are for the quotes' own.
        unaided.sheet = unaided.cells = unaided.header = None
        countdowns.append(_series_in(choices.maturities_table, unaided))
    if len(files) == 1 and not countdowns and isinstance(sources[0], str | os.PathLike):
        _mind_the_pair(Path(sources[0]), files[0], choices)
    times = [np.unique(file[0].times.astype(int)) for file in files]
    side_by_side = len(np.unique(np.concatenate(times))) < 0.9 * sum(map(len, times))  # Not one after another.
    files = [_named_after_file(file, side_by_side) for file in files]
    choices.source = listed([file[0].table.name for file in files], most=3)
    series = [one for file in files for one in file]
    return with_countdowns(series, countdowns) if countdowns else series


def _counts_down(file: list[Series], files: list[list[Series]]) -> bool:
    """Whether the file has the times to maturity of the same columns, on the same dates, as another."""
    keys, times = {one.key for one in file}, file[0].times
    alike = [other[0].times for other in files if other is not file and keys & {one.key for one in other}]
    if not any(other.dtype == times.dtype and np.isin(times, other).any() for other in alike):
        return False
    named = _COUNTDOWN_FILE.search(Path(file[0].table.name).name)
    return bool(named or all(one.is_dates() for one in file) or unit_of_fall(file))


def _mind_the_pair(path: Path, file: list[Series], choices: Choices) -> None:
    """Prices and their times to maturity look alike, and each is easily given without the other."""
    if _COUNTDOWN_FILE.search(path.name) and not choices.units and unit_of_fall(file):
        raise InputError(
            f"{file[0].table.name} holds times to maturity, not quotes. "
            "Name the file of prices, and give this one with --maturities."
        )
    if not choices.maturities and any(one.term.kind == "prices" for one in file):
        for other in sorted(path.parent.glob(f"{glob.escape(path.stem.removesuffix('s'))}*")):
            if other != path and _COUNTDOWN_FILE.search(other.name):
                flag = f"--maturities {printable(str(other))}"
                choices.notes.append(f"If it has these quotes' times to maturity, add {flag}.")


def _named_after_file(file: list[Series], side_by_side: bool) -> list[Series]:
    """A download of one series often says which only in its file's name, as in CL2.csv."""
    stem = Path(file[0].table.name.removesuffix(".gz")).stem
    (term,) = read_terms([stem])
    telling = term.publisher or term.code or (side_by_side and not term.date and (term or term.guess))
    value = value_column(file) if telling and not any(one.term for one in file) else None
    return [replace(one, name=stem, term=term) if one is value else one for one in file]


def _series_in(source: object, choices: Choices) -> list[Series]:
    if not isinstance(source, str | os.PathLike):
        return _series(tabulate(source, type(source).__name__), choices)
    tables, titles = tables_in(os.fspath(source), choices.sheet)
    table = _best(tables, choices) if len(titles) > 1 else next(tables)
    if len(titles) > 1:
        choices.notes.append(f"{table.name} is read. --sheet chooses among: {listed(titles)}.")
    elif choices.sheet is not None and titles == [""]:
        choices.notes.append(f"{table.name} is not a workbook, so --sheet does not apply to it.")
    return _series(table, choices)


def _best(sheets: Iterable[Table], choices: Choices) -> Table:
    """The first with a header and quotes, unless it has a lesser kind of yield than another."""
    merits: dict[Table, tuple[float, ...]] = {}
    trial, covers = copy.copy(choices), []
    trial.notes = []
    for sheet in sheets:
        terms = _terms(replace(sheet, rows=sheet.rows[: 2 * SAMPLE]), trial)
        kinds = {term.kind for term in terms}
        if not terms:
            covers.append(sheet)
        elif not merits and (kinds <= {None, "prices"} or "zero" in kinds):
            return sheet
        else:
            best = min(rank(term.kind, choices.yields or "zero") for term in [t for t in terms if t] or terms)
            merits[sheet] = *best, -max(term.years or 0 for term in terms)
    return min(merits, key=merits.__getitem__) if merits else min(covers, key=lambda sheet: not sheet.rows)


def _terms(sheet: Table, choices: Choices) -> list[Term]:
    """None for a cover sheet, which names neither dates nor maturities, or has no quotes."""
    headed = any(
        any(map(is_date_name, row)) or sum(bool(term and not term.date) for term in read_terms(row)) > 1
        for row in sheet.rows[:20]
    )
    try:
        return [one.term for one in _series(sheet, choices)] if headed or choices.header else []
    except InputError as error:  # Any other fault is reported if the sheet is chosen.
        return [] if isinstance(error, NoPanel) else [Term()]


def _series(sheet: Table, choices: Choices) -> list[Series]:
    tables = [_wide_or_long(table, choices) for table in regions(sheet, choices)]
    shared = collections.Counter(key for table in tables for key in {one.key for one in table if not one.term})
    return [
        replace(one, name=f"{one.name} of table {number}") if shared[one.key] > 1 else one
        for number, table in enumerate(tables, 1)
        for one in table
    ]


def _wide_or_long(table: Table, choices: Choices) -> list[Series]:
    columns = with_companions(columns_of(table, choices))
    wide = sum(bool(column.term and column.term.years != 0) for column in columns) > 1
    if not wide and (long := long_series(columns)):
        return with_kinds(long)
    ahead = np.diff(columns[0].times).astype(int)
    if (ahead > 0).any() and (ahead < 0).any():
        place = table.place(columns[0].rows[1 + np.argmax(ahead < 0 if np.median(ahead) > 0 else ahead > 0)])
        choices.notes.append(f"{place}: the dates are out of order from here, and have been sorted.")
    return with_kinds(columns)
