"""From joined quotes to the columns of a panel: picked, interpolated, and in order of maturity."""

import numpy as np

from mcstudy.data.choices import Choices
from mcstudy.data.curves.joined import Column, Curves
from mcstudy.data.curves.zero_yields import interpolated
from mcstudy.data.formats.text import listed, quoted
from mcstudy.data.layouts.selection import find, given_terms, no_such_column
from mcstudy.data.values.durations import written
from mcstudy.data.values.headings import Term, read_terms
from mcstudy.data.values.publishers import Units
from mcstudy.problems import InputError


def picked(whole: Curves, wanted: list[str], units: Units, choices: Choices) -> Curves:
    """The wanted columns. A yield that the file lacks is interpolated."""
    curves, places = whole, []
    for name in wanted:
        place = find(name, list(curves.quotes), list(curves.terms), choices)
        if place is None:
            term = read_terms([name], unit=choices.maturity_unit)[0]
            if units == "prices" or curves.remaining is not None or not term.years or term.nominal:
                raise no_such_column(name, list(whole.quotes), choices)
            if not whole.years.min() < term.years < whole.years.max():
                raise InputError(
                    f"--columns: {choices.source} runs from {written(whole.years.min())} to "
                    f"{written(whole.years.max())}, so {quoted(name)} cannot be interpolated. Choose within that."
                )
            column = interpolated(whole.quotes.to_numpy(), whole.years, np.array([term.years]))[:, 0]
            quotes = curves.quotes.assign(**{written(term.years): column})
            place, curves = len(curves.terms), Curves(quotes, [*curves.terms, Term(term.years)])
            choices.notes.append(f"{written(term.years)} is not in the file, and is interpolated linearly.")
        if place in places:
            raise InputError(f"--columns names {quoted(name)} twice. Name each column once.")
        places.append(place)
    choices.note_left_out("by --columns", [name for at, name in enumerate(curves.quotes) if at not in places])
    curves = curves.take(places)
    return Curves(curves.quotes, given_terms(wanted, choices)) if choices.maturities else curves


def in_order(curves: Curves, units: Units, choices: Choices) -> Curves:
    """The columns that have quotes, nearest first, if their maturities suit what they quote."""
    filled = curves.quotes.notna().any().to_numpy()
    if choices.fewest_dates == 1 and curves.remaining is None:  # a continuation, in which such a column is a gap
        filled = filled | np.array([not term.nominal or units == "prices" for term in curves.terms])
    if (empty := list(curves.quotes.columns[~filled])) and choices.columns:
        raise InputError(f"{choices.source}: {quoted(empty[0])} has no quotes here. Drop it from --columns.")
    choices.note_left_out("for having no quotes", empty)
    curves = curves.take(np.flatnonzero(filled).tolist())
    names, years = list(curves.quotes), curves.years
    longest = years if curves.remaining is None else curves.remaining.max().to_numpy()
    if longest.max() > max(50 if units == "prices" else 100, len(years)):  # Some curves go on year by year.
        raise InputError(
            f"{choices.source}, column {quoted(names[longest.argmax()])}: a maturity of {longest.max():g} years "
            "cannot be right. Give the unit, like --maturity-unit months or --maturities 30d,9m,2y."
        )
    if nominal := [term for term in curves.terms if term.nominal and curves.remaining is None]:
        if units != "prices":
            raise InputError(
                f"{choices.source}: the headings ({listed(names)}) do not give the maturities of yields. "
                "Give one for each with --maturities, like --maturities 3m,2y,10y, or choose with --columns."
            )
        nth = any(term.years for term in nominal)
        spot = f"{quoted(names[0])} names no maturity, so it is taken as a spot price."
        note = "The nth nearest contract is taken to mature in n months." if nth else spot
        choices.notes.append(f"{note} --maturities says otherwise.")
    if curves.remaining is not None and np.isnan(years).any():
        years = curves.remaining.mean().to_numpy()
    return curves.take(np.argsort(years, kind="stable").tolist())


def refuse_twins(columns: list[Column], source: str) -> None:
    """Two headings with one maturity are two markets, or a price beside a volume."""
    seen: dict[object, str] = {}
    for name, term in ((column.name, column.term) for column in columns):
        if (term.years is not None or term.code) and seen.setdefault((term.years, term.code), name) != name:
            what = "are for one month" if term.years is None else f"both have the maturity {written(term.years)}"
            raise InputError(
                f"{source}: {quoted(seen[term.years, term.code])} and {quoted(name)} {what}. "
                "Choose one with --columns, or give each its own maturity with --maturities."
            )
