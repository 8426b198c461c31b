"""The header of a table, which may take several rows: each column's name, and what else is written over it."""

import re

from mcstudy.data.formats.table import Row, Table, cell, merged_cells
from mcstudy.data.formats.text import printable
from mcstudy.data.layouts.dated_rows import ABOUT, looks_like_quotes, mostly_numbers
from mcstudy.data.values.headings import FIELDS, NOT_A_QUOTE, PRICE_NAMES, is_date_name, plain, read_terms

# Over the dates, a word for the row of maturities beside it, and perhaps their unit.
CORNER = re.compile(r"(?i)(?=.)(?:maturit\w+|tenor|term)?\W*(?:in )?(days|weeks|months|years)?\W*")


def header_row(table: Table, first: int, clock: int | None) -> int | None:
    """Of the rows above the quotes, the one that names most maturities, or else the dates, or else the nearest."""

    def merit(at: int) -> tuple[int, ...]:
        row, corner = table.rows[at], cell(table.rows[at], clock or 0)
        named = is_date_name(corner) or bool(CORNER.fullmatch(corner))
        terms = read_terms(row, unit="years" if CORNER.fullmatch(corner) else None)
        # A title such as "Maturities: 1m, 5m, 9m" has one where the dates' heading should be.
        titular = at < first - 1 and clock is not None and any(terms[clock : clock + 1])
        count, coded = 0 if titular else sum(map(bool, terms)), any(term.publisher for term in terms[1:])
        fits = len(row) >= len(table.rows[first]) - (named or count > 1) and (named or coded or count > 1)
        return fits, named and count > 0, coded, count if count > 1 else 0, named, len(set(row)) == len(row), at

    least = min(2, len(table.rows[first]))
    above = {at: table.rows[at] for at in range(max(0, first - 20), first) if not ABOUT.match(table.rows[at][0])}
    tickers = {at: row for at, row in above.items() if len(row) >= least and _is_ticker(row)}
    above = {at: row for at, row in above.items() if sum(map(bool, row)) + (not row[0]) >= least} or tickers
    # Numbers make a header (0.25, 0.5, 1) only where no row of words does, or under a heading for them.
    headed = [at for at, row in above.items() if is_date_name(c := cell(row, clock or 0)) or CORNER.fullmatch(c)]
    words = [at for at, row in above.items() if at in headed or not mostly_numbers(row, clock or 0)]
    numbers = [at for at, row in above.items() if not looks_like_quotes(row, clock or 0)]
    return max(words or numbers[:1], key=merit, default=None)


def headings(above: list[Row], header: Row, clock: int | None) -> tuple[list[str], list[tuple[str, ...]]]:
    """Each column's name, and its other labels in the rows `above` the quotes."""

    def beside(row: Row) -> list[str]:
        return [text for at, text in enumerate(row) if text and at != clock]

    def spread(row: Row) -> list[str]:
        return merged_cells(printable(cell(row, at)) for at in range(len(header)))

    names, repeats = list(map(printable, header)), len(set(beside(header))) < len(beside(header))
    above = [row for row in above if not ABOUT.match(row[0]) and not row[0].startswith("#")]
    # Vendors write each series' ticker in one row, and its fields (Close, Volume) in another.
    fields = [row for row in above if _are_fields(beside(row)) or not (beside(row) or beside(header))]
    tickers = [row for row in above if _is_ticker(row)]
    tickers = tickers or [row for row in above if repeats and row not in fields and len(beside(row)) > 1]
    if fields and tickers and (repeats or header in tickers or not any(read_terms(beside(header)))):
        field = spread(fields[-1]) if len(set(beside(fields[-1]))) > 1 else [""] * len(header)
        names = [" ".join(pair).strip() for pair in zip(field, spread(tickers[-1]), strict=True)]
    least = 2 if sum(not _are_fields([name]) for name in beside(header)) > 1 else 1  # Or else it is a title.
    rows = [spread(row) for row in above if len(beside(row)) >= least]
    return names, [tuple(row[at] for row in rows if row[at] != name) for at, name in enumerate(names)]


def _is_ticker(row: Row) -> bool:
    return any(term.kind and not term.date for term in read_terms(row))


def _are_fields(texts: list[str]) -> bool:
    found = [text for text in texts if plain(text) in [*PRICE_NAMES, *FIELDS] or NOT_A_QUOTE.search(text.lower())]
    return len(found) > len(texts) / 2 and not any(read_terms(texts))
