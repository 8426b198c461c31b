"""A clean market panel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcstudy.arrays import Floats
from mcstudy.data.formats.text import counted, listed, quoted
from mcstudy.data.values.durations import CALENDAR_DAY, written
from mcstudy.data.values.headings import KIND_NAMES
from mcstudy.data.values.publishers import Units
from mcstudy.models.schedule import Schedule
from mcstudy.problems import InputError


@dataclass(frozen=True, eq=False)
class Panel:
    """Market quotes on evenly spaced dates, with their maturities. `read_panel` makes one.

    quotes: by (date, column) in the file's own units, oldest first, one row a step, with NaN for gaps.
    maturities: in years, by (column,) or, where they roll, by (date, column).
    step: the years from one row to the next.
    units: "prices", or "percent" or "decimals" for yields.
    source: a name for messages, such as the file's.
    notes: what was assumed, left out or changed on reading.
    zeros: where the quotes are yields of another kind, the continuous zero yields in decimals, cell for cell.
    converted_from: that other kind: "par", "annual-par", "annual-zero" or "discount".
    """

    quotes: pd.DataFrame
    maturities: Floats
    step: float
    units: Units = "prices"
    source: str = "data"
    notes: tuple[str, ...] = ()
    zeros: Floats | None = None
    converted_from: str = "par"

    def __post_init__(self) -> None:
        object.__setattr__(self, "maturities", np.asarray(self.maturities, float))  # it may be a list or a Series

    @property
    def schedule(self) -> Schedule:
        dates = self.quotes.index
        if isinstance(dates, pd.DatetimeIndex):
            times = np.asarray(dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year), float)
        else:
            times = np.arange(len(dates)) * self.step
        return Schedule.of(self.maturities, self.step, times)

    @property
    def maturities_by_date(self) -> Floats:
        return np.broadcast_to(self.maturities, self.quotes.shape).copy()

    def observations(self, observes: str) -> Floats:
        """What a model of "futures" or "yields" sees: log prices, or continuous zero yields in decimals."""
        return self._yields() if observes == "yields" else self._log_prices()

    def describe(self) -> str:
        """What was understood, in one line."""
        return f"{self.source}: " + "; ".join(self.facts().values())

    def facts(self) -> dict[str, str]:
        """The span, step, maturities, units and gaps, in words."""
        dates, empty = self.quotes.index, self.quotes.isna().to_numpy()
        if self.maturities.ndim == 1:
            maturities = listed([_roughly(years) for years in self.maturities], most=20)
        else:
            maturities = f"rolling from {np.nanmin(self.maturities):.3g}y to {np.nanmax(self.maturities):.3g}y"
        kind = KIND_NAMES["zero" if self.zeros is None else self.converted_from]
        units = "prices" if self.units == "prices" else f"{kind} in {self.units}"
        whole = int(empty.all(axis=1).sum())
        return {
            "span": f"{counted(len(dates), 'date')} from {day(dates[0])} to {day(dates[-1])}",
            "step": f"step {'1 calendar day' if self.step == CALENDAR_DAY else _roughly(self.step, days=252)}",
            "maturities": f"{counted(empty.shape[1], 'column')} with maturities {maturities}",
            "units": units + ("" if self.zeros is None else ", turned into continuous zero yields for models"),
            "gaps": counted(int(empty.sum()), "gap") + (f" ({counted(whole, 'whole date')})" if whole else ""),
        }

    def __repr__(self) -> str:
        return f"<Panel {self.describe()}>"

    def _log_prices(self) -> Floats:
        if self.units != "prices":
            raise InputError(
                f"{self.source} holds yields in {self.units}, but the model is one of prices. "
                "Choose a yield model such as vasicek or, if these are prices, add --units prices."
            )
        quotes: Floats = self.quotes.to_numpy(float)
        if len(cells := np.argwhere(quotes <= 0)):
            row, column = cells[0]
            others = f" (the first of {len(cells):,} such prices)" if len(cells) > 1 else ""
            raise InputError(
                f"{self.source}, {cell_name(self.quotes, row, column)}: the price {quotes[row, column]:g} has no "
                f"logarithm{others}. Add --missing nonpositive to treat it as missing, or leave it out with "
                "--since or --until."
            )
        return np.log(quotes)

    def _yields(self) -> Floats:
        if self.units == "prices":
            raise InputError(
                f"{self.source} holds prices, but the model is one of yields. Choose a futures model such as "
                "gibson-schwartz or, if these are yields, add --units percent or --units decimals."
            )
        if self.maturities.ndim == 1 and not self.maturities.all():
            raise InputError(
                f"{self.source}, column {quoted(str(self.quotes.columns[np.argmin(self.maturities)]))}: "
                "a yield needs a maturity above 0. Give it with --maturities, like --maturities 3m."
            )
        if self.zeros is not None:
            return self.zeros.copy()
        return np.asarray(self.quotes.to_numpy(float) / (100 if self.units == "percent" else 1))


def cell_name(quotes: pd.DataFrame, row: int, column: int) -> str:
    return f"{day(quotes.index[row])}, column {quoted(str(quotes.columns[column]))}"


def day(date: object) -> str:
    """A date, or the number of an undated row, for a message."""
    if isinstance(date, pd.Timestamp | np.datetime64):
        return str(pd.Timestamp(date).date())
    return f"row {date}"


def _roughly(years: float, days: int = 365) -> str:
    exact = written(years, days)
    return exact if len(exact) <= 7 else f"{years:.4g}y"
