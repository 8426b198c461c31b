"""A fit's curve at maturities that the market need not quote."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import xarray as xr

from mcstudy.arrays import Floats
from mcstudy.fields import Table, Word, checked, keywords_checked
from mcstudy.fits.lengths import Length, Maturities, maturities_in_years, steps_in
from mcstudy.fits.states import BANDS, bands_of
from mcstudy.fits.using.fitted import Fit, Fitted
from mcstudy.fits.using.law import curve_at, season_at
from mcstudy.models.affine import AffineModel

MOST_STEPS = 10_000


class _Options(Table):
    given: Annotated[Literal["filtered", "smoothed"], Word]


@keywords_checked
def curve(
    fit: Fit,
    maturities: Maturities | None = None,
    *,
    given: str = "filtered",
    horizon: Length | None = None,
    model: str | AffineModel | None = None,
) -> xr.DataArray:
    """The model's futures prices or zero yields at any maturities, by (date, maturity, band).

    The bands are 95%. They hold the factors' uncertainty, but neither the parameters' nor a measurement error.

    fit: what `fit`, `check` or `update` returned, or the file or folder in which it is saved.
    maturities: such as "3m,2y", or years; 0 is the spot price or short rate. The last date's unless given.
    given: "filtered" uses the quotes up to each date, and "smoothed" all of them.
    horizon: forecast this far instead, in steps or as a time such as "2y". `ahead` then takes the place of `date`.
    model: your own model, if the fit is of one.
    """
    smoothed = checked(_Options, {"given": given}).given == "smoothed"
    fitted = Fitted.of(fit, model)
    years, times = chosen_maturities(fitted, maturities), fitted.request.times
    rows, along = slice(len(times)), ("date", fitted.dataset["date"].values)
    if horizon is not None:
        steps = steps_in("horizon", horizon, fitted.step, MOST_STEPS)
        fitted = replace(fitted, request=fitted.request._replace(horizon=steps))
        rows, along = slice(len(times), None), ("ahead", fitted.step * np.arange(1, steps + 1))
        times = times[-1] + along[1]
    path = fitted.states.smoothed if smoothed else fitted.states.filtered
    intercepts, loadings = curve_at(fitted, years)
    mean = intercepts + np.asarray(path.factors[rows]) @ loadings.T + season_at(fitted, times[:, None] + years)
    variance = np.einsum("mi,dij,mj->dm", loadings, path.factor_covariance[rows], loadings)
    futures = fitted.model.observes == "futures"
    return xr.DataArray(
        bands_of(mean, variance, futures),
        [along, ("maturity", years), ("band", list(BANDS))],
        name="futures_price" if futures else "zero_yield",
    )


def chosen_maturities(fitted: Fitted, maturities: Maturities | None) -> Floats:
    """In years, each once. Without any, those of the last date that has quotes."""
    if maturities is not None:
        return np.array(list(dict.fromkeys(maturities_in_years("maturities", maturities))))
    quoted = np.isfinite(fitted.request.observed)
    last = np.flatnonzero(quoted.any(1))[-1]
    years = fitted.request.panel.maturities_by_date[last]
    return np.unique(years[np.isfinite(years)])
