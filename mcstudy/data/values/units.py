"""Whether quotes are prices or yields, and yields percent or decimals. Size alone settles only clear cases."""

import re
from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd

from mcstudy.arrays import Floats
from mcstudy.data.values.headings import Term
from mcstudy.data.values.publishers import Units

UNITS: dict[str, Units] = {units: units for units in get_args(Units)}
SIGNED = "each in percent"  # Among the words, where the cells end in %.

_STATED = re.compile(r"\b(?:date|row) (?:\(step [^)]*\) )?\((prices|percent|decimals)\)")  # In a printed panel.
_PERCENT = re.compile(r"percent|per cent|prozent|\(%\)|in %|\bpct\b")
_YIELDS = re.compile(
    r"yield|coupon|interest rate|\bzero\b|\bpar\b|constant maturity|\bcmt\b|ibor(?![a-z])|\bt.?bill"
)
PRICES = re.compile(r"futures?\b|settle|\bprices?\b|dollars per|cents per")
_POINTS = "seem to be in basis points. Divide them by 100 if so"
_WILD = 0.012  # A median monthly move, in decimals, that yields show only under high inflation.


def size_of(quotes: Floats) -> float:
    values = quotes[quotes > -99]  # Not gaps, nor a -999 that stands for one.
    return float(np.quantile(np.abs(values), 0.95)) if len(values) else 0.0


def infer_units(
    quotes: pd.DataFrame, terms: list[Term], words: str, observes: str | None
) -> tuple[Units | None, str]:
    """The units and a note, unless the file states them; or None and the doubt.

    `words` is the text that came with the quotes. The model, by what it `observes`, settles only what is open.
    """
    if stated := _STATED.search(words):
        return UNITS[stated[1]], ""
    cells, futures = quotes.to_numpy(float), any(term.kind == "prices" for term in terms)
    of_others = size_of(cells) <= 25 and (terms[0].publisher or re.search("percent|per cent|%|spread", words))
    if re.search(r"basis points|\(bps?\)", words) and not (futures or of_others):
        return None, _POINTS
    if not are_prices(cells, terms, words, observes):
        return _scale(quotes, terms, words)
    said = futures or (PRICES.search(words) and not _YIELDS.search(words)) or not any(t.years for t in terms)
    in_years = re.search(r"(?<![\d.])\d ?y|\by\d", words) and any((term.years or 0) >= 2 for term in terms)
    if in_years and size_of(cells) < 15 and not (said or observes):  # Futures are more often named in months.
        return None, "could be prices or yields"
    return "prices", "" if said else "From their size, the quotes are taken to be prices. --units says otherwise."


def are_prices(quotes: Floats, terms: list[Term], words: str, observes: str | None) -> bool:
    """By their codes, else by the words, else by their size and longest maturity."""
    if stated := _STATED.search(words):
        return stated[1] == "prices"
    values, size, longest = quotes[quotes > -99], size_of(quotes), max(term.years or 0 for term in terms)
    kinds = {term.kind for term in terms} - {None, "other"}
    # Beside y1 and y5, an f1 of their size is no futures price.
    if "prices" in kinds:
        return size >= 25 or all(term.kind or (term.years or 0) < 5 for term in terms)
    # Prices may well be headed "6 Mo, 1 Yr", as the US Treasury's yields are.
    by_header = any(term.publisher and term.publisher.headers for term in terms)
    if kinds and not (by_header and (size > 25 or observes == "futures")):
        return False
    says_yields = size < 40 and bool(_YIELDS.search(words) or _PERCENT.search(words))
    could_be_prices = longest < 5 or size > 25 or "future" in words
    if says_yields != bool(PRICES.search(words)) and (says_yields or could_be_prices):
        return not says_yields
    if observes == "yields":
        return size >= (15 if 0 < longest < 2 else 25 if longest < 5 else 60)
    negative = observes is None and size < 10 and np.sum(values <= 0) > 0.1 * len(values)
    return not (longest > 0 and (size < 0.3 or (longest >= 5 and size < 25) or negative))


def _is_rounded(quotes: Floats, places: int) -> bool:
    below_one = np.unique(quotes[np.abs(quotes) < 1])
    return len(below_one) > 1 and np.allclose(below_one, below_one.round(places), rtol=0, atol=1e-12)


def _scale(quotes: pd.DataFrame, terms: list[Term], words: str) -> tuple[Units | None, str]:
    """Size suggests percent or decimals. The decimal places and the moves must bear it out."""
    cells, years = quotes.to_numpy(float), [term.years or 0 for term in terms]
    size, lowest = size_of(cells), cells[cells > -99].min(initial=np.inf)
    publisher = next(filter(None, (term.publisher for term in terms)), None)
    # In decimals, two places would be whole percentage points, which no one quotes.
    percent = lowest < -0.05 or _is_rounded(cells, (publisher and publisher.places) or 2)
    bills = any(term.kind == "par" for term in terms) and max(years) < 3 and not (publisher and publisher.headers)
    if _PERCENT.search(words) or (publisher and publisher.titles) or bills:
        # Bills' yields have been tiny. But a spreadsheet that shows 5.25% under such a title saves 0.0525.
        percent = percent or SIGNED in words or _is_rounded(cells, 3) or (bills and not _is_rounded(cells, 4))
        if not (percent or size >= 0.2 or _move(quotes) > _WILD):
            return None, "should be in percent, but look like decimals"
        small = "The yields are small, but taken to be in percent (0.05 is 0.05%). --units says otherwise."
        return "percent", small * (size < 0.4)
    units: Units = "percent" if percent or size >= (0.2 if publisher else 0.4) else "decimals"
    if publisher and units == publisher.units:
        return units, ""
    if units == "decimals" and (size >= 0.2 or _move(quotes) > _WILD or (publisher and not publisher.places)):
        return None, "could be percent or decimals"
    if size > max(10, 5 * lowest) and _move(quotes) > 100 * _WILD:  # Rates near 0 can pass for high percentages.
        return None, _POINTS
    if like_bond_prices(list(cells.T[np.argsort(years)]), 1):
        return None, "seem to be discount factors. Convert them to yields if so"
    taken = "percent (5 is 5%)" if units == "percent" else "decimals (0.05 is 5%)"
    return units, f"From their size, the quotes are taken to be yields in {taken}. --units says otherwise."


def like_bond_prices(by_maturity: Sequence[Floats], par: float) -> bool:
    """Whether the columns start just under `par` and fall with maturity."""
    if len(columns := [quoted for column in by_maturity if len(quoted := column[~np.isnan(column)])]) < 2:
        return False
    usual = list(map(np.median, columns))
    return bool(0.9 * par < usual[0] and columns[0].max() < 1.01 * par and (np.diff(usual) < 0).all())


def _move(quotes: pd.DataFrame) -> float:
    """The median move in a month. That of a longer step is scaled as a random walk's would be."""
    if not isinstance(quotes.index, pd.DatetimeIndex) or len(quotes) < 3:
        return 0.0
    months = float(np.median(np.diff(quotes.index) / np.timedelta64(30, "D")))
    cells, lag = quotes.to_numpy(float), min(max(1, round(1 / months)), len(quotes) // 2)
    moves = np.abs(cells[lag:] - cells[:-lag])
    return float(np.nanmedian(moves) / max(1, months) ** 0.5) if np.isfinite(moves).any() else 0.0
