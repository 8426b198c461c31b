"""The windows of a backtest, and their fits side by side. Nothing about a window comes from a later quote."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, Indices
from mcstudy.estimators.likelihood.fits import Fits
from mcstudy.estimators.likelihood.starts import first_values_on_host
from mcstudy.fits.request import Request
from mcstudy.models.schedule import Schedule
from mcstudy.numerics.trees import joined

_MOST_CELLS = 20_000_000  # of one batch's panels
_MOST_WINDOWS = 256


class Windows(NamedTuple):
    """Each one's `first` and `last` row. Its estimates serve `every` origins, from its last row on."""

    first: Indices
    last: Indices
    every: int

    @classmethod
    def of(cls, dates: int, length: int, every: int, growing: bool) -> "Windows":
        """Counted from the first date, so that more dates only add windows."""
        last = np.arange(length - 1, dates - 1, every)
        return cls(0 * last if growing else last + 1 - length, last, every)

    @property
    def rows(self) -> list[slice]:
        return [slice(first, last + 1) for first, last in zip(self.first, self.last, strict=True)]


def within(observed: Floats, rows: slice) -> Floats:
    """The panel with every other date empty."""
    panel = np.full_like(observed, np.nan)
    panel[rows] = observed[rows]
    return panel


def fit_windows(request: Request, windows: Windows, advance: Callable[[int], None]) -> Fits:
    """Windows in one batch share a shape and a schedule.

    Where nothing depends on the date, rolling windows are cut out. Otherwise each is the whole panel with the
    other dates empty, which also leaves a prior on the date that it was given for.
    """
    setting, observed, rows = request.setting, request.observed, windows.rows
    specification, schedule = setting.specification, setting.schedule
    timeless = schedule.cells is None and not specification.model.harmonics and specification.prior is None
    cut_out = timeless and np.ptp(windows.last - windows.first) == 0
    if cut_out:
        setting = setting._replace(schedule=schedule._replace(times=None))
    size = int(np.clip(_MOST_CELLS // observed[rows[0] if cut_out else slice(None)].size, 1, _MOST_WINDOWS))
    parts = []
    for batch in (rows[at : at + size] for at in range(0, len(rows), size)):
        panels = np.stack([observed[own] if cut_out else within(observed, own) for own in batch])
        guesses = np.array([_first_guess(request, own) for own in batch])
        start = dict(zip(specification.names, guesses.T, strict=True))
        parts.append(request.estimator.model_copy(update={"start": start}).fit(setting, panels))
        advance(len(batch))
    return joined(parts, len(rows))


def _first_guess(request: Request, rows: slice) -> Floats:
    """From this window alone, as `fit` would guess. A batch's guesses could see which later cells are quoted."""
    specification, estimator, observed = request.setting.specification, request.estimator, request.observed[rows]
    fixed = request.panel.maturities.ndim == 1 and np.isfinite(observed).any(0).all()
    maturities = request.panel.maturities if fixed else request.panel.maturities_by_date[rows]
    schedule = Schedule.of(maturities, request.panel.step, request.times[rows])
    given = estimator.start | estimator.held(specification)
    return first_values_on_host(specification, schedule, observed, given)
