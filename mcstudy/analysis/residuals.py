"""Tests of a fit's residuals. Each uses the pairs of dates that are both quoted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import chdtrc

from mcstudy.models.errors import Errors

LAGS = 10
_EXACT = 1e-9  # residuals this small are rounding: the contract's error variance is 0


def innovations(errors: np.ndarray, structure: Errors, values: Mapping[str, float]) -> np.ndarray:
    """The u behind `errors` (date, contract). NaN where an error that it needs is missing."""
    if (arma := structure.arma(values)) is None:
        persistence = structure.persistence(values, errors.shape[1])
        return errors if persistence is None else errors - np.array(persistence) * _lagged(errors, 1)
    ar, ma = arma
    fresh = errors - sum(weight * _lagged(errors, lag) for lag, weight in enumerate(ar[: structure.orders[0]], 1))
    for date in range(1, len(fresh)):
        earlier = np.nan_to_num(fresh[max(date - len(ma) + 1, 0) : date][::-1])
        fresh[date] -= np.array(ma[1 : 1 + len(earlier)]) @ earlier
    return fresh


def residual_tests(residual: xr.DataArray) -> xr.Dataset:
    """From residuals by (kind, date, contract)."""
    with np.errstate(all="ignore"):  # a contract with too few quotes gets NaN
        found = [_tests(series) for series in residual.values]
    contracts = residual.contract.values
    tests = {name: np.stack([one[name] for one in found]) for name in found[0]}
    return xr.Dataset(
        {name: (("kind", "contract", "other_contract")[: test.ndim], test) for name, test in tests.items()},
        {"kind": residual.kind.values, "contract": contracts, "other_contract": contracts},
    )


def _tests(series: np.ndarray) -> dict[str, np.ndarray]:
    count = np.isfinite(series).sum(0)
    rmse = np.sqrt(np.nansum(series**2, 0) / count)
    series = np.where(rmse > _EXACT, series, np.nan)
    before = np.where(np.isfinite(series), _lagged(series, 1), np.nan)
    pairs, size = np.isfinite(before).sum(0), np.nansum(before**2, 0)
    slope = np.nansum(series * before, 0) / size

    centred = series - np.nansum(series, 0) / count
    products = np.array([centred * _lagged(centred, lag) for lag in range(1, LAGS + 1)])
    correlations, terms = np.nansum(products, 1) / np.nansum(centred**2, 0), np.isfinite(products).sum(1)
    ljung_box = count * (count + 2) * (correlations**2 / terms).sum(0)
    return {
        "rmse": rmse,
        "durbin_watson": np.nansum((series - before) ** 2, 0) / np.nansum(series**2, 0) * (count - 1) / pairs,
        "ar1": slope,
        "ar1_se": np.sqrt(np.nansum((series - slope * before) ** 2, 0) / (pairs - 1) / size),
        "ljung_box": ljung_box,
        "ljung_box_p": chdtrc(LAGS, ljung_box),
        "residual_correlation": pd.DataFrame(series).corr(min_periods=3).to_numpy(),
    }


def _lagged(series: np.ndarray, lag: int) -> np.ndarray:
    return np.pad(series, ((lag, 0), (0, 0)), constant_values=np.nan)[: len(series)]
