"""Models' forecasts out of sample, against a random walk's and one another's."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import Field

import mcstudy
from mcstudy.analysis.accuracy import RANDOM_WALK, accuracy
from mcstudy.arrays import Floats, Indices
from mcstudy.data.panel import Panel, day
from mcstudy.estimators.likelihood.fits import Fits
from mcstudy.estimators.status import LABELS
from mcstudy.fields import Number, Table, checked, keywords_checked
from mcstudy.fits.backtests.entrants import OPTIONS, Models, entrants_of
from mcstudy.fits.backtests.forecasts import model_forecasts, random_walk_forecasts
from mcstudy.fits.backtests.windows import Windows, fit_windows
from mcstudy.fits.lengths import Length, items_of, steps_in
from mcstudy.fits.request import Data, Request, as_panel, check_enough, request_for
from mcstudy.identity.build import build
from mcstudy.models.catalogue import find_model
from mcstudy.problems import InputError, located
from mcstudy.storage.formats import SAVED_FORMAT
from mcstudy.study.execution.progress import progress_bar

_USUAL_HORIZONS = np.array([0, 1, 3, 6, 12]) / 12


class _Options(Table):
    growing: bool
    level: Annotated[Number, Field(gt=0, lt=1)]


@keywords_checked
def backtest(
    data: Data,
    models: Models,
    *,
    window: Length,
    growing: bool = False,
    every: Length | None = None,
    horizons: Length | Sequence[Length] | None = None,
    level: float = 0.95,
    serial: str = "none",
    correlation: str = "none",
    scale: str = "common",
    factors: int | None = None,
    harmonics: int = 0,
    scheme: str = "exact",
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    prior: Mapping[str, ArrayLike] | None = None,
    fixed: Mapping[str, float] | None = None,
    free: str | Sequence[str] | None = None,
    start: Mapping[str, float] | None = None,
    starts: int | None = None,
    grid: bool | Mapping[str, Sequence[float]] = False,
    max_steps: int | None = None,
) -> xr.Dataset:
    """Refit models on moving windows, forecast from every later date, and judge the forecasts.

    The dataset has the forecasts, their errors by horizon and contract beside a random walk's, Diebold-Mariano
    tests, the coverage of the bands and each window's estimates. docs/backtests.md describes it.

    data: a `Panel`, or whatever `read_panel` reads unaided.
    models: one as for `fit`, a list of them, or a mapping that names them. Each may have its own options, written
        as "afns serial=ar1" or as {"model": "afns", "serial": "ar1"}.
    window: the length of the first window, in steps or as a time such as "10y".
    growing: keep the first date in every window, where rolling windows keep their length.
    every: the time between refits; a month or a step, whichever is longer, unless given.
    horizons: how far to forecast, in steps or as times; a step and 1, 3, 6 and 12 months unless given.
    level: the probability with which a band should hold the quote.
    serial, correlation, scale, factors, harmonics, scheme, bounds, prior: what every model assumes, as for `fit`.
    fixed, free, start, starts, grid, max_steps: every search, as for `fit`.
    """
    entrants = entrants_of(models, {name: value for name, value in locals().items() if name in OPTIONS})
    options = checked(_Options, {"growing": growing, "level": level})
    panel = as_panel(data, find_model(next(iter(entrants.values())).model).observes)
    windows = _windows(panel, window, every, options.growing)
    steps = _horizons(panel, windows, horizons)
    requests = {}
    for name, entrant in entrants.items():
        with located(name):
            requests[name] = _checked(request_for(panel, *entrant), windows)
    if any("taken to expire" in note for note in panel.notes):
        warnings.warn(
            "the contracts' expiries were inferred from the whole file, so later quotes had a part in earlier "
            "maturities. Give expiry dates, or --maturities FILE, to rule that out.",
            stacklevel=3,
        )

    total = len(requests) * len(windows.last)
    with progress_bar(total, total) as advance:
        fits = {name: fit_windows(request, windows, advance) for name, request in requests.items()}
    for name, found in fits.items():
        if np.isnan(found.loglik).all():
            raise InputError(f"{name}: {found.messages(requests[name].setting.specification.names)[0]}")
    first = next(iter(requests.values()))
    moments = {name: model_forecasts(requests[name], windows, fits[name].estimate, steps) for name in fits}
    moments[RANDOM_WALK] = random_walk_forecasts(first.observed, windows, steps)
    forecasts = _forecasts(first, windows, steps, moments)
    measures = accuracy(forecasts["error"], forecasts["forecast_sd"], options.level)
    about = {
        "kind": "backtest",
        "format": SAVED_FORMAT,
        "mcstudy": mcstudy.__version__,
        "build": build(),
        "data": panel.describe(),
        "observes": first.setting.specification.model.observes,
        "windows": "growing" if options.growing else "rolling",
        "window_length": int(windows.last[0]) + 1,
        "every": windows.every,
        "step": panel.step,
        "level": options.level,
    }
    parts = [forecasts, measures, _estimates(requests, windows, fits)]
    return xr.merge(parts, join="exact", compat="override").assign_attrs(about)


def _windows(panel: Panel, window: Length, every: Length | None, growing: bool) -> Windows:
    dates, length = len(panel.quotes), steps_in("window", window, panel.step)
    if length >= dates:
        raise InputError(
            f"window: {length:,} steps leave nothing to forecast, since {panel.source} has {dates:,} dates. "
            "Give a shorter one."
        )
    apart = max(1, round(1 / 12 / panel.step)) if every is None else steps_in("every", every, panel.step)
    return Windows.of(dates, length, min(apart, dates - length), growing)


def _horizons(panel: Panel, windows: Windows, horizons: Length | Sequence[Length] | None) -> Indices:
    room = len(panel.quotes) - 1 - windows.last[0]
    if horizons is None:
        usual: Indices = np.unique(np.maximum(np.round(_USUAL_HORIZONS / panel.step), 1).astype(np.intp))
        return np.compress(usual <= room, usual)
    steps = np.unique([steps_in("horizons", one, panel.step) for one in items_of("horizons", horizons)])
    if steps[-1] > room:
        raise InputError(
            f"horizons: {steps[-1]:,} steps reach past the data, which end {room:,} after the first window. "
            "Give a shorter horizon or window."
        )
    return steps


def _checked(request: Request, windows: Windows) -> Request:
    specification, dates = request.setting.specification, request.panel.quotes.index
    free = len(specification.names) - len(request.estimator.held(specification))
    for rows in windows.rows:
        check_enough(f"the window that ends on {day(dates[rows.stop - 1])}", request.observed[rows], free)
    return request


def _forecasts(request: Request, windows: Windows, steps: Indices, moments: Mapping[str, Floats]) -> xr.Dataset:
    """A forecast is kept where the data have its date and, on that date, its contract's maturity."""
    panel, origins = request.panel, np.arange(windows.last[0], len(request.observed) - 1)
    beyond, targets = ((0, int(steps[-1])), (0, 0)), origins[:, None] + steps
    outcome, maturities = (
        np.pad(part, beyond, constant_values=np.nan)[targets]
        for part in (request.observed, panel.maturities_by_date)
    )
    by_origin = np.stack([part.reshape(2, -1, *part.shape[3:])[:, : len(origins)] for part in moments.values()], 1)
    mean, sd = np.where(np.isnan(maturities), np.nan, by_origin)
    cell, dates = ("origin", "horizon", "contract"), panel.quotes.index.to_numpy()
    known = np.isfinite(maturities)
    usual = np.where(known, maturities, 0).sum((0, 1)) / np.where(known.any((0, 1)), known.sum((0, 1)), np.nan)
    return xr.Dataset(
        {
            "forecast": (("forecaster", *cell), mean),
            "forecast_sd": (("forecaster", *cell), sd),
            "error": (("forecaster", *cell), outcome - mean),
            "outcome": (cell, outcome),
        },
        coords={
            "forecaster": list(moments),
            "origin": dates[origins],
            "horizon": steps,
            "ahead": ("horizon", steps * panel.step),
            "contract": [str(column) for column in panel.quotes.columns],
            "maturity": ("contract", panel.maturities if panel.maturities.ndim == 1 else usual),
        },
    )


def _estimates(requests: Mapping[str, Request], windows: Windows, fits: Mapping[str, Fits]) -> xr.Dataset:
    """A parameter that a model lacks is NaN."""
    names = {model: request.setting.specification.names for model, request in requests.items()}
    every_name = list(dict.fromkeys(name for own in names.values() for name in own))
    parts = [
        xr.Dataset(
            {
                "estimate": (("window", "parameter"), found.estimate),
                "se": (("window", "parameter"), found.se),
                "loglik": ("window", found.loglik),
                "status": ("window", np.array(LABELS)[found.status]),
                "message": ("window", found.messages(names[model]).astype(str)),
            },
            {"parameter": list(names[model])},
        ).reindex(parameter=every_name)
        for model, found in fits.items()
    ]
    dates = next(iter(requests.values())).panel.quotes.index.to_numpy()
    coords = {"model": list(fits), "window": dates[windows.last], "window_start": ("window", dates[windows.first])}
    return xr.concat(parts, "model", data_vars="all", join="exact").assign_coords(coords)
