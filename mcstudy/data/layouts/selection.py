"""Which series are used, and at which maturities: what the headers say, unless --columns or --maturities do."""

import difflib
import math
from dataclasses import replace

from mcstudy.data.choices import Choices
from mcstudy.data.formats.text import counted, listed, quoted
from mcstudy.data.layouts.doubts import refuse_if_months, with_evident_terms
from mcstudy.data.layouts.long import value_column
from mcstudy.data.layouts.one_kind import of_one_kind, refuse_unless_curve, refuse_unless_one_market
from mcstudy.data.layouts.series import Series
from mcstudy.data.values.dates import is_date
from mcstudy.data.values.durations import maturity_in_years, written
from mcstudy.data.values.headings import BARE, KIND_NAMES, Term, plain, read_terms
from mcstudy.problems import InputError, located


def select(series: list[Series], choices: Choices) -> tuple[list[Series], list[str]]:
    """The series to read, each with its term, and the names still to be picked from them once they are joined."""
    series, by_flag = with_evident_terms(series, choices), bool(choices.columns)
    offered, wanted = _narrowed(series, choices)
    named = [one for one in offered if one.key in map(plain, wanted)]
    known = [one for one in offered if one.term or one.remaining is not None]
    markets = {one.market for one in named} - {None}
    known = [one for one in known if not markets or one.market in {None, *markets}]
    curve = of_one_kind(known, choices, next((one.term.kind for one in named if one.term.kind), None))
    chosen, wanted = _asked(named + curve, wanted, offered, choices) if wanted else (None, [])
    chosen = _all(offered, curve, choices) if chosen is None else chosen
    refuse_unless_curve(chosen, choices)
    if not choices.maturities:
        refuse_if_months(curve, choices)
        refuse_unless_one_market([] if markets else chosen, choices)
    used = {(one.key, one.curve, one.term.kind) for one in chosen}
    unused = [one for one in series if (one.key, one.curve, one.term.kind) not in used]
    for kind in dict.fromkeys(one.term.kind for one in unused):
        why = "by --columns" if by_flag else f"as {KIND_NAMES[kind]}" if kind else "for naming no maturity"
        choices.note_left_out(why, [f"{one.curve} {one.name}".strip() for one in unused if one.term.kind == kind])
    return chosen if wanted else _with_terms(chosen, choices), wanted


def _narrowed(series: list[Series], choices: Choices) -> tuple[list[Series], list[str]]:
    """The series under any label in --columns that several share, and the entries that name single series."""
    headings = {plain(text) for one in series for text in (one.name, *one.labels)}
    pieces, wanted = choices.columns, []
    while pieces:  # A heading's own commas have split it too.
        count = max(n for n in range(1, 20) if n == 1 or plain(" ".join(pieces[:n])) in headings)
        entry, pieces = ", ".join(pieces[:count]), pieces[count:]
        under = [one for one in series if plain(entry) in map(plain, [*one.labels, one.market or "?"])]
        of_long_table = plain(entry) in {"date", *(plain(one.heading) for one in series)}
        if any(one.key == plain(entry) for one in series) or not (under or of_long_table):
            wanted.append(entry)
        elif len(under) == 1 and not under[0].curve:
            wanted.append(under[0].name)
        elif under:
            series, choices.columns = under, [name for name in choices.columns if name != entry]
    return series, wanted


def _asked(
    pool: list[Series], wanted: list[str], offered: list[Series], choices: Choices
) -> tuple[list[Series], list[str]]:
    """Picking waits when it needs the whole curve: to stitch contracts, or to bootstrap or interpolate yields."""
    pool = list(dict.fromkeys(pool))
    places = [find(name, [one.name for one in pool], [one.term for one in pool], choices) for name in wanted]
    if None in places:
        if not pool or (choices.maturities and not all(one.term.is_contract for one in pool)):
            raise no_such_column(wanted[places.index(None)], [one.name for one in offered], choices)
        return [one for one in pool if one.term or one.remaining is not None], wanted
    keys = [pool[place or 0].key for place in places]
    if len(set(keys)) < len(keys):
        raise InputError(f"--columns names {quoted(max(keys, key=keys.count))} twice. Name each column once.")
    chosen = [one for key in keys for one in pool if one.key == key]
    par = any((choices.yields or one.term.kind or "").endswith("par") for one in chosen)
    if choices.maturities or not par or not all(one.term for one in chosen):
        return chosen, []
    # Of two columns with one maturity, the curve takes the one that was asked for.
    years, markets = {one.term.years for one in chosen}, {None, *(one.market for one in chosen)}
    return chosen + [one for one in pool if one.term.years not in years and one.market in markets], wanted


