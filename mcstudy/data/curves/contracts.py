"""Individual contracts: their times to maturity, and the nearest-contract series stitched from them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcstudy.arrays import Floats, Mask
from mcstudy.data.choices import Choices
from mcstudy.data.curves.joined import Column, Curves
from mcstudy.data.formats.text import counted, quoted
from mcstudy.data.panel import cell_name
from mcstudy.data.values.dates import DAY, Days, is_month, read_dates
from mcstudy.data.values.headings import Term
from mcstudy.problems import InputError

_MID_MONTH = 14
_EARLIEST_EXPIRY = -65  # In days from the start of the delivery month. Brent, the earliest, is at -31.


def with_expiries(columns: list[Column], dates: pd.Index, choices: Choices) -> list[Column]:
    """The columns, with the years remaining to each contract that has only its code or its date."""
    if not (contracts := [one for one in columns if one.remaining is None and one.term.years is None]):
        return columns
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError(f"{choices.source} has contracts but no dates. Add a column of dates.")
    today, dated = dates.to_numpy().astype("datetime64[D]"), [one for one in contracts if one.term.date]
    texts, places = [str(one.term.date) for one in dated], [quoted(one.name) for one in dated]
    days = read_dates(texts, lambda at: f"{choices.source}, column {places[at]}", choices.dates, today[0])
    left = {one.name: date - today[one.rows] for one, date in zip(dated, days, strict=True)}
    left |= {one.name: _to_delivery(one.term.code, today[one.rows]) for one in contracts if one.term.code}
    firsts = len(days) > 2 and (days == days.astype("datetime64[M]")).all()  # As a spreadsheet stores months.
    if by_month := [one for one in contracts if firsts or one.term.code or is_month(str(one.term.date))]:
        latest = np.array([np.max(-left[one.name] / DAY, initial=-np.inf) for one in by_month])
        ended = np.array([len(dates) - 1 not in one.rows for one in by_month])
        offset = _expiry_offset(latest, ended, choices.notes)
        left |= {one.name: left[one.name] + offset * DAY for one in by_month}
    return [one._replace(remaining=left[one.name] / DAY / 365) if one.name in left else one for one in columns]


def refuse_impossible(curves: Curves, source: str) -> None:
    left = np.zeros(curves.quotes.shape) if curves.remaining is None else curves.remaining.to_numpy()
    if len(cells := np.argwhere(curves.quotes.notna().to_numpy() & ~(left >= 0))):
        row, column = cells[0]
        problem = "no time to maturity" if np.isnan(left[row, column]) else "a contract that has expired"
        raise InputError(
            f"{source}, {cell_name(curves.quotes, row, column)}: the quote "
            f"has {problem}. Correct the maturity, or leave it out with --columns, --since or --until."
        )


def stitched(columns: list[Column], dates: pd.Index, notes: list[str]) -> list[Column]:
    """Columns that are contracts as F1, F2, ...: the nearest on each date, the next, and so on."""
    if len(contracts := list(filter(_is_contract, columns))) < 2:
        return columns
    passed = (dates - dates[0]).days.to_numpy() / 365 if isinstance(dates, pd.DatetimeIndex) else 0 * dates
    cells = pd.concat([_lifetime(one, np.asarray(passed)) for one in contracts]).sort_values(["row", "expiry"])
    cells["rank"] = cells.groupby("row").cumcount().to_numpy() + 1
    nearest = []
    for rank, (_, own) in enumerate(cells.groupby("rank"), 1):
        term, values = Term(rank / 12, kind="prices", nominal=True), own[["quote", "remaining"]].to_numpy().T
        nearest.append(Column(f"F{rank}", term, own.index.to_numpy(), *values))
    stitches = f"F1 (the nearest in the file) to F{len(nearest)}"
    notes.append(f"{len(contracts):,} contracts are stitched into {stitches}.")
    return [one for one in columns if not _is_contract(one)] + nearest or columns


def _is_contract(column: Column) -> bool:
    if column.term.years is not None or column.remaining is None:
        return False
    return column.term.is_contract or not (np.diff(column.remaining[~np.isnan(column.remaining)]) > 0).any()


def _lifetime(contract: Column, passed: Floats) -> pd.DataFrame:
    """Its rows from the first quote to the last. It keeps its rank through a gap, or later ones would slip."""
    cells = pd.DataFrame({"quote": contract.quotes, "remaining": contract.remaining}, contract.rows)
    cells = cells.reindex(range(contract.rows[0], contract.rows[-1] + 1)) if len(cells) else cells
    expiry = (cells["remaining"] + passed[cells.index]).ffill(limit_area="inside")
    # A short code, such as CLZ0, comes again ten years after it has expired.
    return cells.assign(expiry=expiry)[cells["quote"].notna() | (expiry >= passed[cells.index])].rename_axis("row")


def _to_delivery(code: tuple[int, str], today: Days) -> NDArray[np.timedelta64]:
    """To the first day of the delivery month. A short year is the first that fits from a year before each date."""
    month, digits = code
    since = today.astype("datetime64[Y]").astype(int) + 1969
    years = since + (int(digits) - since) % 10 ** len(digits) if len(digits) < 4 else 0 * since + int(digits)
    return np.asarray(np.array((years - 1970) * 12 + month - 1, "datetime64[M]") - today)


def _expiry_offset(latest: Floats, ended: Mask, notes: list[str]) -> int:
    """Days from the start of the delivery month to expiry. Exchanges differ, so the `latest` quotes tell."""
    followed = (ended & (latest >= _EARLIEST_EXPIRY)).any()
    offset = int(min(30, latest.max() if followed else max(latest.max(), _MID_MONTH)))
    when = f"on day {offset + 1} of" if offset >= 0 else f"{counted(-offset, 'day')} before"
    why = "the latest that any is quoted" if offset == latest.max() else "for want of better"
    notes.append(
        f"Contracts are taken to expire {when} their delivery month, {why}. "
        "For exact times, add a column of expiry dates or give --maturities FILE."
    )
    return offset
