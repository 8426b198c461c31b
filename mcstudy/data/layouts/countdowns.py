"""Times to maturity, from columns beside the quotes or from another file, in any unit or as expiry dates."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mcstudy.arrays import Floats
from mcstudy.data.formats.text import listed
from mcstudy.data.layouts.series import Series, merged
from mcstudy.data.values.headings import plain
from mcstudy.problems import InputError

_IN_A_YEAR = {"days": 365, "business days": 252, "weeks": 52, "months": 12, "years": 1}
_FALLS = {"days": (0.99, 1.01), "business days": (0.6, 0.8), "months": (0.03, 0.036), "years": (0.0025, 0.00294)}
_NAMES = {"business days": "business|trading", "days": "days|dte|dtm", "months": "months", "years": "years|yrs"}
_COMPANION = re.compile(
    r"(?:maturity|expiry|ttm|dte|tau) ?(?P<rank>\d+)"
    r"|(?P<of>.+?) (?:(?:days|years|months|time) to )?(?:maturity|expiry|ttm|dte)(?: (?:in )?\w+)?"
)


def years_to_maturity(columns: list[Series]) -> list[Floats]:
    """The columns, which share a unit, in years."""
    if any(column.is_dates() for column in columns):
        return [(column.dates() - column.times.astype("M8[D]")) / np.timedelta64(365, "D") for column in columns]
    first, values = columns[0], [column.values(quotes=False) for column in columns]
    unit = first.choices.maturity_unit or named_unit(first.name) or unit_of_fall(columns)
    unit = unit or named_unit(Path(first.table.name).name) or _unit_of_size(np.concatenate(values))
    if unit is None:
        raise InputError(
            f"{first.place(0)}: the times to maturity could be in days, months or years. "
            "Add --maturity-unit days, --maturity-unit months or --maturity-unit years."
        )
    first.choices.notes.append(f"{first.table.name}: times to maturity are read in {unit}.")
    return [column / _IN_A_YEAR[unit] for column in values]


def named_unit(name: str) -> str | None:
    return next((unit for unit, words in _NAMES.items() if re.search(words, name.lower())), None)


def unit_of_fall(columns: list[Series]) -> str | None:
    """The unit in which the numbers count down as the dates pass, if they do."""
    changes = [np.empty((2, 0))]
    for column in columns:
        if column.times.dtype.kind == "M" and column.is_numeric():
            column = column.take(np.argsort(column.times, kind="stable"))
            changes.append(np.diff([-column.values(quotes=False), column.times.astype(float)]))
    fall, passed = np.hstack(changes)
    known = np.isfinite(fall) & (passed > 0)
    down = known & (fall > 0)
    rate = fall[down].sum() / passed[down].sum() if down.sum() >= max(2, 0.6 * known.sum()) else 0
    return next((unit for unit, (low, high) in _FALLS.items() if low < rate < high), None)


def _unit_of_size(values: Floats) -> str | None:
    values = values[np.isfinite(values)]
    if len(values) and (values == values.round()).all():
        return "days" if values.max() > 360 or len(np.unique(values)) > 60 else None
    return "years" if len(values) and values.max() <= 50 else None


def with_companions(columns: list[Series]) -> list[Series]:
    """Every column, except that one called `F1 maturity` or `ttm1` gives its times to `F1`."""
    matches = {column: match for column in columns if (match := _COMPANION.fullmatch(column.key))}
    others = [column for column in columns if column not in matches and (column.term or column.term.guess)]
    by_name = {one.key: one for one in others} | _by_rank([o for o in others if o.term.nominal or not o.term])
    owners = {column: by_name.get(match["of"] or _rank(column.key)) for column, match in matches.items()}
    if not (companions := {owner: column for column, owner in owners.items() if owner}):
        return columns
    remaining = dict(zip(companions, years_to_maturity(list(companions.values())), strict=True))
    return [replace(column, remaining=remaining.get(column)) for column in columns if not owners.get(column)]


def with_countdowns(series: list[Series], files: list[list[Series]]) -> list[Series]:
    """The series, with the times under the same heading or number, or else in the order of --columns."""
    left: dict[str, list[tuple[Series, Floats]]] = {}
    keys, ranked = {one.key for one in series if one.term or not one.name.startswith("column ")}, _by_rank(series)
    for file in files:
        file = [one for one in file if not one.name.startswith("column ")] or file
        pairs = {one.key: one for one in file if one.key in (keys or {one.key for one in series})}
        pairs = pairs or {ranked[rank].key: one for rank, one in _by_rank(file).items() if rank in ranked}
        if not pairs and len(file) != len(asked := series[0].choices.columns):
            raise InputError(
                f"--maturities: its file has the columns {listed([one.name for one in file], 5)}, but the quotes "
                f"have {listed([one.name for one in series], 5)}. Name these in the same order with --columns."
            )
        pairs = pairs or dict(zip(map(plain, asked), file, strict=True))
        for key, column, years in zip(pairs, pairs.values(), years_to_maturity(list(pairs.values())), strict=True):
            left.setdefault(key, []).append((column, years))
    # Only the spot price needs no time to maturity; for any other, the gap is reported if it is used.
    by_key = {one.key: pd.Series() for one in series if one.term and one.term.years != 0}
    by_key |= {key: merged(parts) for key, parts in left.items()}
    return [
        replace(one, remaining=by_key[one.key].reindex(one.times).to_numpy(float)) if one.key in by_key else one
        for one in series
    ]


def _rank(key: str) -> str:
    return str(int(match[1])) if (match := re.search(r"(?<!column )(?<!\d)(\d\d?)\b\D*$", key)) else ""


def _by_rank(columns: list[Series]) -> dict[str, Series]:
    """Columns by the number in their names. One that names a nearest contract goes before any other."""
    ordered = sorted(columns, key=lambda column: column.term.nominal)
    return {_rank(column.key): column for column in ordered if _rank(column.key)}
