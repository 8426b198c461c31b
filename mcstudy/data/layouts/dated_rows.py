"""Which rows of a table are quotes, among its titles, footers and remarks. None is passed over in silence."""

import re

from mcstudy.data.choices import Choices
from mcstudy.data.formats.table import SAMPLE, Row, Table, cell, column_number
from mcstudy.data.formats.text import counted, listed, quoted
from mcstudy.data.values.dates import is_date
from mcstudy.data.values.headings import is_date_name, kind_in, plain, read_terms
from mcstudy.data.values.numbers import is_gap, is_number
from mcstudy.problems import InputError

# The first cell of a row that tells of the series, and is neither its header nor a quote.
ABOUT = re.compile(
    r"(?i)last update|stand vom|publi\w+ ?date|(?:start|end) date|decimals|dezimal|(?:unit )?multipl|transform:"
)

_NOT_THE_DATE = re.compile(r"(?i)expir|matur|deliver|contract|last.trad")
_MONTH = re.compile(r"(?:1[89]|2[01])\d\d(?:0[1-9]|1[012])(?:\.0)?")
_SUMMARY = re.compile(
    r"(?i)#|\d\d%$|\W*(?:(?:grand |sub)?totals?|sum|average|avg|mean|median|min(?:imum)?|max(?:imum)?|count"
    r"|rows|records|st\.? ?dev|std|highest|lowest)\b"
)


def date_column(table: Table, choices: Choices) -> tuple[int | None, bool]:
    """The column of dates, and whether bare numbers in it are dates too."""
    sample, found = table.rows[:SAMPLE], []
    if wanted := choices.date_column:
        found_at = [at for row in sample[:100] for at, text in enumerate(row) if plain(text) == plain(wanted)]
        number = int(wanted) if wanted.isdecimal() else column_number(wanted) if wanted.isalpha() else 0
        column = found_at[0] if found_at and not wanted.isdecimal() else number - 1 - table.left
        if not 0 <= column < max(map(len, sample), default=0):
            raise InputError(f"--date-column: {table.name} has no column {quoted(wanted)}. Give its number.")
        return column, True
    for column in range(min(max(map(len, sample), default=0), 40)):
        cells = [cell(row, column) for row in sample]
        titles = [text for text in cells[:100] if is_date_name(text)]
        serials = bool(titles) or all(map(_MONTH.fullmatch, list(filter(is_number, cells)) or [""]))
        dated = [at for at, text in enumerate(cells) if text and is_date(text, serials)]
        above = sample[dated[0] - 1] if dated and dated[0] else ()
        maturities = sum(map(bool, read_terms(above, unit="years")))  # "Maturity" may head a row of them.
        if not dated or (not titles and _NOT_THE_DATE.search(cell(above, column)) and maturities < 2):
            continue
        below = [row for row in sample[dated[0] :] if any(map(is_number, row))]
        # Totals have no date, and under a date or two they would outvote those that have.
        quotes = [row for row in below if not _SUMMARY.match(cell(row, column) or row[0])]
        if len(dated) > min(2 * SAMPLE / 3, len(quotes) / 2):
            if any("dat" in title.lower() for title in titles):
                return column, True
            found.append((len(dated), bool(titles), -column, serials))
    return (-max(found)[2], max(found)[3]) if found else (None, False)


def dated_rows(table: Table, clock: int, serials: bool, start: int) -> list[int]:
    cells = [cell(row, clock) for row in table.rows]
    dates = {text for text in set(cells) if is_date(text, serials)}
    # A title may hold a date too, but it comes before the header and has no numbers beside it.
    for at, row in enumerate(table.rows[:SAMPLE]):
        if cells[at] in dates:
            if any(map(is_number, row[:clock] + row[clock + 1 :])):
                break
        elif sum(map(bool, row)) > 1 and (is_date_name(cells[at]) or any(read_terms(row))):
            start = at + 1
    return [at for at in range(start, len(cells)) if cells[at] in dates]


def undated_rows(table: Table, start: int) -> list[int]:
    rows = table.rows
    left = min((next(at for at, text in enumerate((*row, "end")) if text) for row in rows[:SAMPLE]), default=0)
    first = start or next((at for at, row in enumerate(rows) if is_number(cell(row, left))), len(rows))
    quotes = [at for at in range(first, len(rows)) if any(map(is_number, rows[at])) or all(map(is_gap, rows[at]))]
    return [at for at in quotes if is_gap(cell(rows[at], left)) or not _SUMMARY.match(cell(rows[at], left))]


def mostly_numbers(row: Row, clock: int) -> bool:
    others = [text for text in row[:clock] + row[clock + 1 :] if not is_gap(text)]
    return sum(map(is_number, others)) >= len(others) / 2 > 0 and not ABOUT.match(row[0])


def looks_like_quotes(row: Row, clock: int) -> bool:
    """Whether a row above the first good date is one with a bad date, and so not a title."""
    return mostly_numbers(row, clock) and bool(re.search(r"\d\W\w+\W\w|\d{4}", cell(row, clock)))


def account_for_others(table: Table, header: int | None, kept: list[int], clock: int, notes: list[str]) -> None:
    """Lists the rows that are not quotes, and refuses any that has quotes with no date."""
    others = sorted(set(range(len(table.rows))) - set(kept) - {header})
    names = () if header is None else table.rows[header]
    for at in others:
        row = table.rows[at]
        if at < kept[0]:
            if looks_like_quotes(row, clock) if header is None else at > header and mostly_numbers(row, clock):
                raise not_a_date(table, at, clock)
        elif len(row) > 1 and any(map(is_number, row)) and row != names:
            if not _SUMMARY.match(cell(row, clock) or row[0]) and not row[0].startswith("#"):
                raise not_a_date(table, at, clock)
        elif at < kept[-1] and names and _begins_another(row, table.rows[at + 1], names, table.rows[: kept[0]]):
            raise InputError(
                f"{table.place(at)}: a second header or title begins another table. Choose one with "
                f"--cells {table.lines[at]}: or --cells :{table.lines[at] - 1}, or save each as a file."
            )
    if others:
        places = listed([f"{table.line(at)} {quoted(' '.join(table.rows[at]).strip()[:30])}" for at in others], 6)
        notes.append(f"{table.name}: passed over {counted(len(others), 'row')} of titles or remarks: {places}.")


def _begins_another(row: Row, below: Row, header: Row, above: list[Row]) -> bool:
    titular = below == header or len(" ".join(row).split()) <= 3  # Or else it is a remark.
    if titular and kind_in(" ".join(row)) not in [None, *(kind_in(" ".join(title)) for title in above)]:
        return True
    like_one = sum(map(bool, row)) > 1 and (row[0] == header[0] or sum(map(bool, read_terms(row))) > 1)
    return like_one and list(filter(None, row)) != list(filter(None, header))


def not_a_date(table: Table, at: int, clock: int) -> InputError:
    text = cell(table.rows[at], clock)
    problem = f"{quoted(text)} is not a date" if text else "there are numbers but no date"
    return InputError(
        f"{table.place(at)}: {problem}. Correct it, leave the row out with --cells or, if the dates are misread, "
        "give --header ROW, --date-column NAME or a spelling like --date-format %d%m%Y. If none fits, "
        "leave the dates out with --cells and give --step."
    )
