"""When a panel is observed, and at which maturities."""

from typing import Any, NamedTuple

import numpy as np


class Schedule(NamedTuple):
    """The step, the distinct maturities and, if they roll, each cell's index among them. All in years.

    `times` has each date's calendar time, such as 1995.5 for early July; only seasonal models read it.
    """

    step: Any
    maturities: Any
    cells: Any = None
    times: Any = None

    @classmethod
    def of(cls, maturities: np.ndarray, step: float, times: np.ndarray | None = None) -> "Schedule":
        """From maturities by (contract,) or by (date, contract), where an empty cell's may be NaN."""
        if maturities.ndim == 1:
            return cls(np.float64(step), maturities.astype(float), None, times)
        distinct, cells = np.unique(np.nan_to_num(maturities), return_inverse=True)
        return cls(np.float64(step), distinct, cells.reshape(maturities.shape), times)

    @property
    def by_cell(self) -> Any:
        """The maturities by (contract,) or, if they roll, by (date, contract)."""
        return self.maturities if self.cells is None else self.maturities[self.cells]

    @property
    def contracts(self) -> int:
        return len(self.maturities) if self.cells is None else self.cells.shape[1]
