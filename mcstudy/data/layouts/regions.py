"""The parts of a sheet that are each one table, with its dates running down."""

import itertools
import re
from dataclasses import replace

from mcstudy.data.choices import Choices
from mcstudy.data.formats.table import SAMPLE, Table, cell, column_number, refuse_if_huge
from mcstudy.data.formats.text import quoted
from mcstudy.data.layouts.dated_rows import date_column
from mcstudy.data.values.dates import as_iso, counts_days, is_date
from mcstudy.data.values.headings import PRICE_NAMES, is_date_name, plain, read_terms
from mcstudy.data.values.numbers import is_number
from mcstudy.problems import InputError


def regions(table: Table, choices: Choices) -> list[Table]:
    if choices.cells or choices.header:
        table = _named_by_flags(table, choices)
    table = _upright(table)
    if pairs := _paired_day_numbers(table):
        choices.notes.append(f"{table.name}: the numbers beside each series are taken as its dates.")
    if pairs or choices.date_format:
        table = _in_iso(table, choices.date_format or "excel", pairs or _spelt_as_told(table, choices))
    starts = [] if choices.date_column and not pairs else _later_starts(table)
    if choices.date_column and starts:
        raise InputError(f"--date-column: each series of {table.name} has dates of its own. Leave the flag out.")
    parts = zip([0, *starts], [*starts, None], strict=True)
    return [_columns(table, start, stop) for start, stop in parts] if starts else [table]


def _named_by_flags(table: Table, choices: Choices) -> Table:
    """The --cells, under the --header, which may lie outside them. The rows above a header become the title."""
    ends = re.fullmatch(r"([a-zA-Z]{0,3})([0-9]{0,9}):([a-zA-Z]{0,3})([0-9]{0,9})", choices.cells or ":")
    if not ends:
        raise InputError(f"--cells cannot be {quoted(choices.cells or '')}. Write it like B3:H200, B:H or 3:200.")
    header = choices.header or 0
    if header and header not in table.lines:
        raise InputError(f"--header: {table.name} has nothing in row {header}. Count rows from 1, empty ones too.")
    first, last = max(int(ends[2] or 0), header), int(ends[4] or 10**9)
    rows = {n: row for n, row in zip(table.lines, table.rows, strict=True) if n == header or first <= n <= last}
    above = [" ".join(row) for n, row in zip(table.lines, table.rows, strict=True) if n < header]
    table = replace(table, rows=list(rows.values()), lines=list(rows), title="\n".join([table.title, *above]))
    return _columns(table, column_number(ends[1] or "A") - 1, column_number(ends[3]) or None)


def _columns(table: Table, start: int, stop: int | None) -> Table:
    rows = {n: row[start:stop] for n, row in zip(table.lines, table.rows, strict=True) if any(row[start:stop])}
    return replace(table, rows=list(rows.values()), lines=list(rows), left=table.left + start)


def _upright(table: Table) -> Table:
    """The table, turned round if its dates run across and its maturities down."""
    for at, row in enumerate(table.rows[:10]):
        if sum(map(is_date, row[:10])) > 2 and all(is_date(text) or not is_number(text) for text in row[1:10]):
            rest = table.rows[at + 1 : SAMPLE]
            names = [below[0] for below in rest]
            coded = not any(is_date(below[0], True) or any(map(is_date, below[:10])) for below in rest)
            if names and (coded or all(term and not term.date for term in read_terms(names))):
                refuse_if_huge(table.name, len(table.rows), max(map(len, table.rows)))
                turned = list(itertools.zip_longest(("date", *row[1:]), *table.rows[at + 1 :], fillvalue=""))
                return Table(f"{table.name} (turned round)", turned, range(1, len(turned) + 1), title=table.title)
    return table


def _paired_day_numbers(table: Table) -> list[int]:
    """The columns of a vendor's pairs whose dates have lost their format. Under a ticker they look like prices."""
    rows = table.rows[:SAMPLE]
    top = next((at for at, row in enumerate(rows) if sum(map(is_number, row)) > 1), 0)
    columns = [list(filter(None, cells)) for cells in itertools.zip_longest(*rows[top:], fillvalue="")]
    header, found = rows[top - 1] if top else (), []
    for at, (cells, beside) in enumerate(itertools.pairwise(columns if top else [])):
        ticker = any(read_terms([cell(header, at)])) and plain(cell(header, at + 1)) in ("", *PRICE_NAMES)
        later = not cell(header, at) and any(columns[:at]) and any(map(is_number, beside))
        if (ticker or later) and counts_days(list(filter(is_number, cells))):
            found.append(at)
    first = next((at for at, cells in enumerate(columns) if cells), 0)
    return [first, *found] if found and counts_days(list(filter(is_number, columns[first]))) else found


def _spelt_as_told(table: Table, choices: Choices) -> list[int]:
    """--date-format is for the --date-column, or else for those headed as dates, or the first that it fits."""
    if choices.date_column:
        return [date_column(table, choices)[0] or 0]
    columns, spelling = list(itertools.zip_longest(*table.rows[:SAMPLE], fillvalue="")), choices.date_format or ""
    fitting = [at for at, cells in enumerate(columns) if any(as_iso(one, spelling) != one for one in cells[:40])]
    return [at for at in fitting if any(map(_heads_dates, columns[at]))] or fitting[:1]


def _heads_dates(text: str) -> bool:
    return is_date_name(text.rstrip("0123456789._ "))  # A second Date is saved as Date.1.


def _in_iso(table: Table, spelling: str, at: list[int]) -> Table:
    """The table, with the dates of that spelling `at` those columns written as 2024-01-31."""
    rows = table.rows
    if any(re.fullmatch(r"\d{4}\.0[1-9]", cell(row, n)) for row in rows[:SAMPLE] for n in at):
        rows = [tuple(re.sub(r"^\d{4}\.1$", r"\g<0>0", text) for text in row) for row in rows]  # October's lost 0.
    rows = [tuple(as_iso(text, spelling) if n in at else text for n, text in enumerate(row)) for row in rows]
    return replace(table, rows=rows)


def _later_starts(table: Table) -> list[int]:
    """The columns where another table begins. Vendors put each series beside dates of its own."""
    rows = table.rows[:SAMPLE]
    numeric = (at for at, row in enumerate(rows[:40]) if any(map(is_number, row)))
    top = next((at for at in numeric if any(is_date(text, serials=True) for text in rows[at])), 0)
    header, columns = rows[top - 1] if top else (), list(itertools.zip_longest(*rows[top:], fillvalue=""))
    headed = [at for at, text in enumerate(header) if _heads_dates(text)]
    dated = [at for at, cells in enumerate(columns) if is_date(next(filter(None, cells), ""), at in headed)]
    quotes = [at for at, cells in enumerate(columns) if at not in dated and any(map(is_number, cells))]
    named = [at for at in dated if at in headed or not cell(header, at)]
    if named[1:] and all(at - 1 in quotes for at in named) and quotes[-1] < named[-1] and named[0] == 1:
        return [at + 1 for at in named[:-1]] if columns[1] != columns[named[1]] else []  # Quotes, then dates.
    clocks = [at for at in dated if at in named or not cell(header, at + 1)]
    return [at for at, end in itertools.pairwise([*clocks, len(columns)]) if any(at < q < end for q in quotes)][1:]
