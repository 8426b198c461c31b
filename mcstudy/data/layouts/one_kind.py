"""The kind of each series, and the one kind that makes a curve. Forward rates and their like never join it."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcstudy.data.choices import Choices
from mcstudy.data.formats.text import listed, quoted
from mcstudy.data.layouts.doubts import surely_prices
from mcstudy.data.layouts.series import Series
from mcstudy.data.values.headings import CURVES, FIELDS, KIND_NAMES, KINDS, NOMINAL, family, kind_in, plain
from mcstudy.data.values.publishers import PUBLISHERS, Kind
from mcstudy.data.values.units import are_prices, size_of
from mcstudy.problems import InputError

_CONVERTED = re.compile(r"\b(?:logs?|ln) (?:of )?(?:\w+ )?prices|zero.coupon (?:bond )?prices|discount factors")
_OTHER = re.compile(r"\b(?:volume|open int\w*|cpi|changes$)(?![a-z])")  # Over a column. A title may mention these.
_ASIDE = re.compile(  # Where a title only mentions a kind: "Yields and inflation", "term premium paper".
    r"(?:(?<=yields)|(?<=nominal))\W+(?:and|vs|versus|see)\b[^|]*|from (?:\w+ ){0,2}forward"
    r"|\w+ (?:study|paper|project|report|thesis)|inflation (?:and|target)|\w bei [a-z]|source\W+(?:tp|rn|bei)\b"
)
_COMPOUNDED = re.compile(r"(semi.?)?annual(?:ly)?.compound|compounded (semi.?)?annually")


def with_kinds(series: list[Series]) -> list[Series]:
    """The series of one table, each with the kind that its headings or else the titles speak of."""
    if not (known := [one for one in series if one.term or (one.term.guess and not one.term.guess.kind)]):
        return series
    first = min(known, key=lambda one: (not one.term, bool(one.term.kind)))
    sample, choices = np.empty(0) if first.term.kind else first.numbers(), first.choices
    rates = {one for one in known if one.term.kind in NOMINAL and size_of(sample) > 40}
    terms = [one.term.guess or one.term for one in known if one not in rates]
    words = f"{first.titles} {first.heading}".lower()
    priced = choices.units == "prices" if choices.units else are_prices(sample, terms, words, choices.observes)
    over = {one: plain(" ".join([one.heading, *one.labels])) for one in known}
    said = {one: "other" if _OTHER.search(over[one]) else kind_in(one.name) or kind_in(over[one]) for one in known}
    titles = " | ".join(line for line in first.titles.split("\n") if len(line) < 100)  # Longer ones are remarks.
    titled = None if any(said.values()) else _titled(titles, known, priced)
    kinds = {one: one.term.kind or said[one] or titled for one in known}
    if priced:  # A "3m forward" is then a price, but logarithms and interest rates are not.
        odd = {one for one in known if re.search(r"yield|\brate|bill|libor", one.key)}
        odd = odd | rates if len(odd) < len(known) else set()
        odd |= {one for one in known if said[one] == "other" or _CONVERTED.search(titles)}
        kinds = {one: "other" if one in odd else one.term.kind for one in known}
    elif "continuous" not in titles and (match := _COMPOUNDED.search(titles)):
        zeros = [one for one in known if kinds[one] in ("zero", None) and not one.term.publisher]
        kinds |= dict.fromkeys(zeros, None if any(match.groups()) else "annual-zero")
    return [replace(one, term=one.term._replace(kind=kinds.get(one))) for one in series]


def _titled(titles: str, series: list[Series], priced: bool) -> Kind | None:
    """The kind that the titles or a short name, such as real_yields.csv, state. One only hinted at gets a note."""
    name, plain_headings = series[0].table.name, not any(one.term.kind for one in series)
    stem, header = plain(Path(name).stem), "".join(f"{one.name}," for one in series)
    if plain_headings and stem.count(" ") < 3 and kind_in(stem) in ("real", "forward", "premium"):
        titles += f" | {stem}"
    hints = [code.kind for one in PUBLISHERS for code in one.hints if re.fullmatch(code.pattern, header)]
    stated, hint = kind_in(_ASIDE.sub("", titles)), next(iter(hints), kind_in(titles))
    if plain_headings and not priced and stated in CURVES and hint not in CURVES:
        doubt = f"its name, title or headings hint at {KIND_NAMES[hint]}, but it is read as nominal yields"
        series[0].choices.notes.append(f"{name}: {doubt}. Check that it is so.")
    return stated


def rank(kind: Kind | None, preferred: str) -> tuple[bool, bool, int]:
    return kind not in CURVES, not (kind or "").endswith(preferred), KINDS.index(kind)


def of_one_kind(known: list[Series], choices: Choices, like: Kind | None = None) -> list[Series]:
    """Those of the kind `like`, or else prices, zero yields or par yields, and of a contract's fields the best."""
    of_yields = choices.observes == "yields" or choices.units in ("percent", "decimals")
    kinds = [one.term.kind for one in known if not (of_yields and one.term.kind == "prices")] or ["prices"]
    best = like or min(kinds, key=lambda kind: rank(kind, choices.yields or ""))
    kept = {best, None} if best in CURVES else {best}
    nominal = {one.key: one.term.years for one in known if one.term.kind in NOMINAL}
    if choices.yields and best in NOMINAL and len(set(nominal.values())) == len(nominal):
        kept |= set(NOMINAL)  # --yields says what they all are.
    chosen = [one for one in known if one.term.kind in kept]
    fields = {one: next((at for at, word in enumerate(FIELDS) if word in one.key), 0) for one in chosen}
    finest = {one.term: fields[one] for one in sorted(chosen, key=fields.__getitem__, reverse=True)}
    return [one for one in chosen if fields[one] == finest[one.term]]


