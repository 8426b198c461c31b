"""A clean market panel."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mcstudy.models.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Panel:
    """`quotes` is (date, column) in the file's own units, oldest first, one row a step, with NaN for gaps.

    `maturities` is in years, by (column,) or, where they roll, by (date, column).
    """

    quotes: pd.DataFrame
    maturities: np.ndarray
    step: float
    units: Literal["prices", "percent", "decimals"] = "prices"
    source: str = "data"
    notes: tuple[str, ...] = ()

    @property
    def schedule(self) -> Schedule:
        dates = self.quotes.index
        if isinstance(dates, pd.DatetimeIndex):
            times = np.asarray(dates.year + (dates.dayofyear - 1) / (365 + dates.is_leap_year), float)
        else:
            times = np.arange(len(dates)) * self.step
        return Schedule.of(self.maturities, self.step, times)

    def observations(self, observes: str) -> np.ndarray:
        """What a model of "futures" or "yields" sees: log prices, or continuous zero yields in decimals."""
        quotes = self.quotes.to_numpy(float)
        return np.log(quotes) if observes == "futures" else quotes / (100 if self.units == "percent" else 1)