def find(wanted: str, names: list[str], terms: list[Term], choices: Choices) -> int | None:
    """The place of the column with that name or, failing that, with the maturity that the name gives."""
    if plain(wanted) in (simple := [plain(name) for name in names]):
        return simple.index(plain(wanted))
    if (years := read_terms([wanted], unit=choices.maturity_unit)[0].years) is None:
        return None
    same = [at for at, term in enumerate(terms) if term.years is not None and math.isclose(term.years, years)]
    if len(rivals := list(dict.fromkeys(names[at] for at in same))) > 1:
        raise InputError(f"--columns: {quoted(wanted)} could be any of {listed(rivals)}. Give the full name.")
    return same[0] if same else None


def no_such_column(wanted: str, names: list[str], choices: Choices) -> InputError:
    guess = "".join(f"Did you mean {quoted(name)}? " for name in difflib.get_close_matches(wanted, names, n=1))
    remedy = f"{guess}Choose from: {listed(list(dict.fromkeys(names)), 30)}."
    return InputError(f"--columns: {choices.source} has no column {quoted(wanted)}. {remedy}")


def given_terms(names: list[str], choices: Choices) -> list[Term]:
    if len(given := choices.maturities) != len(names):
        raise InputError(
            f"--maturities gives {counted(len(given), 'value')} for {counted(len(names), 'column')} of "
            f"{choices.source} ({listed(names)}). Give one for each, in that order, or choose with --columns."
        )
    lengths = [f"{text}{choices.maturity_unit or ''}" if text[-1].isdigit() else text for text in given]
    with located("--maturities"):
        return [
            Term(date=text) if is_date(text) and not text.isdigit() else Term(maturity_in_years(length))
            for text, length in zip(given, lengths, strict=True)
        ]


def _all(series: list[Series], curve: list[Series], choices: Choices) -> list[Series]:
    """The curve, and any column that may be part of it under a code that is not known, for the user to settle."""
    known = set(curve)
    numeric = [one for one in series if one in known or (not one.term and one.is_numeric())]
    fixed = any(one.term.years and not one.term.nominal for one in curve)  # Then CPI12 is some other series.
    likely = [one for one in numeric if one in known or _hint(one).strip("0123456789" * fixed)]
    if likely and not choices.maturities:
        return likely
    for group in (curve, likely):
        if len({one.key for one in group}) == len(choices.maturities) > 0:
            return group
    value = value_column(numeric) if len(choices.maturities) <= 1 else None
    alone = [one for one in numeric if value and one.key == value.key]
    if alone and {one.table for one in alone} == {one.table for one in numeric}:  # Not a side table's.
        return alone
    if not numeric:
        for one in series:
            one.values()  # Its first cell of text says more than the message below.
        raise InputError(f"{choices.source} has no column of numbers. Check that it is the right file.")
    return numeric


def _hint(one: Series) -> str:
    """Its maturity, or how the number in its code might be meant, for the user to confirm: `10y`, or `10`."""
    term = one.term.guess or one.term
    if one.term.guess and (term.code or term.nominal):
        return str(int(term.code[1]) if term.code else round(12 * (term.years or 0)))
    return "" if term.years is None else written(term.years)


def _with_terms(chosen: list[Series], choices: Choices) -> list[Series]:
    distinct = {one.key: one for one in chosen}
    names = [one.name for one in distinct.values()]
    if choices.maturities:
        given = dict(zip(distinct, given_terms(names, choices), strict=True))
        terms = [given[one.key]._replace(kind=one.term.kind, publisher=one.term.publisher) for one in chosen]
        return [replace(one, term=term, remaining=None) for one, term in zip(chosen, terms, strict=True)]
    unknown = [one.name for one in distinct.values() if one.remaining is None and not one.term.has_maturity]
    if not unknown:
        return chosen
    if len(names) == 1 and (names[0] == "0" or not chosen[0].term.guess):  # 0 is 0 in any unit.
        return [replace(one, term=Term(0.0, nominal=True)) for one in chosen]
    hints = list(map(_hint, distinct.values()))
    hints = hints if len(set(hints)) == len(hints) else [""]
    example = ",".join(f"{hint}y" if hint.isdigit() else hint for hint in hints) if all(hints) else "1m,9m,17m"
    remedy = f"Give one for each of {listed(names)}, like --maturities {example}, or choose with --columns."
    if all(map(BARE.fullmatch, unknown)):
        remedy = "Give their unit, with --maturity-unit months (or days, weeks or years), or give --maturities."
    elif any(hint.isdigit() for hint in hints) and all(hints):
        remedy += " That reads the numbers as years; for the nearest contracts, write m in place of y."
    raise InputError(f"{choices.source}: no maturity can be read from {listed([*map(quoted, unknown)])}. {remedy}")
