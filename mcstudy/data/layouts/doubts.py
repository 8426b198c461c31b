"""Numbers in headings that could mean several things. The file and the flags settle them, or the user must."""

import re
from dataclasses import replace

from mcstudy.data.choices import Choices
from mcstudy.data.formats.text import listed
from mcstudy.data.layouts.series import Series
from mcstudy.data.values.headings import BARE, Term, market_of, plain, read_terms
from mcstudy.data.values.units import PRICES, like_bond_prices, size_of
from mcstudy.problems import InputError

_NO_RANKS = re.compile(r"[DWQHY]|(?:DAY|WEEK|WK|QUARTER|QTR|SEASON|YEAR|YR|CAL)S?")


def with_evident_terms(series: list[Series], choices: Choices) -> list[Series]:
    """An unknown code is read only if it is the file's one curve or is asked for, and can mean one thing only."""
    codes: dict[str, dict[Series, Term]] = {}
    for one in series:
        if (market := market_of(one.name, term := one.term.guess or one.term)) is not None:
            codes.setdefault(market, {})[one] = term
    curves = [market for market, code in codes.items() if any(one.term or not code[one].nominal for one in code)]
    known = {re.sub(r"\d.*", "", one.name).upper() for one in series if one.term}  # AAA10Y is one of FRED's.
    asked = set(map(plain, choices.columns))
    evident: dict[Series, Term] = {}
    for market, code in codes.items():
        wanted = [market] == (curves or list(codes)) or asked & {plain(market), *(one.key for one in code)}
        unknown = all(one.term.guess and not one.name.isdecimal() for one in code) and market not in known
        if wanted and unknown and _is_evident(code, market):
            evident |= {one: term._replace(kind=one.term.kind or term.kind) for one, term in code.items()}
    if evident and not choices.maturities:
        names = listed(list(dict.fromkeys(one.name for one in evident)), 3)
        choices.notes.append(f"The code of {names} is not known, and is read from its numbers and its quotes.")
    return [replace(one, term=evident[one]) if one in evident else one for one in series]


def _is_evident(code: dict[Series, Term], market: str) -> bool:
    priced = surely_prices(next(iter(code)))
    if years := {one: term.code[1] for one, term in code.items() if term.code}:
        return len(years) == len(code) and priced and _are_deliveries(years)
    if ranks := {round(12 * (term.years or 0)): one for one, term in code.items() if term.nominal}:
        return all(term.nominal for term in code.values()) and priced and _are_ranks(ranks, market)
    # ZC025YR is in hundredths, BC_1_5MONTH has lost its point, and the D of AG10D stands for "daily".
    names, lengths = " ".join(one.name.lower() for one in code), [term.years or 0 for term in code.values()]
    usual = min(lengths) < 25 and max(lengths) <= 50 and not re.search(r"\d{3}y|\d_\d", names)
    numbers = set() if priced or re.search(r"\d ?y", names) else set(map(int, re.findall(r"\d+", names)))
    return usual and not any(n % 5 == 0 and n % 3 and n - 1 not in numbers for n in numbers)


def _are_deliveries(years: dict[Series, str]) -> bool:
    """Whether the numbers are no ranks, and each is a year soon after its series' first date."""
    ahead = [(int(year) - int(str(one.times.min())[:4])) % 10 ** len(year) for one, year in years.items()]
    no_ranks = "0" in years.values() or all(len(year) == 2 and year != "01" for year in years.values())
    return no_ranks and max(ahead) <= 10 + len(years)


def _are_ranks(series: dict[int, Series], market: str) -> bool:
    """Whether the numbers count from the front, and are not quarters, days or the years of bonds."""
    ranks = sorted(series)
    if _NO_RANKS.fullmatch(market) or not (ranks[0] <= 1 or ranks[:2] in ([2, 3], [3, 6])):
        return False
    bonds = (10 in ranks and 9 not in ranks) or like_bond_prices([series[n].numbers() for n in ranks], 100)
    return not bonds or series[ranks[0]].choices.observes == "futures"


def surely_prices(one: Series) -> bool:
    """Whether the quotes are prices beyond doubt, whatever their heading."""
    if told := one.choices.units or one.choices.yields or one.choices.observes:
        return told in ("prices", "futures")
    said = PRICES.search(f"{one.titles} {one.heading.lower()}")
    return one.remaining is not None or bool(said or (size_of(one.numbers()) > 25 and "yield" not in one.titles))


def refuse_if_months(curve: list[Series], choices: Choices) -> None:
    """y12 and 12.0 are years, but a run such as 3, 6, 12, 24 may be months, with y for "yield"."""
    bare = [one for one in curve if BARE.fullmatch(one.name) and "year" not in one.titles]
    years = [one.term.years or 0 for one in bare]
    if len(years) < 2 or max(years) % 12 or any(length % 1 for length in years):
        return
    if not ({12, 60} <= set(years) or max(years) > 60 or all(n <= 3 or n % 3 == 0 for n in years)):
        return
    in_months = any(0 < (one.term.years or 0) < 1 for one in curve)  # Beside 3m, y3 is not three months again.
    asked = any(term.years in years for term in read_terms([n for n in choices.columns if not BARE.fullmatch(n)]))
    if not (choices.maturity_unit or in_months or asked or (bare[0].key[0] == "y" and surely_prices(bare[0]))):
        raise InputError(
            f"{choices.source}: the headings ({listed([one.name for one in curve])}) could be months or years. "
            "Add --maturity-unit months or --maturity-unit years."
        )