def refuse_unless_curve(chosen: list[Series], choices: Choices) -> None:
    kinds = {one.term.kind: one.name for one in reversed(chosen)}
    told = [f"{KIND_NAMES[kind]} (such as {quoted(name)})" for kind, name in kinds.items()]
    found = f"{choices.source}, by its codes, headings, titles or name, has {' and '.join(told)}"
    others = [kind for kind in kinds if kind not in CURVES]
    if others and len(kinds) > 1:
        raise InputError(f"{found}, which make no one curve. Choose one kind with --columns.")
    if len(kinds.keys() - {None}) > 1 and not choices.yields:
        raise InputError(f"{found}. Choose one kind with --columns, or say what all are with --yields.")
    if others and not (choices.yields or choices.units == "prices" or (others == ["real"] and choices.maturities)):
        if others == ["other"]:
            raise InputError(
                f"{found}. Convert logarithms, discount factors and their like to prices or yields. "
                "If these are such already, add --units prices or --yields zero."
            )
        flag = "--yields par" if others == ["real-par"] else "--yields zero"
        raise InputError(f"{found}. Choose nominal yields with --columns or --sheet or, to fit these, add {flag}.")
    if len(curves := list(dict.fromkeys(one.curve for one in chosen))) > 1:
        remedy = f"Choose one, like --columns {quoted(curves[0])}."
        raise InputError(f"{choices.source} has several curves: {listed(curves)}. {remedy}")


def refuse_unless_one_market(chosen: list[Series], choices: Choices) -> None:
    # Beside other spellings, M2 may be money and f5 a forward rate. Without such, Y5 goes with any.
    money = 0 <= max((int(one.key[1:]) for one in chosen if re.fullmatch(r"m\d+", one.key)), default=-1) <= 3
    neutral = {None} if money or any(one.term.nominal for one in chosen) else {None, "Y or M"}
    chosen = [one for one in chosen if one.market not in neutral]
    markets = {family(one.market or ""): quoted(one.name) for one in reversed(chosen)}
    bare = len(markets) == 2 and any(one.market == "" for one in chosen)  # F1 names no market, as CL2 does.
    if bare and (all(one.term.kind == "prices" for one in chosen) or surely_prices(chosen[0])):
        choices.notes.append(f"{' and '.join(markets.values())} are taken to be of one market.")
    elif len(markets) > 1:
        first = chosen[0].market or ""
        example = first if first.isalpha() else ",".join(one.name for one in chosen if one.market == first)
        raise InputError(
            f"{choices.source}: {listed([*markets.values()])} seem to be of different markets. Choose one, like "
            f"--columns {shlex.quote(example)}, or name every column in --columns to join them."
        )
